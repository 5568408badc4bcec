"""Keys of the channel, the geometry and the delays that do not do what their names promise in this scenario."""

from collections.abc import Iterator

import numpy as np

from netsim.errors import Notice, listed
from netsim.nodes import radio_names, source_names
from netsim.phy.fading import LinksInUse
from netsim.scenario.model import Scenario
from netsim.study.warnings.reach import layout_gains_db, tap_gains_db
from netsim.world.layout import Floats, Layout
from netsim.world.routes import Route, routes_at_the_start
from netsim.world.topology import PlacedTopology

_SHORT_PATHS = 3  # the paper's
_PATH_LOSS_DB = 6  # recorded links whose mean powers differ by more than this carry a path loss of their own
_BLIND_SELECTORS = ("all", "random")


def about_the_channel(scenario: Scenario, layout: Layout) -> Iterator[Notice]:
    routes = routes_at_the_start(layout) if scenario.protocol.needs_a_route else []
    yield from _about_paths(scenario)
    yield from _about_doppler(scenario, routes)
    yield from _about_estimation_error(scenario)
    yield from _about_late_reports(scenario)
    yield from _about_idle_relays(scenario, routes)
    yield from _about_power_control(scenario, layout, routes)
    yield from _about_movement(scenario, layout)
    if scenario.channel.fading.is_recorded:
        yield from scenario.channel.fading.notices(_links_in_use(scenario, layout))
        yield from _about_routes_over_recorded_taps(scenario, layout, routes)


def _idle(key: str, problem: str) -> Notice:
    return Notice(key, f"{key} {problem}", unused=True)


def _has_own_protocol(scenario: Scenario) -> bool:
    return "protocol" in scenario.plugins()


def _about_paths(scenario: Scenario) -> Iterator[Notice]:
    channel = scenario.channel
    if channel.profile and channel.fading.name in ("unit-norm", "none"):
        yield Notice(
            "profile",
            f'channel.profile = "{channel.profile}" gives only the paths, and under the fading {channel.fading.name} '
            "their total power never fades, so this is not the ITU's channel and the result is optimistic; "
            'set channel.fading = "rayleigh"',
        )
    if len(set(channel.profile_db)) > 1 and all(0 < power <= 1 for power in channel.profile_db):
        yield Notice("profile_db", "channel.profile_db is in dB, but its values look like plain powers")
    apart = channel.waveform == "direct-sequence" and not scenario.symbols_overlap
    if apart and scenario.paths > max(_SHORT_PATHS, 1 + scenario.spreading_gain / 4):
        yield Notice(
            "overlap",
            f"the paths span {scenario.paths} chips and a symbol {scenario.spreading_gain}, but each symbol has the "
            "air to itself here, so the result is optimistic; set channel.overlap = true",
        )


def _about_doppler(scenario: Scenario, routes: list[Route]) -> Iterator[Notice]:
    channel = scenario.channel
    if not channel.doppler_hz:
        return
    if channel.fading.name == "unit-norm" and len(channel.powers(scenario.chip_rate_hz)) == 1:
        yield Notice(
            "doppler without fades",
            "channel.doppler_hz only turns the phase here: under the fading unit-norm a single path never fades; "
            'set channel.fading = "rayleigh"',
        )
    slot_s = scenario.slot_chips / scenario.chip_rate_hz
    # Taps that hold over both phases are the paper's own model, but a routed frame has a slot for every hop.
    slots = max((len(route.nodes) - 1 for route in routes), default=1)
    frame_s = slots * slot_s + (slots - 1) * scenario.delays.processing_s
    for span, span_s in (("a packet", slot_s), (f"the {slots} slots of a frame", frame_s)):
        if (turns := channel.doppler_hz * span_s) > 1:
            yield Notice(
                "doppler_hz",
                f"at channel.doppler_hz = {channel.doppler_hz:g} the channel would turn {turns:.3g} times within "
                f"{span}, but taps hold for a whole frame; shorten the packets or raise chip_rate_hz",
            )
            return


def _why_reports_decide_nothing(scenario: Scenario) -> str | None:
    if _has_own_protocol(scenario):
        return None
    if not scenario.has_reports:
        return "there are no reports without relays"
    if not scenario.relays:
        return "there are no relays to choose among"
    if scenario.protocol.needs_a_route:
        return f"{scenario.protocol.name} goes by mean gains and reads no report"
    return None


def _selects_blindly(scenario: Scenario) -> bool:
    if scenario.plugins().keys() & {"selector", "protocol"}:
        return False
    return "selector" in scenario.protocol.reads and scenario.selector.name in _BLIND_SELECTORS


def _about_estimation_error(scenario: Scenario) -> Iterator[Notice]:
    if not (scenario.pilots and scenario.channel.estimation_error):
        return
    reason = _why_reports_decide_nothing(scenario)
    if not reason and _selects_blindly(scenario):
        reason = f"the selector {scenario.selector.name} reads no report"
    if reason:
        yield _idle("channel.estimation_error", f"has no effect: receivers use their pilots, and {reason}")


def _about_late_reports(scenario: Scenario) -> Iterator[Notice]:
    channel = scenario.channel
    if not scenario.delays.report_s:
        return
    if reason := _why_reports_decide_nothing(scenario):
        yield _idle("delays.report_s", f"makes no choice stale, as {reason}; receivers always know the present channel")
    elif channel.doppler_hz is None and channel.fading.name not in ("none", "csv"):
        yield Notice(
            "report_s",
            "without channel.doppler_hz frames fade independently, so delays.report_s makes reports useless",
        )


def _about_idle_relays(scenario: Scenario, routes: list[Route]) -> Iterator[Notice]:
    if _has_own_protocol(scenario):  # its sources may act as relays
        return
    given = {
        "channel.relay_link": scenario.channel.relay_link == "shared",
        "delays.processing_s": scenario.delays.processing_s > 0,
    }
    routes_are_fixed = not (scenario.topology.moves or scenario.topology.is_drawn)
    if not scenario.relays:
        reason = "there are none"
    elif routes and routes_are_fixed and all(len(route.nodes) == 2 for route in routes):
        reason = f"under {scenario.protocol.name} every user's shortest route is its direct link"
        given["relay_antennas"] = scenario.relay_antennas > 1
    else:
        return
    for key, is_given in given.items():
        if is_given:
            yield _idle(key, f"is about relays, and {reason}")


def _differ_like_path_loss(gains_db: Floats) -> bool:
    present = gains_db[np.isfinite(gains_db)]
    return bool(present.size) and float(np.ptp(present)) > _PATH_LOSS_DB


def _about_power_control(scenario: Scenario, layout: Layout, routes: list[Route]) -> Iterator[Notice]:
    if scenario.power_control.name == "none":
        return
    direct_links_db = layout.gains_db(0.0)[: scenario.users, -1]
    has_no_path_loss = layout.start_m is None and not direct_links_db.any()
    if scenario.channel.fading.is_recorded:
        direct_taps_db = tap_gains_db(scenario)[:, 0, -1]
        if has_no_path_loss or _differ_like_path_loss(np.append(direct_taps_db, 0.0)):
            yield Notice(
                "power control and taps",
                "power_control makes up only for the topology's path loss, and not for any in the taps of "
                "channel.fading; scale the taps to a mean power of 1, and give the loss as the links' gain_db",
            )
    elif has_no_path_loss:
        yield _idle("power_control", "has no path loss to make up for; give a topology with positions or gains")
    if has_no_path_loss:
        return
    sources = np.array(source_names(scenario.users))
    if "sd" in scenario.protocol.links:
        relayed = [route.nodes[0] for route in routes if len(route.nodes) > 2]
    else:
        relayed = list(sources)
    unlinked = sources[np.isinf(direct_links_db)]
    if relayed:
        yield Notice(
            "power control and relays",
            f"power_control makes up for a source's gain to d, but under {scenario.protocol.name} the packets of "
            f"{listed(relayed)} go to a relay, so it does not even out what arrives there",
        )
    elif unlinked.size and scenario.relays:
        yield Notice(
            "power control without a link",
            f"power_control makes up for a source's gain to d, and there is no such link from {listed(unlinked)}, "
            "which therefore send at the full power_control.max_db",
        )


def _about_movement(scenario: Scenario, layout: Layout) -> Iterator[Notice]:
    topology = scenario.topology
    if not isinstance(topology, PlacedTopology) or not topology.speed_mps:
        return
    is_mover = np.array(topology.are_movers(radio_names(scenario.users, scenario.relays)))
    links = layout.of_kinds(scenario.protocol.links) & np.isfinite(layout.offsets_db)
    moving_links = links & (is_mover[:, None] | is_mover)
    if not is_mover.any():
        reason = "the movers are the relays and there are none"
    elif layout.range_m is not None:
        return
    elif not layout.path_loss_exponent:
        reason = "path_loss_exponent is 0"
    elif not (moving_links & layout.by_distance).any():
        reason = "every link of a mover has a gain_db"
    else:
        return
    yield _idle(
        "topology.speed_mps", f"changes no gain, as {reason}; it causes no fading, which channel.doppler_hz does"
    )


def _links_in_use(scenario: Scenario, layout: Layout) -> LinksInUse:
    names = radio_names(scenario.users, scenario.relays)
    antennas = scenario.antenna_counts
    exists = np.isfinite(layout.gains_db(0.0))
    may_come_to_exist = layout.range_m is not None and (scenario.topology.moves or scenario.topology.is_drawn)
    possible, needed = [], []
    for sender, tx in enumerate(names):
        for listener, rx in enumerate(names):
            kind = tx[0] + rx[0]
            if tx == rx or kind not in {*scenario.protocol.links, "sd"}:
                continue
            if not (exists[sender, listener] or may_come_to_exist):
                continue
            links = [(tx, rx, antenna) for antenna in range(antennas[listener])]
            possible += links
            if kind in scenario.protocol.links:
                needed += links
    shared_by = None
    if scenario.shares_relay_taps:
        shared_by = scenario.forwarding.name if scenario.forwarding.amplifies else 'channel.relay_link = "shared"'
    return LinksInUse(possible, needed, scenario.users, scenario.warmup_frames + scenario.frames, shared_by)


def _lacks_taps(route: Route, taps_db: Floats) -> bool:
    user, *relays = (int(name[1:]) for name in route.nodes[:-1])
    senders = [0, *(1 + relay for relay in relays)]
    listeners = [*relays, -1]
    return bool(np.isinf(taps_db[user, senders, listeners]).any())


def _about_routes_over_recorded_taps(scenario: Scenario, layout: Layout, routes: list[Route]) -> Iterator[Notice]:
    if not (scenario.protocol.needs_a_route and scenario.relays):
        return
    in_the_topology = np.isfinite(layout_gains_db(layout, scenario.protocol.links))
    taps_db = tap_gains_db(scenario)
    routes_lack_taps = any(_lacks_taps(route, taps_db) for route in routes)
    if routes_lack_taps or _differ_like_path_loss(taps_db[in_the_topology]):
        yield Notice(
            "routes and taps",
            f"{scenario.protocol.name} finds its routes from the topology alone, and does not see which links are "
            "weak or absent in the taps of channel.fading; give the links and their gain_db as a topology, and scale "
            "the taps to a mean power of 1",
        )
