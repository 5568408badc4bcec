"""A sweep's grid as validated points, and how each point is cut into replications."""

import contextlib
import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from netsim.errors import InputError, offer
from netsim.parts import BadKeyError, is_a_code, key_spelling, plain
from netsim.plugins.plugin import Reference
from netsim.scenario.changes import DEFAULT_PARTS
from netsim.scenario.dependence import has_history, shares_a_draw
from netsim.scenario.files.writing import to_data
from netsim.scenario.grid import Sweep, keys_of
from netsim.scenario.model import Scenario
from netsim.scenario.text_files import InputFile
from netsim.stats.conditions import Conditions
from netsim.stats.metrics import WITH_INTERVALS
from netsim.study.conditions import conditions_of
from netsim.study.preflight import check_runnable
from netsim.study.simulate import ScenarioLike, as_scenario
from netsim.study.sweep.identity import BLOCK, experiment_key, plugins_key, task_key

# Long enough to hide the cost of a task; shorter where the replications are what the interval is taken over.
_REPLICATION_FRAMES, _REPLICATION_FRAMES_WITH_A_DRAW = 50, 10

Task = tuple[str, int, int]  # a point's key, the replication's index, its frames


@dataclass(frozen=True)
class Point:
    """All that is needed to turn stored replications into a row; a sweep's manifest holds these."""

    labels: dict[str, Any]
    key: str
    conditions: Conditions
    replication_frames: int
    most_frames: int
    least_replications: int
    precision: float | None
    # Format 1 lacks the rest.
    metric: str = "ber"
    floor: float | None = None
    after: int | None = None  # the point before it on its curve
    experiment: str = ""
    first_replication: int = 0
    tasks: list[list[Any]] | None = None  # of a merged point: each replication's task, then its number
    is_cut: bool = False  # netsim chose the length of its replications, on the view that nothing outlasts a frame
    is_older: bool = False  # it was planned in format 1 or 2
    lacks: list[str] = field(default_factory=list)  # corrections that touch it, and came after it was planned

    def task(self, index: int) -> Task:
        """Its frames are 0 past the last replication."""
        if self.tasks is not None:
            return tuple(self.tasks[index][:3]) if index < len(self.tasks) else (self.key, index, 0)
        return self.key, index, max(min(self.replication_frames, self.most_frames - index * self.replication_frames), 0)

    def number_of(self, index: int) -> int:
        """The `replication` with which a run repeats that one."""
        return self.first_replication + index if self.tasks is None else int(self.tasks[index][3])


Planned = list[tuple[Point, Scenario]]


def with_sweep(scenario: ScenarioLike | Sequence[ScenarioLike], **settings: Any) -> Scenario:
    """The scenario with those of its `[sweep]` settings replaced that are not None. A list of them is an axis."""
    given = {key: value for key, value in settings.items() if value is not None}
    if isinstance(scenario, list | tuple):
        scenario, given["vary"] = None, {"scenario": scenario, **given.get("vary", {})}
    base = as_scenario(scenario)  # type: ignore[arg-type]
    try:
        sweep = Sweep(**{**dict(base.sweep or ()), **given})
    except BadKeyError as error:
        raise error.within("sweep") from None
    if "scenario" in sweep.vary:  # read now, so that a folder holds them
        loaded = (
            each if isinstance(each, Mapping) else as_scenario(each).replace(sweep=None)
            for each in sweep.vary["scenario"]
        )
        sweep = sweep.model_copy(update={"vary": {**sweep.vary, "scenario": tuple(loaded)}})
    return base.replace(sweep=sweep)


def label(value: Any) -> Any:
    """A varied value as one cell of the results."""
    value = plain(value)
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, InputFile):
        return str(value)
    if callable(value) or is_a_code(value):
        return Reference.to(value).label
    if isinstance(value, Mapping) and "name" in value:
        options = ", ".join(f"{key}={label(item)}" for key, item in value.items() if key != "name")
        return f"{label(value['name'])}({options})" if options else label(value["name"])
    if isinstance(value, Mapping | list | tuple):
        return json.dumps(to_data(value, str), ensure_ascii=False)
    return "none" if value is None else str(value)


def _labels(values: Mapping[str, Any], scenario: Scenario) -> dict[str, Any]:
    labels = {key: scenario.name if key == "scenario" else label(value) for key, value in values.items()}
    for key, value in values.items():
        if isinstance(value, str) and key in (*DEFAULT_PARTS, "modulation"):  # in its one right spelling
            part = scenario.channel.fading if key == "channel.fading" else getattr(scenario, key)
            labels[key] = getattr(part, "name", part or "none")
    return labels


def _marks(settings: Sweep) -> dict[tuple[str, int], str]:
    """#1, #2, … for values that differ but have one label, as two functions from one factory do. By key and id."""
    alike: dict[tuple[str, Any], dict[int, None]] = {}
    for values in settings.points():
        for key, value in values.items():
            if not isinstance(value, str | int | float | list | tuple):
                alike.setdefault((key, _name(value) if key == "scenario" else label(value)), {})[id(value)] = None
    return {(key, each): f" #{n}" for (key, _), ids in alike.items() if len(ids) > 1 for n, each in enumerate(ids, 1)}


def _name(scenario: Any) -> Any:
    return scenario["name"] if isinstance(scenario, Mapping) else scenario.name


def runs_whole(scenario: Scenario, stateful: Collection[str]) -> bool:
    """Whether shorter runs would be another experiment. `stateful` has the keys of plug-ins seen to keep state."""
    return has_history(scenario) or (bool(stateful) and plugins_key(scenario) in stateful)


def point_of(labels: dict[str, Any], scenario: Scenario, settings: Sweep, stateful: Collection[str] = ()) -> Point:
    check_runnable(scenario)
    if settings.metric not in WITH_INTERVALS and not scenario.plugins():
        raise BadKeyError(
            "sweep.metric", f"{settings.metric!r} has no interval; {offer(settings.metric, WITH_INTERVALS)}"
        )
    whole = runs_whole(scenario, stateful)
    drawn = shares_a_draw(scenario)
    if settings.replication_frames:
        size = settings.replication_frames
    elif whole:
        size = scenario.frames
    else:
        size = _REPLICATION_FRAMES_WITH_A_DRAW if drawn else _REPLICATION_FRAMES
    most = settings.replications * size if settings.replications else scenario.frames
    if settings.precision is not None:
        if settings.replications and most > settings.max_frames:
            raise BadKeyError("sweep.max_frames", f"is less than {settings.replications} replications of {size} frames")
        most = settings.max_frames
        if whole and most > size:  # a short last replication would be another experiment
            most -= most % size
    return Point(
        labels=labels,
        key=task_key(scenario),
        conditions=conditions_of(scenario),
        replication_frames=size,
        most_frames=most,
        least_replications=max(settings.replications or 1, 2 if drawn else 1),
        precision=settings.precision,
        metric=settings.metric,
        floor=settings.floor,
        experiment=experiment_key(scenario),
        first_replication=scenario.replication * BLOCK,
        is_cut=not (whole or settings.replication_frames),
    )


def _along_curves(planned: Planned, settings: Sweep) -> Planned:
    """For `floor`: curves run toward higher snr_db, or else along the last numeric key in the order given."""
    numeric = [
        key for key in settings.varied if all(isinstance(point.labels[key], int | float) for point, _ in planned)
    ]
    if not numeric:
        raise BadKeyError("sweep.floor", "spares the later points of a curve, so a numeric key has to vary")
    key = "snr_db" if "snr_db" in numeric else numeric[-1]
    axis, last = next(names for names in map(keys_of, settings.vary) if key in names), dict[str, int]()
    for index in sorted(range(len(planned)), key=lambda i: planned[i][0].labels[key] if key == "snr_db" else i):
        point, scenario = planned[index]
        curve = repr([value for name, value in point.labels.items() if name not in axis])
        planned[index], last[curve] = (replace(point, after=last.get(curve)), scenario), index
    return planned


def _at(base: Scenario, values: Mapping[str, Any]) -> Scenario:
    """A named scenario takes the place of the base; a table of keys is laid over it."""
    changes = dict(values)
    start = changes.pop("scenario", base)
    return (base.replace(start) if isinstance(start, Mapping) else start).replace(changes)  # type: ignore[no-any-return]


@contextlib.contextmanager
def _naming_the_point(values: Mapping[str, Any]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        where = ", ".join(
            f"{key}={_name(value) if key == 'scenario' else label(value)}" for key, value in values.items()
        )
        raise InputError(f"at the point {where}: {error}" if where else str(error)) from None


def grid_points(base: Scenario, settings: Sweep) -> Iterator[tuple[dict[str, Any], Scenario]]:
    """Each point's labels and scenario. No plug-in is imported."""
    for key in settings.varied:
        if key_spelling(key.partition(".")[0]) == "sweep":
            raise BadKeyError(key, "is a setting of the sweep, and cannot be varied")
    base = base.replace(sweep=None)
    marks = _marks(settings)
    for values in settings.points():
        with _naming_the_point(values):
            scenario = _at(base, values)
        labels = _labels(values, scenario)
        labels |= {
            key: labels[key] + marks[key, id(value)] for key, value in values.items() if (key, id(value)) in marks
        }
        yield labels, scenario


def plan(base: Scenario, settings: Sweep, stateful: Collection[str] = ()) -> Planned:
    """Every point, checked; the first bad one stops the sweep before any work."""
    planned = []
    for values, (labels, scenario) in zip(settings.points(), grid_points(base, settings), strict=True):
        with _naming_the_point(values):
            planned.append((point_of(labels, scenario, settings, stateful), scenario))
    return _along_curves(planned, settings) if settings.floor else planned
