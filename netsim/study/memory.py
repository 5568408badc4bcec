"""How much memory one frame needs, and how much there is."""

import contextlib
import functools
from pathlib import Path

import psutil

from netsim.phy.fading import RAYS
from netsim.phy.overlap import reach
from netsim.scenario.model import Scenario


@functools.cache
def machine_bytes() -> int:
    """Memory, or the container's share of it."""
    limits = [psutil.virtual_memory().total]
    for name in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return int(min(limits))


def frame_bytes(scenario: Scenario, replaying: bool = False) -> int:
    """A generous estimate of the most that one frame holds at once."""
    users, relays, symbols, paths = scenario.users, scenario.relays, scenario.packet_symbols, scenario.paths
    antennas, amplifies = max(scenario.antenna_counts), scenario.forwarding.amplifies
    window = scenario.spreading_gain + 2 * paths
    links = (1 + relays) * scenario.antennas + relays * scenario.relay_antennas
    chips, decisions = 8 * window * antennas * symbols, 4 * scenario.constellation.axes * users * symbols
    chips_held = (
        (5 if relays else 2) + relays * amplifies + 3 * (relays + 2) * replaying + 10 * bool(scenario.plugins())
    )
    total = (
        chips_held * chips + (2 * relays + 5) * decisions * (14 if replaying else 1) + 5 * 16 * links * window * users
    )
    total += 2 * relays * getattr(scenario.protocol, "buffer", 0) * decisions
    if amplifies:
        total += 16 * (2 * relays + 4) * (window * antennas) ** 2
    if scenario.symbols_overlap:
        neighbours, rows = 2 * reach(scenario.waveform().window, scenario.spreading_gain), 2 * window * antennas
        total += 8 * chips + 3 * neighbours * decisions + 16 * rows * (6 * rows + 4 * neighbours * users)
    if scenario.pilots:
        total += (
            16 * paths * users * (4 * scenario.pilots * window + 4 * paths * users + 3 * window)
            + 48 * links * scenario.pilots * window
        )
    if scenario.coding.decodes or scenario.combining_rule.keeps_llrs or scenario.detector.name in ("ep", "mmse-pic"):
        codec = None if "coding" in scenario.plugins() else scenario.packet_format().codec
        copies = 6 + (relays + 2) * (2 + scenario.receiver.rounds * (3 if replaying else 1))
        total += 4 * users * (codec.length if codec else 4 * symbols) * copies + (codec.working_bytes() if codec else 0)
    if scenario.channel.doppler_hz is not None:
        total += 32 * RAYS * links * paths * users
    reports_in_flight = 1 + scenario.delays.report_s / scenario.frame_s
    return int(total + 16 * links * paths * users * reports_in_flight)


def frames_that_fit(scenario: Scenario, replaying: bool = False) -> int:
    return int(0.6 * machine_bytes() / frame_bytes(scenario, replaying))
