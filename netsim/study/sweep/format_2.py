"""Opening and resuming a sweep that was stored in format 2, or in format 1 where the two agree.

The digests and the stop rule here have to stay as those releases had them.
"""

import math
import sys
import types
from collections.abc import Mapping
from typing import Any, ClassVar

from netsim.plugins.state import State, is_users, names_in
from netsim.scenario.dependence import has_history
from netsim.scenario.model import Scenario
from netsim.stats.conditions import Conditions
from netsim.study.conditions import conditions_of
from netsim.study.sweep import identity
from netsim.study.sweep.plan import Point
from netsim.study.sweep.stored_grid import StoredGrid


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


def point(stored: Mapping[str, Any], grid: StoredGrid, fixed_keys: Mapping[str, Any]) -> Point:
    keys = {"experiment": stored["key"], **stored}
    # Format 1 has the SNR only among the labels or the fixed keys.
    snr_db = keys["labels"].get("snr_db", fixed_keys.get("snr_db", Scenario().snr_db))
    conditions = Conditions(
        chip_rate_hz=keys.pop("chip_rate_hz"),
        snr_db=keys.pop("snr_db", snr_db),
        payload_bits=keys.pop("payload_bits", 0),
        shares_a_draw=keys.pop("shares_a_draw"),
    )
    scenario = grid.scenario(keys["labels"])
    if scenario is None or not _agrees(scenario, conditions):
        return Point(**keys, conditions=conditions, is_older=True)
    # `compare`, whose points are called a and b, stored the length that it had chosen as if the user had.
    is_a_comparison = grid.labels == [{"scenario": "a"}, {"scenario": "b"}]
    was_left_to_netsim = is_a_comparison or not grid.settings.replication_frames
    is_cut = was_left_to_netsim and not has_history(scenario) and keys["replication_frames"] != scenario.frames
    return Point(**keys, conditions=conditions_of(scenario), is_cut=is_cut, is_older=True)


def _agrees(scenario: Scenario, stored: Conditions) -> bool:
    same_packets = stored.payload_bits in (0, scenario.packet_bits)
    return (
        same_packets and math.isclose(scenario.snr_db, stored.snr_db) and scenario.chip_rate_hz == stored.chip_rate_hz
    )
