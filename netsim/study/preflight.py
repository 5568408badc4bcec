"""The checks that belong to running a scenario here, not to the scenario: its plug-ins load, and a frame fits."""

from netsim.compiled.jit import check_compiler
from netsim.errors import InputError
from netsim.scenario.files.writing import NOT_STORED
from netsim.scenario.model import Scenario
from netsim.study.memory import frame_bytes, frames_that_fit, machine_bytes


def check_runnable(scenario: Scenario, replaying: bool = False) -> None:
    if not frames_that_fit(scenario, replaying):
        needed, available = frame_bytes(scenario, replaying), machine_bytes()
        raise InputError(
            f"one frame needs about {needed / 1e9:,.1f} GB of memory, too much of the {available / 1e9:,.1f} GB here; "
            "lower packet_symbols (more frames give the same number of bits), spreading_gain, users, relays, "
            "antennas, pilots or channel.max_delay_chips"
        )
    check_compiler()
    for key, plugin in scenario.plugins().items():
        plugin.check_parameters()
        plugin.check_generators()
        for name, value in plugin.options.items():
            if NOT_STORED in repr(value)[:100_000]:
                raise InputError(f"{key}.{name}: a scenario file could not hold this value; give it again in Python")
    scenario.check_selector_timing()
