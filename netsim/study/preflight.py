"""The checks that are made just before a scenario runs.

They are no part of validating a scenario, because they depend on this machine or import the user's plug-ins. A stored
scenario has to open even where it could not run.
"""

from netsim.compiled.jit import check_compiler
from netsim.errors import InputError
from netsim.scenario.files.writing import NOT_STORED
from netsim.scenario.model import Scenario
from netsim.study.memory import frame_bytes, frames_that_fit, machine_bytes

_CHARACTERS_TO_SEARCH = 100_000  # of the text of a plug-in's option, which may be a huge list


def check_runnable(scenario: Scenario, replaying: bool = False) -> None:
    """Raise an `InputError` unless a frame fits in memory, kernels can be compiled, and all plug-ins can be called."""
    _check_memory(scenario, replaying)
    check_compiler()
    _check_plugins(scenario)
    scenario.check_selector_timing()  # when a plug-in selects is known only once it has been imported


def _check_memory(scenario: Scenario, replaying: bool) -> None:
    if frames_that_fit(scenario, replaying):
        return
    needed_gb = frame_bytes(scenario, replaying) / 1e9
    available_gb = machine_bytes() / 1e9
    raise InputError(
        f"one frame needs about {needed_gb:,.1f} GB of memory, too much of the {available_gb:,.1f} GB here; "
        "lower packet_symbols (more frames give the same number of bits), spreading_gain, users, relays, "
        "antennas, pilots or channel.max_delay_chips"
    )


def _check_plugins(scenario: Scenario) -> None:
    for key, plugin in scenario.plugins().items():
        plugin.check_parameters()
        plugin.check_generators()
        for option, value in plugin.options.items():
            # A scenario file has this marker in the place of a value that TOML cannot hold.
            if NOT_STORED in repr(value)[:_CHARACTERS_TO_SEARCH]:
                raise InputError(f"{key}.{option}: a scenario file could not hold this value; give it again in Python")
