"""`find`: where a metric crosses a target."""

import math
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.errors import InputError, brief, warn
from netsim.log.files import write_together
from netsim.log.metrics import RATES
from netsim.scenario.changes import dotted_spelling
from netsim.scenario.model import Scenario
from netsim.study.crossing import Ask, Finder
from netsim.study.simulate import ScenarioLike
from netsim.study.sweep.plan import Planned, Point, plan, point_of, with_sweep
from netsim.study.sweep.session import Session, session
from netsim.views.csv_files import csv_bytes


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

    It goes on until half the 95% interval is within `precision`, in the key's own unit: by default 0.1 for decibels,
    and otherwise 1% of the range. `max_frames` caps each value that it tries. The rest is as for `sweep`.

    >>> awgn = {"users": 1, "relays": 0, "channel": {"fading": "none", "profile_db": [0]}}
    >>> find(awgn, "snr_db", (0, 12), target=1e-2, workers=1)["snr_db"].round().item()
    4.0
    """
    key = dotted_spelling(key)
    grid = finding_grid(
        scenario, key, between, vary, metric=metric, max_frames=max_frames, replication_frames=replication_frames
    )
    assert grid.sweep is not None
    metric, ends = grid.sweep.metric, plan(grid, grid.sweep)
    if not _is_number(target) or (metric in RATES and not 0 < target < 1):
        raise InputError(f"target: should be a value that {metric} can cross (got {brief(target)})")
    whole = _takes_whole_numbers(ends[0][1], key, between[0])
    if precision is None:
        precision = 0.1 if key.endswith("_db") else max((between[1] - between[0]) / 100, 0.25 * whole)
    if not _is_number(precision) or precision <= 0:
        raise InputError(f"precision: should be above 0, in the unit of {key} (got {brief(precision)})")
    curves, finders = ends[::2], []
    for point, _ in curves:
        most = max(grid.sweep.max_frames // point.replication_frames, 1)
        least = min(max(point.least_replications, 5 * point.shares_a_draw), most)
        finders.append(Finder((between[0], between[1]), target, metric in RATES, whole, precision, least, most))
    idle_cap = with_sweep(grid, max_frames=type(grid.sweep)().max_frames)  # here the cap needs no stop rule
    with session(idle_cap, ends, workers, scheduler, out, progress) as running:
        frames = _search(running, grid, key, curves, finders)
        rows = []
        for (point, _), finder, spent in zip(curves, finders, frames, strict=True):
            labels, found = {name: label for name, label in point.labels.items() if name != key}, finder.result
            rows.append(
                {
                    **labels,
                    key: found.value,
                    f"{key}_low": found.low,
                    f"{key}_high": found.high,
                    "frames": spent,
                    "stopped": found.stopped,
                }
            )
            where = "".join(f"{name}={label}: " for name, label in labels.items())
            if found.stopped == "no crossing":
                warn(
                    f"{where}{metric} does not cross {target:g} in this range of {key}: "
                    f"it is {found.note}. There may be a floor"
                )
        table = pd.DataFrame(rows)
        if out is not None:
            write_together({Path(out, "found.csv"): csv_bytes(table)})
    return table


def _search(running: Session, grid: Scenario, key: str, curves: Planned, finders: list[Finder]) -> list[int]:
    """All searches go step by step together, so that they share the workers. Gives the frames that each took."""
    assert grid.sweep is not None
    searches = dict(enumerate(finder.search() for finder in finders))
    asked: dict[int, Ask] = {index: next(search) for index, search in searches.items()}
    tried: list[dict[float, tuple[Point, Scenario]]] = [{} for _ in curves]
    while asked:
        planned = []
        for index, wanted in asked.items():
            for value, count in wanted:
                if value not in tried[index]:
                    scenario = curves[index][1].replace({key: value})
                    tried[index][value] = (
                        point_of({**curves[index][0].labels, key: value}, scenario, grid.sweep),
                        scenario,
                    )
                point, scenario = tried[index][value]
                tried[index][value] = replace(point, most_frames=count * point.replication_frames), scenario
                planned.append(tried[index][value])
        answers = iter(running.run(planned))
        for index, wanted in list(asked.items()):
            added = [next(answers) for _ in wanted]
            for each in added:
                if math.isnan(each.estimate().value):
                    where = ", ".join(f"{name}={label}" for name, label in each.point.labels.items())
                    raise InputError(
                        f"at {where} there is no {grid.sweep.metric} to compare with the target; narrow the range"
                    )
            try:
                asked[index] = searches[index].send([each.estimate() for each in added])
            except StopIteration:
                del asked[index]
    everything = [each[value] for each in tried for value in sorted(each)]
    added = running.run(everything)
    nearest = [
        max(range(len(everything)), key=lambda i: (everything[i] in each.values(), everything[i][0].most_frames))
        for each in tried
    ]
    running.warn_of([everything[i] for i in nearest], [added[i] for i in nearest])
    return [sum(point.most_frames for point, _ in each.values()) for each in tried]
