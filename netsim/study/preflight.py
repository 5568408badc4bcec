"""The checks that belong to running a scenario here, not to the scenario: its plug-ins load, and a frame fits."""

import contextlib
import functools
from pathlib import Path

import psutil

from netsim.compiled.jit import check_compiler
from netsim.errors import InputError
from netsim.phy.fading import RAYS
from netsim.scenario.model import Scenario
from netsim.scenario.writing import NOT_STORED


@functools.cache
def _machine_bytes() -> int:
    """Memory, or the container's share of it."""
    limits = [psutil.virtual_memory().total]
    for name in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return int(min(limits))


def frame_bytes(scenario: Scenario, replaying: bool = False) -> int:
    """A generous estimate of the most that one frame holds at once."""
    users, relays, symbols = scenario.users, scenario.relays, scenario.packet_symbols
    amplifies = scenario.forwarding.name == "amplify"
    paths = len(scenario.channel.powers(scenario.chip_rate_hz))
    window, links = scenario.spreading_gain + 2 * paths, 1 + 2 * relays
    chips, decisions = 8 * window * symbols, 4 * scenario.constellation.axes * users * symbols
    chips_held = (5 if relays else 2) + (relays if amplifies else 0)
    chips_held += (3 * (relays + 2) if replaying else 0) + (10 if scenario.plugins() else 0)
    total = chips_held * chips + (relays + 5) * decisions * (14 if replaying else 1)
    total += 5 * 16 * links * window * users
    if amplifies:
        total += 16 * (2 * relays + 4) * window**2
    if scenario.channel.doppler_hz is not None:
        total += 32 * RAYS * links * paths * users
    total += relays * getattr(scenario.protocol, "buffer", 0) * 2 * decisions
    if scenario.coding.decodes or scenario.combining != "none":
        codec = None if "coding" in scenario.plugins() else scenario.packet_format().codec
        word = 4 * users * (codec.length if codec else 4 * symbols)
        total += word * (6 + (relays + 2) * (2 + scenario.receiver.rounds * (3 if replaying else 1))) + (
            codec.working_bytes() if codec else 0
        )
    reports_in_flight = 1 + scenario.delays.report_s / scenario.frame_s
    return int(total + 16 * links * paths * users * reports_in_flight)


def frames_that_fit(scenario: Scenario, replaying: bool = False) -> int:
    return int(0.6 * _machine_bytes() / frame_bytes(scenario, replaying))


def check_runnable(scenario: Scenario, replaying: bool = False) -> None:
    if not frames_that_fit(scenario, replaying):
        needed, available = frame_bytes(scenario, replaying), _machine_bytes()
        raise InputError(
            f"one frame needs about {needed / 1e9:,.1f} GB of memory, too much of the {available / 1e9:,.1f} GB here; "
            "lower packet_symbols (more frames give the same number of bits), spreading_gain, users or relays"
        )
    check_compiler()
    for key, plugin in scenario.plugins().items():
        plugin.check_parameters()
        for name, value in plugin.options.items():
            if NOT_STORED in repr(value)[:100_000]:
                raise InputError(f"{key}.{name}: a scenario file could not hold this value; give it again in Python")
    scenario.check_selector_timing()
