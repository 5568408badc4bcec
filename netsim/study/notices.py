"""Input that takes no effect, and set-ups that cannot be what was meant.

These are warnings, since each scenario still has a well-defined result. An ordinary run has none.
"""

from collections.abc import Iterator

import numpy as np

from netsim.errors import Notice, listed
from netsim.log.tally import Tally
from netsim.network.propagation import lay_out
from netsim.nodes import radio_names, source_names
from netsim.scenario.model import Scenario

_HOPELESS_DB, _FAR_DB, _NEAR_DB = -10, -20, 45
_SHORT_PATHS = 3  # the paper's


def _idle_keys(scenario: Scenario) -> Iterator[tuple[str, str]]:
    given, selector = scenario.to_dict(defaults=False), scenario.selector
    for key in ("battery_energy", "relay_detector", "relay_antennas"):
        if key in given and not scenario.relays:
            yield key, "is about relays, and there are none"
    for key in ("selector", "power", "forwarding"):
        if key in given and key not in scenario.protocol.reads:
            yield key, f"has no effect under the protocol {scenario.protocol.name}"
    if scenario.protocol.name == "opportunistic" and scenario.relays and scenario.max_attempts == 1:
        yield "max_attempts", "is 1, and under opportunistic each slot is an attempt, so no relay ever sends; raise it"
    if "rounds" in given.get("receiver", {}) and not scenario.coding.decodes:
        yield "receiver.rounds", "has no effect without a code"
    if scenario.payload_bits and isinstance(given.get("coding"), dict) and "rate" in given["coding"]:
        yield "coding.rate", "has no effect, as payload_bits takes its place"
    if scenario.combining == "chase" and scenario.max_attempts == 1 and not scenario.protocol.remembers:
        yield "combining", "has nothing to add up while max_attempts is 1"
    if "passes" in given.get("receiver", {}) and not scenario.symbols_overlap:
        yield "receiver.passes", "has no effect unless symbols overlap"
    if scenario.channel.overlap and scenario.channel.waveform == "multicarrier":
        yield "channel.overlap", "has no effect under multicarrier, whose prefix keeps the symbols apart"
    if "power_control" in given and scenario.topology.name == "full":
        yield "power_control", "has no path loss to make up for; give a topology"
    if scenario.pilots and scenario.channel.estimation_error and not scenario.has_reports:
        yield "channel.estimation_error", "has no effect: receivers use their pilots, and there are no reports"
    if "queue_packets" in given and scenario.traffic.saturated:
        yield "queue_packets", "has no effect under saturated traffic"
    if selector.name == "random" and (getattr(selector, "count", None) or 0) > scenario.relays > 0:
        yield "selector.count", f"is more than the {scenario.relays} relays, so all of them are taken"


def _channel(scenario: Scenario) -> Iterator[Notice]:
    channel, delay_s = scenario.channel, scenario.delays.report_s
    if len(set(channel.profile_db)) > 1 and all(0 < power <= 1 for power in channel.profile_db):
        yield Notice("profile_db", "channel.profile_db is in dB, but its values look like plain powers")
    apart = channel.waveform == "direct-sequence" and not scenario.symbols_overlap
    if apart and scenario.paths > max(_SHORT_PATHS, 1 + scenario.spreading_gain / 4):
        yield Notice(
            "overlap",
            f"the paths span {scenario.paths} chips and a symbol {scenario.spreading_gain}, but each symbol has the "
            "air to itself here, so the result is optimistic; set channel.overlap = true",
        )
    if channel.fading.is_recorded:
        names, antennas = radio_names(scenario.users, scenario.relays), scenario.antenna_counts
        pairs = [
            (tx, rx, j)
            for tx in names
            for j, rx in enumerate(names)
            if tx != rx and tx[0] + rx[0] in {*scenario.protocol.links, "sd"}
        ]
        needed = [(tx, rx, antenna) for tx, rx, j in pairs for antenna in range(antennas[j])]
        yield from channel.fading.notices(needed, scenario.warmup_frames + scenario.frames)
    if delay_s and scenario.relays and channel.doppler_hz is None and channel.fading.name not in ("none", "csv"):
        yield Notice(
            "report_s",
            "without channel.doppler_hz frames fade independently, so delays.report_s makes reports useless",
        )
    if (turns := (channel.doppler_hz or 0) * scenario.slot_chips / scenario.chip_rate_hz) > 1:
        yield Notice(
            "doppler_hz",
            f"at channel.doppler_hz = {channel.doppler_hz:g} the channel would turn {turns:.3g} times within a packet, "
            "but taps hold for a whole frame; shorten the packets or raise chip_rate_hz",
        )


def _reach(scenario: Scenario) -> Iterator[Notice]:
    layout = lay_out(scenario)
    names = np.array(source_names(scenario.users))
    best_db = layout.best_routes_db(scenario.protocol.links)
    cut_off = np.isinf(best_db)
    unjoined = np.isinf(layout.best_routes_db(("sd", "sr", "rd", "rr")))
    when = " at the start" if scenario.topology.moves else ""
    if (cut_off & unjoined).any():
        yield Notice("cut off", f"no link or relay joins {listed(names[cut_off & unjoined])} to d{when}")
    if (cut_off & ~unjoined).any() and scenario.relays:
        yield Notice(
            "cut off by the protocol",
            f"{listed(names[cut_off & ~unjoined])} is cut off{when}: "
            f"every way from there to d has a link that {scenario.protocol.name} does not use",
        )
    hint = f"snr_db holds at topology.reference_m = {layout.reference_m:g} m, and positions are in metres"
    far = ~cut_off & (best_db < _FAR_DB) & (best_db + scenario.snr_db < _HOPELESS_DB)
    if far.any():
        snr_db = f"{best_db[far].min() + scenario.snr_db:.0f}".replace("-", "−")
        yield Notice(
            "far", f"the best route of {listed(names[far])} to d has a link with a mean SNR of {snr_db} dB; {hint}"
        )
    if layout.by_distance.any() and layout.start_m is not None and best_db.min() > _NEAR_DB:
        yield Notice(
            "near", f"every user reaches d with a mean SNR of {best_db.min() + scenario.snr_db:.0f} dB or more; {hint}"
        )


def before_a_run(scenario: Scenario) -> Iterator[Notice]:
    for key, problem in _idle_keys(scenario):
        yield Notice(key, f"{key} {problem}", unused=True)
    yield from scenario.topology.notices(scenario.users, scenario.relays, scenario.protocol.links)
    yield from scenario.codes.notices(scenario.users)
    yield from _channel(scenario)
    yield from _reach(scenario)
    if scenario.protocol.name == "max-link" and not scenario.relays:
        yield Notice(
            "no relays", "under max-link the destination does not hear sources, so without relays nothing arrives"
        )


def after_a_run(scenario: Scenario, tally: Tally) -> Iterator[Notice]:
    warm_up = scenario.warmup_frames * scenario.frame_chips + scenario.chips(scenario.delays.report_s)
    end_s = (warm_up + tally.chips) / scenario.chip_rate_hz
    about_traffic = list(scenario.traffic.notices(end_s))
    yield from about_traffic
    yield from scenario.topology.notices_after(end_s)
    if tally.frames and not tally.created and not about_traffic:
        yield Notice(
            "no packets", f"no packet arrived in the run's {end_s:.4g} s; check traffic, or raise frames", True
        )
    given = scenario.to_dict(defaults=False).keys() & {"selector", "power"} & {*scenario.protocol.reads}
    if given and scenario.protocol.remembers and tally.busy_frames and not tally.selections:
        yield Notice("select", f"{min(given)} had no effect, as the protocol never called net.select", unused=True)
    late = [f"outages[{index}]" for index, outage in enumerate(scenario.outages) if outage.start_s >= end_s]
    if late:
        yield Notice("late outages", f"the run ends at {end_s:.4g} s, before the start of {listed(late)}", unused=True)
