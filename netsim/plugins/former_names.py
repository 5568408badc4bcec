"""Where netsim's functions and classes used to be.

A plug-in can hold them, as one does that says ``from netsim import detect``. Its stored pickle then names the module
that defined them at the time, and so does its digest in a sweep's folder. Pickles are therefore read through these
tables, and digests keep the former names for ever.

Whoever moves something that a plug-in can hold adds it here. That is all that is public, and all that a scenario, a
sample, a run or a replay contains. Such a class cannot be renamed either. tests/test_former_names.py checks both.
"""

import importlib
import io
import pickle
from types import ModuleType
from typing import Any

# Modules that moved whole: the former name, and today's.
_MOVED_MODULES = {
    "netsim.log.tally": "netsim.stats.tally",
    "netsim.relaying.forwarding": "netsim.protocols.forwarding",
    "netsim.scenario.code_files": "netsim.scenario.files.code_files",
    "netsim.scenario.own_code": "netsim.plugins.own_code",
    "netsim.scenario.own_parts": "netsim.plugins.own_parts",
    "netsim.scenario.plugin": "netsim.plugins.plugin",
    "netsim.scenario.plugin_state": "netsim.plugins.state",
    "netsim.scenario.tap_files": "netsim.scenario.files.tap_files",
    "netsim.scenario.time_cells": "netsim.scenario.files.time_cells",
    "netsim.scenario.topology_files": "netsim.scenario.files.topology_files",
    "netsim.scenario.traffic_files": "netsim.scenario.files.traffic_files",
    "netsim.study.coding": "netsim.api.coding",
    "netsim.study.detect": "netsim.api.detect",
    "netsim.study.samples": "netsim.api.samples",
}

# Things that moved alone: the former module and the name, and today's module. These come before the table above.
_MOVED_NAMES = {
    ("netsim.network.choosing", "Choice"): "netsim.protocols.interface",
    ("netsim.network.packets", "Packet"): "netsim.protocols.packet",
    ("netsim.network.routes", "Route"): "netsim.world.routes",
    ("netsim.scenario.file_parts", "CsvCodes"): "netsim.scenario.files.code_files",
    ("netsim.scenario.file_parts", "CsvTraffic"): "netsim.scenario.files.traffic_files",
}


def module_today(former_module: str, name: str) -> str:
    """The module that now defines what `former_module` had under this name."""
    if (former_module, name) in _MOVED_NAMES:
        return _MOVED_NAMES[former_module, name]
    return _MOVED_MODULES.get(former_module, former_module)


def module_in_digests(module: str | None, name: str) -> str | None:
    """The module under which digests know a function or class that `module` defines today."""
    for (former_module, moved_name), today in _MOVED_NAMES.items():
        if today == module and moved_name == name:
            return former_module
    for former_module, today in _MOVED_MODULES.items():
        if today == module:
            return former_module
    return module


def _import_if_still_there(name: str) -> ModuleType:
    """cloudpickle lists every module whose name it can spell from a function's words, though few are needed.

    So ``np.log`` beside ``run.summary`` brings in the former netsim.log.summary. The package stands in for those.
    """
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if str(error.name).startswith("netsim."):
            return importlib.import_module("netsim")
        raise


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module.startswith("cloudpickle") and name == "subimport":
            return _import_if_still_there
        return super().find_class(module_today(module, name), name)


def unpickle(content: bytes) -> Any:
    """Like `pickle.loads`, also for a pickle from an older release."""
    return _Unpickler(io.BytesIO(content)).load()
