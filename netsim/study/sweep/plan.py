"""A sweep's grid as validated points, and how each point is cut into replications."""

import itertools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from netsim.errors import InputError
from netsim.parts import BadKeyError, is_a_code, key_spelling
from netsim.scenario.changes import DEFAULT_PARTS
from netsim.scenario.dependence import has_history, shares_a_draw
from netsim.scenario.grid import Sweep
from netsim.scenario.model import Scenario
from netsim.scenario.plugin import Reference
from netsim.scenario.text_files import InputFile
from netsim.scenario.writing import to_data
from netsim.study.preflight import check_runnable
from netsim.study.sweep.identity import task_key

# Long enough to hide the cost of a task; shorter where the replications are what the interval is taken over.
_REPLICATION_FRAMES, _REPLICATION_FRAMES_WITH_A_DRAW = 50, 10


@dataclass(frozen=True)
class Point:
    """All that is needed to turn stored replications into a row; a sweep's manifest holds these."""

    labels: dict[str, Any]
    key: str
    chip_rate_hz: float
    replication_frames: int
    most_frames: int
    least_replications: int
    precision: float | None
    shares_a_draw: bool
    snr_db: float
    payload_bits: int = 0  # format 1 lacks it

    def frames_of(self, replication: int) -> int:
        """0 past the last replication."""
        return max(min(self.replication_frames, self.most_frames - replication * self.replication_frames), 0)


def _label(value: Any) -> Any:
    """A varied value as one cell of the results."""
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, InputFile):
        return str(value)
    if callable(value) or is_a_code(value):
        return Reference.to(value).label
    if isinstance(value, Mapping) and "name" in value:
        options = ", ".join(f"{key}={_label(item)}" for key, item in value.items() if key != "name")
        return f"{_label(value['name'])}({options})" if options else _label(value["name"])
    if isinstance(value, Mapping | list | tuple):
        return json.dumps(to_data(value, str), ensure_ascii=False)
    return "none" if value is None else str(value)


def _labels(values: Mapping[str, Any], scenario: Scenario) -> dict[str, Any]:
    labels = {key: _label(value) for key, value in values.items()}
    for key, value in values.items():
        if isinstance(value, str) and key in (*DEFAULT_PARTS, "modulation"):  # in its one right spelling
            part = scenario.channel.fading if key == "channel.fading" else getattr(scenario, key)
            labels[key] = getattr(part, "name", part or "none")
    return labels


def _marks(values: Sequence[Any]) -> list[int]:
    """1, 2, … for values that differ but have one label, as two functions from one factory do; 0 for the others."""
    alike: dict[Any, list[Any]] = {}
    for value in values:
        if not isinstance(value, str | int | float):
            alike.setdefault(_label(value), []).append(value)
    numbers = {id(value): n for group in alike.values() if len(group) > 1 for n, value in enumerate(group, 1)}
    return [numbers.get(id(value), 0) for value in values]


def _point(values: Mapping[str, Any], scenario: Scenario, settings: Sweep) -> Point:
    whole, drawn = has_history(scenario), shares_a_draw(scenario)
    usual = scenario.frames if whole else _REPLICATION_FRAMES_WITH_A_DRAW if drawn else _REPLICATION_FRAMES
    size = settings.replication_frames or usual
    most = settings.replications * size if settings.replications else scenario.frames
    if settings.precision is not None:
        if settings.replications and most > settings.max_frames:
            raise BadKeyError("sweep.max_frames", f"is less than {settings.replications} replications of {size} frames")
        most = settings.max_frames
        if whole and most > size:  # a short last replication would be another experiment
            most -= most % size
    least = max(settings.replications or 1, 2 if drawn else 1)
    labels = _labels(values, scenario)
    return Point(
        labels,
        task_key(scenario),
        scenario.chip_rate_hz,
        size,
        most,
        least,
        settings.precision,
        drawn,
        scenario.snr_db,
        scenario.packet_bits,
    )


def plan(base: Scenario, settings: Sweep) -> list[tuple[Point, Scenario]]:
    """Every point, checked; the first bad one stops the sweep before any work."""
    for key in settings.vary:
        if key_spelling(key.partition(".")[0]) == "sweep":
            raise BadKeyError(key, "is a setting of the sweep, and cannot be varied")
    base, points = base.replace(sweep=None), []
    marks = itertools.product(*map(_marks, settings.vary.values()))
    for values, its_marks in zip(settings.points(), marks, strict=True):
        try:
            scenario = base.replace(values)
            check_runnable(scenario)
            points.append((_point(values, scenario, settings), scenario))
            for key, mark in zip(values, its_marks, strict=True):
                if mark:
                    points[-1][0].labels[key] = f"{points[-1][0].labels[key]} #{mark}"
        except InputError as error:
            where = ", ".join(f"{key}={_label(value)}" for key, value in values.items())
            raise InputError(f"at the point {where}: {error}" if where else str(error)) from None
    return points
