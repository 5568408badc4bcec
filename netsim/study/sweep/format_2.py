"""Opening and resuming a sweep that was stored in format 2, or in format 1 where the two agree.

The digests and the stop rule here have to stay as those releases had them.
"""

import contextlib
import math
import sys
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from netsim.errors import InputError
from netsim.log.conditions import Conditions
from netsim.log.files import SCENARIO_FILE
from netsim.scenario.dependence import has_history
from netsim.scenario.grid import Sweep
from netsim.scenario.loading import load
from netsim.scenario.model import Scenario
from netsim.scenario.plugin_state import State, is_users, names_in
from netsim.study.conditions import conditions_of
from netsim.study.sweep import identity
from netsim.study.sweep.plan import Point, grid_points


class _FormerState(State):
    """It took the name of any attribute for that of a global variable or a module too."""

    not_content: ClassVar = State.not_content - {"__annotations_cache__", "__classdictcell__"}

    def _global_names(self, function: types.FunctionType) -> list[str]:
        return list(dict.fromkeys(names_in(function.__code__)))

    def _imported_modules(self, function: types.FunctionType) -> list[types.ModuleType]:
        return [sys.modules[name] for name in self._global_names(function) if name in sys.modules and is_users(name)]


def former_identity(scenario: Scenario) -> dict[str, Any]:
    return identity.identity(scenario, _FormerState)


def former_key(scenario: Scenario) -> str:
    return identity.key_of(former_identity(scenario))


class OlderGrid:
    """Rebuilds the scenario of each stored point from the folder's scenario file and the point's labels."""

    def __init__(self, folder: Path, fixed_keys: Mapping[str, Any]) -> None:
        self._fixed_keys = fixed_keys
        self._settings = Sweep()
        self._grid: list[tuple[dict[str, Any], Scenario]] = []
        with contextlib.suppress(InputError):  # the counts open without it
            base = load(folder / SCENARIO_FILE)
            self._settings = base.sweep or Sweep()
            self._grid = list(grid_points(base, self._settings))
        self._by_labels = {repr(labels): scenario for labels, scenario in self._grid}

    def _scenario(self, labels: Mapping[str, Any]) -> Scenario | None:
        """A point of a search or of an earlier grid is not in the file, and is made from the one most like it."""
        if repr(labels) in self._by_labels:
            return self._by_labels[repr(labels)]
        if not self._grid:
            return None

        def differences(others: Mapping[str, Any]) -> dict[str, Any]:
            return {key: value for key, value in labels.items() if value not in (others.get(key), "default")}

        nearest_labels, nearest = min(self._grid, key=lambda entry: len(differences(entry[0])))
        try:
            return nearest.replace(differences(nearest_labels))
        except InputError:
            return None

    def point(self, stored: Mapping[str, Any]) -> Point:
        keys = {"experiment": stored["key"], **stored}
        # Format 1 has the SNR only among the labels or the fixed keys.
        snr_db = keys["labels"].get("snr_db", self._fixed_keys.get("snr_db", Scenario().snr_db))
        conditions = Conditions(
            chip_rate_hz=keys.pop("chip_rate_hz"),
            snr_db=keys.pop("snr_db", snr_db),
            payload_bits=keys.pop("payload_bits", 0),
            shares_a_draw=keys.pop("shares_a_draw"),
        )
        scenario = self._scenario(keys["labels"])
        if scenario is None or not _agrees(scenario, conditions):
            return Point(**keys, conditions=conditions, is_older=True)
        # `compare`, whose points are called a and b, stored the length that it had chosen as if the user had.
        is_a_comparison = [labels for labels, _ in self._grid] == [{"scenario": "a"}, {"scenario": "b"}]
        was_left_to_netsim = is_a_comparison or not self._settings.replication_frames
        is_cut = was_left_to_netsim and not has_history(scenario) and keys["replication_frames"] != scenario.frames
        return Point(**keys, conditions=conditions_of(scenario), is_cut=is_cut, is_older=True)


def _agrees(scenario: Scenario, stored: Conditions) -> bool:
    same_packets = stored.payload_bits in (0, scenario.packet_bits)
    return (
        same_packets and math.isclose(scenario.snr_db, stored.snr_db) and scenario.chip_rate_hz == stored.chip_rate_hz
    )
