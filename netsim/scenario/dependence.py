"""How a scenario's frames depend on each other, which decides how it may be cut up and what an interval is over."""

import math

from netsim.scenario.model import Scenario

BATCHES = 30
_DOPPLER_PERIODS_PER_BATCH = 1  # a fade lasts well under half a period


def _carries_packets_over(scenario: Scenario) -> bool:
    return not scenario.traffic.saturated or scenario.max_attempts > 1 or scenario.protocol.remembers


def has_history(scenario: Scenario) -> bool:
    """Whether the run's length matters: several short runs are then not the same experiment as one long one."""
    timed = bool(scenario.outages) or scenario.battery_energy is not None or scenario.topology.moves
    timed = timed or scenario.channel.fading.is_recorded
    return timed or _carries_packets_over(scenario)


def has_queues(scenario: Scenario) -> bool:
    """Whether packets can pile up, which makes a run remember for much longer than a frame."""
    return not scenario.traffic.saturated or scenario.protocol.most_at_relays(scenario.users, scenario.relays) != 0


def follows_a_script(scenario: Scenario) -> bool:
    """Whether the user has laid down what happens when, so that a change over time is part of the experiment."""
    has_waypoints = scenario.topology.moves and not scenario.topology.is_drawn
    is_recorded = scenario.channel.fading.is_recorded or scenario.traffic.name == "csv"
    return bool(scenario.outages) or has_waypoints or is_recorded


def frames_stand_alone(scenario: Scenario) -> bool:
    """Whether a frame, its start time and its packet numbers follow from its number alone."""
    remembers = _carries_packets_over(scenario) or scenario.battery_energy is not None or bool(scenario.plugins())
    return not (remembers or scenario.forwarding.can_skip_phase_2 or scenario.delays.report_s)


def shares_a_draw(scenario: Scenario) -> bool:
    """Whether all frames of a replication share one random geometry or fading process."""
    return scenario.channel.doppler_hz is not None or scenario.topology.is_drawn


def frames_per_batch(scenario: Scenario) -> int:
    """Frames that together count as one independent observation of the BER."""
    doppler_hz, frames = scenario.channel.doppler_hz, scenario.frames
    if doppler_hz is None and not has_history(scenario):
        return 1
    batch = max(frames // BATCHES, 1)
    if doppler_hz is not None:
        shortest_s = scenario.frame_s / (2 if scenario.forwarding.can_skip_phase_2 else 1)
        periods_per_frame = max(doppler_hz * shortest_s, 1e-12)
        batch = max(batch, math.ceil(_DOPPLER_PERIODS_PER_BATCH / periods_per_frame))
    return min(batch, frames)
