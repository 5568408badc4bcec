"""Opening and resuming a sweep that was stored in format 2, or in format 1 where the two agree.

The digests and the stop rule here have to stay as those releases had them.
"""

import math
import sys
import types
from collections.abc import Mapping
from typing import Any, ClassVar

from netsim.plugins.contents import Contents
from netsim.plugins.user_code import distinct_names_in, is_users
from netsim.scenario.dependence import has_history
from netsim.scenario.model import Scenario
from netsim.stats.conditions import Conditions
from netsim.study.conditions import conditions_of
from netsim.study.sweep import identity
from netsim.study.sweep.point import Point
from netsim.study.sweep.stored_grid import StoredGrid

_LABELS_OF_A_COMPARISON = [{"scenario": "a"}, {"scenario": "b"}]  # the two points that `compare` runs
_UNKNOWN_PAYLOAD_BITS = 0


class _Format2Contents(Contents):
    """A plug-in's contents as format 2 saw them, which gives its digests.

    Any name in a function counts as that of a global variable and of a module, even if it is an attribute's. Two notes
    that Python 3.14 puts into a class count as the class's content.
    """

    ignored_class_attributes: ClassVar = Contents.ignored_class_attributes - {
        "__annotations_cache__",
        "__classdictcell__",
    }

    def global_names(self, function: types.FunctionType) -> list[str]:
        return distinct_names_in(function.__code__)

    def imported_modules(self, function: types.FunctionType) -> list[types.ModuleType]:
        names = distinct_names_in(function.__code__)
        return [sys.modules[name] for name in names if name in sys.modules and is_users(name)]


def former_identity(scenario: Scenario) -> dict[str, Any]:
    """The keys that tell this experiment from others, with the plug-ins' digests as format 2 made them."""
    return identity.identity(scenario, _Format2Contents)


def former_key(scenario: Scenario) -> str:
    """The key under which format 2 filed this scenario's replications."""
    return identity.key_of(former_identity(scenario))


def point(stored: Mapping[str, Any], grid: StoredGrid, fixed_keys: Mapping[str, Any]) -> Point:
    """A point of an older manifest as a `Point`.

    Those formats stored only a few of a point's conditions. The rest come from its scenario, if that can be rebuilt.

    Parameters
    ----------
    stored : mapping
        The point's entry in the manifest.
    grid : StoredGrid
        The grid of the folder's scenario file.
    fixed_keys : mapping
        The scenario's keys that the manifest gives for all points.
    """
    fields = dict(stored)
    fields.setdefault("experiment", stored["key"])
    labels = stored["labels"]
    # The conditions stand among the point's other fields, and are taken out of them.
    stored_conditions = Conditions(
        chip_rate_hz=fields.pop("chip_rate_hz"),
        snr_db=fields.pop("snr_db", _snr_db_in_format_1(labels, fixed_keys)),
        payload_bits=fields.pop("payload_bits", _UNKNOWN_PAYLOAD_BITS),
        shares_a_draw=fields.pop("shares_a_draw"),
    )
    scenario = grid.scenario(labels)
    if scenario is None or not _agrees(scenario, stored_conditions):
        return Point(**fields, conditions=stored_conditions, is_older=True)
    is_cut = _was_cut(scenario, stored["replication_frames"], grid)
    return Point(**fields, conditions=conditions_of(scenario), is_cut=is_cut, is_older=True)


def _snr_db_in_format_1(labels: Mapping[str, Any], fixed_keys: Mapping[str, Any]) -> Any:
    """Format 1 has a point's SNR only among its labels or the fixed keys, and nowhere if it is the default."""
    if "snr_db" in labels:
        return labels["snr_db"]
    if "snr_db" in fixed_keys:
        return fixed_keys["snr_db"]
    return Scenario().snr_db


def _agrees(scenario: Scenario, stored: Conditions) -> bool:
    """Whether a rebuilt scenario has the conditions that were stored, and so can be taken for the point's own."""
    has_same_packets = stored.payload_bits in (_UNKNOWN_PAYLOAD_BITS, scenario.packet_bits)
    has_same_snr = math.isclose(scenario.snr_db, stored.snr_db)
    has_same_chip_rate = scenario.chip_rate_hz == stored.chip_rate_hz
    return has_same_packets and has_same_snr and has_same_chip_rate


def _was_cut(scenario: Scenario, replication_frames: int, grid: StoredGrid) -> bool:
    """Whether netsim chose the length of the point's replications, on the view that nothing outlasts a frame."""
    # `compare` stored the length that it had chosen as if the user had set it.
    is_a_comparison = grid.labels == _LABELS_OF_A_COMPARISON
    was_left_to_netsim = is_a_comparison or not grid.settings.replication_frames
    return was_left_to_netsim and not has_history(scenario) and replication_frames != scenario.frames
