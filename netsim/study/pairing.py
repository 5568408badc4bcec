"""The ratio of a metric between two points that shared their randomness, with a 95% interval.

Replications of the same number are a pair. The interval is a jackknife over the pairs, of the ratio's logarithm.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from netsim.errors import InputError, offer
from netsim.stats.metrics import RATES
from netsim.stats.tally import RATIOS, Ratio
from netsim.study.sweep.progress import PointProgress

_LARGEST_EXPONENT = 700  # a float overflows a little above this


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


def _logarithms_without_each(side: PointProgress, metric: str) -> np.ndarray | None:
    """Of the metric's size, with one replication left out at a time. None if that can make it 0, or turn its sign."""
    ratios = np.array([tally.ratios().get(metric, Ratio(0, 0)) for tally in side.tallies], float).reshape(-1, 2)
    numerators, denominators = (ratios.sum(axis=0) - ratios).T
    keeps_its_sign = (numerators > 0).all() or (numerators < 0).all()
    if len(ratios) < 2 or not keeps_its_sign or not (denominators > 0).all():
        return None
    return np.log(np.abs(numerators) / denominators)


def _jackknife(a: PointProgress, b: PointProgress, metric: str) -> float:
    """Half the width of the interval for the ratio's logarithm, or NaN if there are too few events."""
    of_a = _logarithms_without_each(a, metric)
    of_b = _logarithms_without_each(b, metric)
    if of_a is None or of_b is None:
        return math.nan
    of_the_ratio = of_b - of_a
    count = len(of_the_ratio)
    squares = (of_the_ratio - of_the_ratio.mean()) ** 2
    variance = squares.sum() * (count - 1) / count
    freedom = count - 1.0
    if variance > 1e-24:  # where a few pairs make the spread, it is known as if from those few (Satterthwaite)
        freedom = min(freedom, 2 / max((squares**2).sum() / squares.sum() ** 2 - 1 / count, 1e-9))
    if a.point.key != b.point.key:  # two that have not differed yet may still do so by one event
        variance = max(variance, _events(a, metric) ** -2.0 + _events(b, metric) ** -2.0)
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
    half_width = _jackknife(sides[0], sides[1], metric)
    if math.isnan(half_width):
        low, high = _apart(first, second, metric)
    else:
        factor = math.exp(min(half_width, _LARGEST_EXPONENT))
        low, high = sorted([ratio / factor, ratio * factor])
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
