"""`compare`: the ratio of a metric between two scenarios, or two points of a stored sweep."""

import math
import numbers
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from netsim.errors import InputError, listed
from netsim.scenario.dependence import has_history
from netsim.study.pairing import check_comparable, paired_ratio
from netsim.study.simulate import ScenarioLike, as_scenario
from netsim.study.sweep.plan import label, plan, with_sweep
from netsim.study.sweep.progress import PointProgress
from netsim.study.sweep.results import read_sweep
from netsim.study.sweep.session import session

_PAIRS, _PAIRS_OF_WHOLE_RUNS = 30, 10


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
        settings = {"precision": precision, "max_frames": max_frames, "replications": replications}
        return _run(a, b, metric, settings, replication_frames, (workers, scheduler, out, progress))
    if any(setting is not None for setting in (precision, max_frames, replications, replication_frames, out)):
        raise InputError("a stored sweep is compared as it is; run the sweep again for more frames")
    added = read_sweep(sweep, all_points=True)[1]
    return paired_ratio(_point(added, a, "a"), _point(added, b, "b"), metric)


def _run(
    a: ScenarioLike, b: ScenarioLike, metric: str, settings: dict[str, Any], size: int | None, where: Any
) -> dict[str, Any]:
    pair = {name: as_scenario(each).replace(sweep=None) for name, each in (("a", a), ("b", b))}
    frames, whole = max(each.frames for each in pair.values()), any(map(has_history, pair.values()))
    if not all(each.plugins() for each in pair.values()):
        check_comparable(metric)
    if whole and size is None and pair["a"].frames != pair["b"].frames:
        raise InputError("a and b run for different frames, which here makes them hard to pair; give both the same")
    size = size or (frames if whole else min(math.ceil(frames / _PAIRS), 50))
    count = settings["replications"] or max(math.ceil(frames / size), _PAIRS_OF_WHOLE_RUNS if whole else 2)
    grid = with_sweep(None, vary={"scenario": pair}, replication_frames=size, **settings | {"replications": count})
    assert grid.sweep is not None
    precision, most = grid.sweep.precision, max(grid.sweep.max_frames // size, count)
    planned = plan(grid, grid.sweep.model_copy(update={"precision": None}))
    with session(grid, planned, *where) as running:
        while True:
            planned = [(replace(point, most_frames=count * size), scenario) for point, scenario in planned]
            added = running.run(planned)
            result = paired_ratio(added[0], added[1], metric)
            width = (result["ratio_high"] - result["ratio_low"]) / 2 / result["ratio"] if result["ratio"] else math.nan
            if precision is None or width <= precision or count == most:
                break
            count = min(
                math.ceil(count * (min(max((width / precision) ** 2, 1.25), 4) if width < math.inf else 4)), most
            )
    running.warn_of(planned, added)
    return result | {"stopped": "frames" if precision is None else "precision" if width <= precision else "max_frames"}
