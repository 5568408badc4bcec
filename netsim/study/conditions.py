"""Working out from a scenario what its summary needs to know."""

import numpy as np

from netsim.scenario.dependence import follows_a_script, has_queues, shares_a_draw
from netsim.scenario.layout import lay_out
from netsim.scenario.model import Scenario
from netsim.stats.conditions import Conditions


def _drawn_once(scenario: Scenario) -> str:
    channel = scenario.channel
    if scenario.topology.is_drawn:
        return "geometry"
    if channel.doppler_hz == 0 and channel.fading.name != "none":
        return "frozen channel"
    if channel.doppler_hz is not None and channel.max_delay_chips:
        return "set of link delays"
    return ""


def _trouble_lasts(scenario: Scenario) -> bool:
    changes_slowly = scenario.channel.doppler_hz is not None or scenario.topology.moves
    relays_fail = bool(scenario.outages) or scenario.battery_energy is not None
    return changes_slowly or relays_fail or scenario.channel.fading.is_recorded


def _users_share_fades(scenario: Scenario) -> bool:
    if "channel.fading" in scenario.plugins():
        return True
    fades = scenario.channel.fading.name != "none"
    return scenario.relays > 0 and (scenario.topology.is_drawn or (fades and scenario.shares_relay_taps))


def _users_share_a_choice(scenario: Scenario) -> bool:
    plugins = scenario.plugins()
    selects_freely = "selector" in plugins or scenario.selector.name == "random"
    return "protocol" in plugins or (selects_freely and scenario.relays > 0)


def _frames_vary_in_length(scenario: Scenario) -> bool:
    skips_phase_2 = scenario.forwarding.can_skip_phase_2 and scenario.relays > 0
    return skips_phase_2 or scenario.protocol.varies_its_slots


def _always_has_routes(scenario: Scenario) -> bool:
    topology = scenario.topology
    if getattr(topology, "range_m", None) is not None and (topology.is_drawn or topology.moves):
        return False
    relays_fail = bool(scenario.outages) or scenario.battery_energy is not None
    kinds = ["sd"] if relays_fail else scenario.protocol.links
    return bool(np.isfinite(lay_out(scenario).best_routes_db(kinds)).all())


def _most_under_way(scenario: Scenario) -> int | None:
    at_relays = scenario.protocol.most_at_relays(scenario.users, scenario.relays)
    if at_relays is None:
        return None
    awaiting_a_retry = scenario.users if scenario.max_attempts > 1 else 0
    return at_relays + awaiting_a_retry


def conditions_of(scenario: Scenario) -> Conditions:
    """It imports no plug-in, so it also serves a folder that is only being opened."""
    protocol = scenario.protocol
    frames_vary = _frames_vary_in_length(scenario)
    shortest_frame = scenario.slot_chips if frames_vary else scenario.frame_chips
    if protocol.most_at_relays(scenario.users, scenario.relays) != 0:
        shortest_frame = scenario.slot_chips  # a slot into a buffer waits for no acknowledgement
    longest_latency = None
    if not has_queues(scenario) and not protocol.varies_its_slots:
        longest_latency = scenario.max_attempts * scenario.frame_chips
    is_own_protocol = "protocol" in scenario.plugins()
    return Conditions(
        chip_rate_hz=scenario.chip_rate_hz,
        snr_db=scenario.snr_db,
        payload_bits=scenario.packet_bits,
        users=scenario.users,
        relays=scenario.relays,
        plugins=len(scenario.plugins()),
        has_own_protocol=is_own_protocol,
        warmup_frames=scenario.warmup_frames,
        shares_a_draw=shares_a_draw(scenario),
        drawn_once=_drawn_once(scenario),
        trouble_lasts=_trouble_lasts(scenario),
        has_queues=has_queues(scenario),
        is_saturated=scenario.traffic.saturated,
        frames_to_settle=protocol.frames_to_settle(scenario.relays),
        queue_packets=scenario.queue_packets,
        follows_a_script=follows_a_script(scenario),
        users_share_fades=_users_share_fades(scenario),
        users_share_a_choice=_users_share_a_choice(scenario),
        shortest_latency=shortest_frame,
        longest_latency=longest_latency,
        retry_time=scenario.frame_chips if scenario.max_attempts > 1 else 0,
        optional_slot_time=scenario.slot_chips if frames_vary else 0,
        most_bits_per_chip=scenario.users * scenario.packet_bits / shortest_frame,
        most_under_way=_most_under_way(scenario),
        sends_at_once=protocol.sends_at_once,
        may_give_up_unsent=is_own_protocol or (protocol.needs_a_route and not _always_has_routes(scenario)),
    )
