"""`compare`: the ratio of a metric between two scenarios, or two points of a stored sweep."""

import math
import numbers
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from netsim.errors import InputError, listed, warn
from netsim.scenario.model import Scenario
from netsim.study.pairing import check_comparable, paired_ratio
from netsim.study.simulate import as_scenario
from netsim.study.sweep.plan import Planned, label, plan, runs_whole, with_sweep
from netsim.study.sweep.progress import PointProgress
from netsim.study.sweep.results import read_sweep
from netsim.study.sweep.session import Session, session, warn_of_points
from netsim.study.sweep.warnings import warn_of_stored_points

_PAIRS = 30
_PAIRS_OF_WHOLE_RUNS = 10
_MOST_FRAMES_IN_A_PAIR = 50


def _point(added: list[PointProgress], which: Any, name: str) -> PointProgress:
    if isinstance(which, numbers.Integral) and 0 <= int(which) < len(added):
        found = [added[int(which)]]
    elif isinstance(which, Mapping | pd.Series):
        known = {key for each in added for key in each.point.labels}
        wanted = {key: label(value) for key, value in which.items() if key in known or isinstance(which, Mapping)}
        found = [each for each in added if all(each.point.labels.get(key) == value for key, value in wanted.items())]
    else:
        found = []
    if len(found) != 1:
        points = listed((each.point.labels for each in found or added), 4)
        raise InputError(
            f"{name} names {len(found)} of the sweep's points; give the varied keys of one, as in {points}"
        )
    if not found[0].replications or found[0].is_spared:
        raise InputError(f"{name}: that point has no replications")
    return found[0]


def compare(
    a: Any,
    b: Any,
    metric: str = "ber",
    *,
    sweep: str | os.PathLike[str] | None = None,
    precision: float | None = None,
    max_frames: int | None = None,
    replications: int | None = None,
    replication_frames: int | None = None,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """`ratio` (b over a) with `ratio_low` and `ratio_high`, and the two values as `a` and `b`.

    a and b are scenarios. Or they are points of the stored `sweep`: its table's rows or row numbers, or dicts of the
    varied keys. With `precision`, scenarios run until half the interval is within that share of the ratio.

    >>> compare({"frames": 4, "relays": 0}, {"frames": 4}, "mean_latency_s", workers=1)["ratio"]
    2.0
    """
    if sweep is None and isinstance(a, pd.Series):
        sweep = a.attrs.get("folder")
        if sweep is None or getattr(b, "attrs", {}).get("folder") != sweep:
            raise InputError("rows can be compared only if they come from one sweep that was stored, with out")
    if sweep is None:
        scenarios = {"a": as_scenario(a).replace(sweep=None), "b": as_scenario(b).replace(sweep=None)}
        if not all(each.plugins() for each in scenarios.values()):
            check_comparable(metric)
        grid = with_sweep(
            None,
            vary={"scenario": scenarios},
            precision=precision,
            max_frames=max_frames,
            replications=replications,
            replication_frames=replication_frames,
        )
        first_plan, _ = _pairs_of_replications(grid, ())
        with session(grid, first_plan, workers, scheduler, out, progress) as running:
            return running.answer(lambda: _until_precise(running, grid, metric))
    if any(setting is not None for setting in (precision, max_frames, replications, replication_frames, out)):
        raise InputError("a stored sweep is compared as it is; run the sweep again for more frames")
    stored = read_sweep(sweep, all_points=True)[1]
    pair = _point(stored, a, "a"), _point(stored, b, "b")
    result = paired_ratio(*pair, metric)
    warn_of_stored_points(pair)
    _warn_if_it_has_no_interval(result)
    return result


def _warn_if_it_has_no_interval(result: Mapping[str, Any]) -> None:
    if math.isnan(result["ratio_low"]) and min(result["a"], result["b"]) < 0:
        warn(
            f"the ratio has no interval, since the sign of {result['metric']} is in doubt. Run more replications, or "
            "measure a quantity that keeps its sign, such as a power in place of decibels"
        )


def _relative_width(result: Mapping[str, Any]) -> float:
    """Half the interval over the ratio; infinite where there is no ratio or no interval."""
    if not result["ratio"]:
        return math.inf
    width = (result["ratio_high"] - result["ratio_low"]) / 2 / abs(result["ratio"])
    return math.inf if math.isnan(width) else float(width)


def _pairs_of_replications(grid: Scenario, stateful: Collection[str]) -> tuple[Planned, int]:
    """The two points, cut into replications of one length, and how many pairs of those to begin with."""
    settings = grid.sweep
    assert settings is not None
    a, b = settings.vary["scenario"]
    frames = max(a.frames, b.frames)
    whole = runs_whole(a, stateful) or runs_whole(b, stateful)
    if whole and settings.replication_frames is None and a.frames != b.frames:
        raise InputError("a and b run for different frames, which here makes them hard to pair; give both the same")
    usual_size = frames if whole else min(math.ceil(frames / _PAIRS), _MOST_FRAMES_IN_A_PAIR)
    size = settings.replication_frames or usual_size
    count = settings.replications or max(math.ceil(frames / size), _PAIRS_OF_WHOLE_RUNS if whole else 2)
    fixed = settings.model_copy(update={"precision": None, "replication_frames": size, "replications": count})
    is_cut = not (whole or settings.replication_frames)
    return [(replace(point, is_cut=is_cut), scenario) for point, scenario in plan(grid, fixed)], count


def _until_precise(running: Session, grid: Scenario, metric: str) -> dict[str, Any]:
    assert grid.sweep is not None
    precision = grid.sweep.precision
    planned, count = _pairs_of_replications(grid, running.stateful)
    size = planned[0][0].replication_frames
    most = max(grid.sweep.max_frames // size, count)
    stopped = None
    while stopped is None:
        planned = [(replace(point, most_frames=count * size), scenario) for point, scenario in planned]
        added = running.run(planned)
        result = paired_ratio(added[0], added[1], metric)
        width = math.inf if any(each.estimate(metric).drifts for each in added) else _relative_width(result)
        if precision is None:
            stopped = "frames"
        elif width <= precision:
            stopped = "precision"
        elif count == most:
            stopped = "max_frames"
        else:
            growth = min(max((width / precision) ** 2, 1.25), 4)
            count = min(math.ceil(count * growth), most)
    warn_of_points(planned, added, made_precise=None if precision is None else metric)
    _warn_if_it_has_no_interval(result)
    return result | {"stopped": stopped}
