"""The ratio of a metric between two points that shared their randomness, with a 95% interval.

Replications of the same number are a pair. The interval is a jackknife over the pairs, of the ratio's logarithm.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from netsim.errors import InputError, offer
from netsim.log.metrics import RATES
from netsim.log.tally import Tally
from netsim.study.sweep.progress import PointProgress

_PARTS = {
    "ber": ("bit_errors", "bits"),
    "packet_error_rate": ("failed_attempts", "attempts"),
    "loss_rate": ("lost", "finished"),
    "throughput_bps": ("delivered_bits", "chips"),
    "mean_latency_s": ("latency_chips", "delivered"),
    "mean_relays": ("relays_chosen", "busy_frames"),
    "relays_per_packet": ("helpers", "attempts"),
    "energy_per_bit": ("energy", "bits"),
    "energy_per_delivered_bit": ("energy", "delivered_bits"),
}


def check_comparable(metric: str, own: Any = ()) -> None:
    if metric not in (*_PARTS, *own):
        raise InputError(f"metric: {metric!r} cannot be compared; {offer(str(metric), [*_PARTS, *own])}")


def _parts(tally: Tally, metric: str) -> tuple[float, float]:
    if metric in _PARTS:
        return getattr(tally, _PARTS[metric][0]), getattr(tally, _PARTS[metric][1])
    return (tally.measures[metric].x, tally.measures[metric].n) if metric in tally.measures else (0, 0)


def _apart(a: dict[str, Any], b: dict[str, Any], metric: str) -> tuple[float, float]:
    """From each one's own interval, where there are too few events to pair."""
    (a_low, a_high), (b_low, b_high) = (
        [each.get(f"{metric}_{end}", math.nan) for end in ("low", "high")] for each in (a, b)
    )
    return (b_low / a_high if a_high > 0 and b_low >= 0 else math.nan), (b_high / a_low if a_low > 0 else math.inf)


def _jackknife(parts: np.ndarray, is_a_count: bool) -> float:
    """Half the width for the logarithm. `parts` is (pairs, a and b, total and weight)."""
    count, left_out = len(parts), parts.sum(axis=0) - parts
    if count < 2 or not (left_out > 0).all():
        return math.nan
    pseudo = np.log(left_out[:, 1, 0] / left_out[:, 1, 1] / left_out[:, 0, 0] * left_out[:, 0, 1])
    squares = (pseudo - pseudo.mean()) ** 2
    freedom, variance = count - 1.0, squares.sum() * (count - 1) / count
    if variance > 1e-24:  # where a few pairs make the spread, it is known as if from those few (Satterthwaite)
        freedom = min(freedom, 2 / max((squares**2).sum() / squares.sum() ** 2 - 1 / count, 1e-9))
    if is_a_count:  # two that have not differed yet may still do so by one
        variance = max(variance, (parts[:, :, 0].sum(axis=0) ** -2.0).sum())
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
    parts = np.array([[_parts(a.tallies[i], metric), _parts(b.tallies[j], metric)] for i, j in pairs], float)
    half = min(_jackknife(parts, metric in RATES and a.point.key != b.point.key), 700)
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
