"""netsim: a discrete-event simulator of the cooperative DS-CDMA uplink.

The names in `__all__` are the public interface; everything else may change between releases.
They load on first use, so that ``netsim --help`` does not wait for Numba and pandas.
"""

import importlib
from typing import TYPE_CHECKING, Any

from netsim.errors import InputError, NetsimError, NetsimWarning, PluginError, RunError
from netsim.version import __version__

if TYPE_CHECKING:
    from netsim import plot, theory
    from netsim.api.coding import decode, encode
    from netsim.api.compare import compare
    from netsim.api.detect import detect
    from netsim.api.find import find
    from netsim.api.runs import simulate
    from netsim.api.samples import samples
    from netsim.api.sweeps import merge, sweep
    from netsim.detectors.operations import operation_count
    from netsim.explain.replay import replay
    from netsim.explain.run import Run, open_run
    from netsim.scenario.loading import load
    from netsim.scenario.model import Scenario
    from netsim.study.sweep.results import open_sweep

__all__ = [
    "InputError",
    "NetsimError",
    "NetsimWarning",
    "PluginError",
    "Run",
    "RunError",
    "Scenario",
    "__version__",
    "compare",
    "decode",
    "detect",
    "encode",
    "find",
    "load",
    "merge",
    "open_run",
    "open_sweep",
    "operation_count",
    "plot",
    "replay",
    "samples",
    "simulate",
    "sweep",
    "theory",
]

_MODULES = ("plot", "theory")
_HOMES = {
    "Run": "explain.run",
    "Scenario": "scenario.model",
    "compare": "api.compare",
    "find": "api.find",
    "merge": "api.sweeps",
    "samples": "api.samples",
    "decode": "api.coding",
    "encode": "api.coding",
    "detect": "api.detect",
    "load": "scenario.loading",
    "open_run": "explain.run",
    "open_sweep": "study.sweep.results",
    "operation_count": "detectors.operations",
    "replay": "explain.replay",
    "simulate": "api.runs",
    "sweep": "api.sweeps",
}


if not TYPE_CHECKING:  # or type checkers would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name in _MODULES:
            globals()[name] = importlib.import_module(f"netsim.{name}")
        elif name in _HOMES:
            globals()[name] = getattr(importlib.import_module(f"netsim.{_HOMES[name]}"), name)
        else:
            raise AttributeError(f"module 'netsim' has no attribute {name!r}")
        return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
