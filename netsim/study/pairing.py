"""The ratio of a metric between two points that shared their randomness, with a 95% interval.

Replications of the same number are a pair. The interval is a jackknife over the pairs, of the ratio's logarithm.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from netsim.errors import InputError, offer
from netsim.log.metrics import RATES
from netsim.log.tally import RATIOS, Ratio
from netsim.study.sweep.progress import PointProgress


def check_comparable(metric: str, own: Any = ()) -> None:
    if metric not in (*RATIOS, *own):
        raise InputError(f"metric: {metric!r} cannot be compared; {offer(str(metric), [*RATIOS, *own])}")


def _events(side: PointProgress, metric: str) -> float:
    """The metric moves by about one part in this many if one packet or value turns out otherwise."""
    estimate = side.estimate(metric)
    if not estimate.high > estimate.low:  # it cannot vary, or has no interval to say that it can
        return math.inf
    ratio = side.tally.ratios()[metric]
    values = side.tally.values.get(metric)
    if metric in RATES or (values is not None and values.are_flags):
        return ratio.numerator
    return side.tally.delivered if metric == "throughput_bps" else ratio.denominator


def _apart(a: dict[str, Any], b: dict[str, Any], metric: str) -> tuple[float, float]:
    """From each one's own interval, where there are too few events to pair."""
    (a_low, a_high), (b_low, b_high) = (
        [each.get(f"{metric}_{end}", math.nan) for end in ("low", "high")] for each in (a, b)
    )
    return (b_low / a_high if a_high > 0 and b_low >= 0 else math.nan), (b_high / a_low if a_low > 0 else math.inf)


def _jackknife(parts: np.ndarray, events: list[float]) -> float:
    """Half the width for the logarithm. `parts` is (pairs, a and b, total and weight)."""
    count, left_out = len(parts), parts.sum(axis=0) - parts
    if count < 2 or not (left_out > 0).all():
        return math.nan
    pseudo = np.log(left_out[:, 1, 0] / left_out[:, 1, 1] / left_out[:, 0, 0] * left_out[:, 0, 1])
    squares = (pseudo - pseudo.mean()) ** 2
    freedom, variance = count - 1.0, squares.sum() * (count - 1) / count
    if variance > 1e-24:  # where a few pairs make the spread, it is known as if from those few (Satterthwaite)
        freedom = min(freedom, 2 / max((squares**2).sum() / squares.sum() ** 2 - 1 / count, 1e-9))
    variance = max(
        variance, sum(each**-2.0 for each in events)
    )  # two that have not differed yet may still do so by one
    return float(special.stdtrit(freedom, 0.975) * math.sqrt(variance))


def paired_ratio(a: PointProgress, b: PointProgress, metric: str) -> dict[str, Any]:
    """Over the replications that both have; if there are none, over as many of each, taken in order."""
    check_comparable(metric, [name for name in a.tally.measures if name in b.tally.measures])
    by_number = [
        {(each.point.number_of(i), tally.frames): i for i, tally in enumerate(each.tallies)} for each in (a, b)
    ]
    pairs = [(index, by_number[1][key]) for key, index in by_number[0].items() if key in by_number[1]]
    pairs = pairs or [(index, index) for index in range(min(a.replications, b.replications))]
    sides = [each.only([pair[side] for pair in pairs]) for side, each in enumerate((a, b))]
    first, second = (side.summary() for side in sides)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = float(np.float64(second.get(metric, math.nan)) / first.get(metric, math.nan))
    by_side = [[tally.ratios().get(metric, Ratio(0, 0)) for tally in side.tallies] for side in sides]
    parts = np.array(by_side, float).swapaxes(0, 1)
    events = [] if a.point.key == b.point.key else [_events(side, metric) for side in sides]
    half = min(_jackknife(parts, events), 700)
    low, high = _apart(first, second, metric) if math.isnan(half) else (ratio / math.exp(half), ratio * math.exp(half))
    values = {"a": first.get(metric, math.nan), "b": second.get(metric, math.nan)}
    return {
        "metric": metric,
        **values,
        "ratio": ratio,
        "ratio_low": low,
        "ratio_high": high,
        "frames": first["frames"],
        "replications": len(pairs),
    }
