"""`find`: where a metric crosses a target."""

import math
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.errors import InputError, brief, warn
from netsim.log.files import write_together
from netsim.scenario.changes import dotted_spelling
from netsim.scenario.grid import Sweep
from netsim.scenario.model import Scenario
from netsim.stats.metrics import RATES
from netsim.study.crossing import Ask, Finder
from netsim.study.simulate import ScenarioLike
from netsim.study.sweep.plan import Point, plan, point_of, with_sweep
from netsim.study.sweep.progress import Estimate, PointProgress
from netsim.study.sweep.session import Session, session, warn_of_points
from netsim.views.csv_files import csv_bytes

_LEAST_DRAWS = 5


@dataclass
class _Curve:
    """One point of `vary`, and the search along it."""

    labels: dict[str, Any]
    scenario: Scenario
    finder: Finder
    tried: dict[float, tuple[Point, Scenario]] = field(default_factory=dict)

    def labels_beside(self, key: str) -> dict[str, Any]:
        return {name: label for name, label in self.labels.items() if name != key}


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _takes_whole_numbers(scenario: Scenario, key: str, low: float) -> bool:
    try:
        scenario.replace({key: low + 1e-3})
    except InputError as error:
        return "integer" in str(error)
    return False


def finding_grid(
    scenario: ScenarioLike | Sequence[ScenarioLike],
    key: str,
    between: Any,
    vary: Mapping[Any, Any] | None,
    **settings: Any,
) -> Scenario:
    """The scenario with a grid whose last key is `key`, at the two ends of its range."""
    ends = list(between) if isinstance(between, list | tuple) else []
    if len(ends) != 2 or not all(map(_is_number, ends)) or ends[0] >= ends[1]:
        raise InputError(f"between: should be two numbers, the lower first (got {brief(between)})")
    grid = with_sweep(scenario, vary=vary, **settings)
    assert grid.sweep is not None
    if vary is not None and key in grid.sweep.varied:
        raise InputError(f"{key} is the key to find, so it cannot be varied too")
    others = {name: values for name, values in grid.sweep.vary.items() if name != key}
    return with_sweep(grid, vary={**others, key: ends}, precision="none", floor="none")


def find(
    scenario: ScenarioLike | Sequence[ScenarioLike] = None,
    key: str = "snr_db",
    between: tuple[float, float] = (0, 30),
    *,
    target: float,
    metric: str | None = None,
    vary: Mapping[Any, Any] | None = None,
    precision: float | None = None,
    max_frames: int | None = None,
    replication_frames: int | None = None,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """The value of `key` at which `metric` (by default the BER) crosses `target`, for each point of `vary`.

    The 95% interval runs between two values at which the metric was measured, one on each side of the target. The
    search goes on until half of it is within `precision`, in the key's own unit: by default 0.1 for decibels, and
    otherwise 1% of the range or 10% of the value, whichever is less. `max_frames` caps each value that it tries. The
    rest is as for `sweep`.

    >>> awgn = {"users": 1, "relays": 0, "channel": {"fading": "none", "profile_db": [0]}}
    >>> find(awgn, "snr_db", (0, 12), target=1e-2, workers=1)["snr_db"].round().item()
    4.0
    """
    key = dotted_spelling(key)
    grid = finding_grid(
        scenario, key, between, vary, metric=metric, max_frames=max_frames, replication_frames=replication_frames
    )
    assert grid.sweep is not None
    settings = grid.sweep
    ends = plan(grid, settings)
    if not _is_number(target) or (settings.metric in RATES and not 0 < target < 1):
        raise InputError(f"target: should be a value that {settings.metric} can cross (got {brief(target)})")
    if precision is not None and (not _is_number(precision) or precision <= 0):
        raise InputError(f"precision: should be above 0, in the unit of {key} (got {brief(precision)})")
    whole = _takes_whole_numbers(ends[0][1], key, between[0])
    usual_precision = 0.1 if key.endswith("_db") else max((between[1] - between[0]) / 100, 0.25 * whole)

    def finder_for(point: Point) -> Finder:
        most = max(settings.max_frames // point.replication_frames, 1)
        least = max(point.least_replications, _LEAST_DRAWS if point.conditions.shares_a_draw else 1)
        return Finder(
            ends=(between[0], between[1]),
            target=target,
            logarithmic=settings.metric in RATES,
            whole=whole,
            precision=precision or usual_precision,
            least=min(least, most),
            most=most,
            is_relative_too=precision is None and not key.endswith("_db"),
        )

    def search_all(running: Session) -> list[_Curve]:
        lower_ends = plan(grid, settings, running.stateful)[::2]  # each curve has two points: its lower and upper end
        curves = [_Curve(point.labels, scenario, finder_for(point)) for point, scenario in lower_ends]
        _search(running, settings, key, curves)
        return curves

    # A sweep warns of a max_frames without a precision, but here it caps the search.
    without_the_cap = with_sweep(grid, max_frames=Sweep().max_frames)
    with session(without_the_cap, ends, workers, scheduler, out, progress) as running:
        curves = running.answer(lambda: search_all(running))
        table = pd.DataFrame([_row(curve, key) for curve in curves])
        if out is not None:
            write_together({Path(out, "found.csv"): csv_bytes(table)})
    for curve in curves:
        _warn_of_its_shape(curve, key, settings.metric)
    return table


def _row(curve: _Curve, key: str) -> dict[str, Any]:
    found = curve.finder.result
    return {
        **curve.labels_beside(key),
        key: found.value,
        f"{key}_low": found.low,
        f"{key}_high": found.high,
        "frames": sum(point.most_frames for point, _ in curve.tried.values()),
        "stopped": found.stopped,
    }


def _warn_of_its_shape(curve: _Curve, key: str, metric: str) -> None:
    found = curve.finder.result
    target = curve.finder.target
    where = "".join(f"{name}={label}: " for name, label in curve.labels_beside(key).items())
    if found.stopped == "no crossing":
        warn(
            f"{where}found no value of {key} at which {metric} crosses {target:g}: {found.note}. "
            "It may cross between those values or outside them, or there may be a floor"
        )
    elif found.note:
        warn(
            f"{where}{metric} crosses {target:g} more than once. The result is the lowest {key} at which it was seen "
            f"to; it also does {found.note}"
        )


def _plan_trial(curve: _Curve, key: str, value: float, settings: Sweep, running: Session) -> tuple[Point, Scenario]:
    if value in curve.tried:
        return curve.tried[value]
    scenario = curve.scenario.replace({key: value})
    return point_of({**curve.labels, key: value}, scenario, settings, running.stateful), scenario


def _estimate_of(progress: PointProgress) -> Estimate:
    estimate = progress.estimate()
    if math.isnan(estimate.value):
        where = ", ".join(f"{name}={label}" for name, label in progress.point.labels.items())
        raise InputError(f"at {where} there is no {progress.point.metric} to compare with the target; narrow the range")
    return estimate


def _search(running: Session, settings: Sweep, key: str, curves: list[_Curve]) -> None:
    """All searches go step by step together, so that they share the workers."""
    searches = [curve.finder.search() for curve in curves]
    asked: dict[int, Ask] = {index: next(search) for index, search in enumerate(searches)}
    while asked:
        planned = []
        for index, wanted in asked.items():
            curve = curves[index]
            for value, replications in wanted:
                point, scenario = _plan_trial(curve, key, value, settings, running)
                curve.tried[value] = replace(point, most_frames=replications * point.replication_frames), scenario
                planned.append(curve.tried[value])
        answers = iter(running.run(planned))
        for index, wanted in list(asked.items()):
            estimates = [_estimate_of(next(answers)) for _ in wanted]
            try:
                asked[index] = searches[index].send(estimates)
            except StopIteration:
                del asked[index]
    deciding = [curve.tried[value] for curve in curves for value in curve.finder.rests_on]
    warn_of_points(deciding, running.run(deciding), made_precise=settings.metric)
    running.run([curve.tried[value] for curve in curves for value in sorted(curve.tried)])  # the folder lists them all
