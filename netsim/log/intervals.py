"""95% intervals: for rates whose failures are rare and come in clusters, and for means.

For a rate, the error count is taken as gamma distributed, with the variance measured between independent stretches
(frames, batches or replications). As in Fay and Feuer's interval for weighted Poisson sums, the upper end allows for
one more cluster that the run happened to miss. With many clusters seen, that one is as large as the largest of them;
with none, it is a user who loses half its bits for a whole stretch; in between it moves from the one to the other.
"""

import math
from dataclasses import replace

from scipy import special

from netsim.log.tally import Clusters, Moments

_TAIL, _NORMAL, _FEW = 0.025, 1.96, 10
_CLUSTERS_TO_TRUST = 3  # with this many seen, the missed cluster's size is the geometric mean of its two extremes
_EFFECTIVE_TO_TRUST = 5  # the same where a few clusters hold most of the errors, and the small ones tell little


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    return float(special.gammaincinv(mean * mean / variance, probability)) * variance / mean


def ber_interval(clusters: Clusters, worst_rate: float = 0.5) -> tuple[float, float]:
    """`worst_rate` is that of a user who is not heard at all."""
    count, errors, bits = clusters.count, clusters.errors, clusters.bits
    if not bits:
        return math.nan, math.nan
    ber = errors / bits
    worst = worst_rate if ber <= 0.5 else 1.0
    if count < 2:  # one stretch says nothing of the spread between stretches
        return 0.0, worst
    # Σ (e − ber · b)², in whole numbers, since its terms nearly cancel
    spread = clusters.errors_squared * bits**2 - 2 * errors * bits * clusters.errors_by_bits
    spread += errors**2 * clusters.bits_squared
    student = float(special.stdtrit(count - 1, 1 - _TAIL) / special.ndtri(1 - _TAIL)) ** 2
    variance = max(spread / bits**2 * count / (count - 1) * student, errors * (1 - ber), 1e-9)
    caution = 1 / (1 + clusters.with_errors / _CLUSTERS_TO_TRUST)
    effective = errors**2 / max(clusters.errors_squared, 1)  # Kish's count: as many equal clusters would vary as much
    if effective < count / 4:
        caution = max(caution, 1 / (1 + (effective / _EFFECTIVE_TO_TRUST) ** 3))
    ruined = max(clusters.most_user_bits * worst_rate, clusters.most_errors, 1)
    missed = max(clusters.most_errors, 1) ** (1 - caution) * ruined**caution
    missed = max(missed - errors / count, 1)  # it would have taken the place of an average one
    low = round(_gamma_quantile(errors, variance, _TAIL), 6) / bits if errors else 0.0  # 1e-70 is just 0
    high = _gamma_quantile(errors + missed, variance + missed**2, 1 - _TAIL) / bits
    return min(low, ber), min(high, 1.0 if ber > 0.4 else worst)


def rate_interval(clusters: Clusters) -> tuple[float, float]:
    """For a share of packets. Above one half it is the successes that are rare."""
    c = clusters
    if 2 * c.errors <= c.bits or c.count < 2:
        return ber_interval(c, 1.0)
    successes = c.bits - c.errors
    low, high = ber_interval(
        replace(
            c,
            errors=successes,
            with_errors=min(c.count, -(-successes // max(c.most_user_bits, 1))),
            errors_squared=c.bits_squared - 2 * c.errors_by_bits + c.errors_squared,
            errors_by_bits=c.bits_squared - c.errors_by_bits,
            most_errors=min(c.most_user_bits, successes),
        ),
        1.0,
    )
    return 1 - high, 1 - low


def mean_interval(m: Moments) -> tuple[float, float]:
    """Student's interval for Σx / Σn, made longer on the side of the skew by its first Cornish–Fisher term."""
    if m.count < 2:
        return math.nan, math.nan
    mean = m.x / m.n
    squares = m.xx - 2 * mean * m.xn + mean**2 * m.nn
    if squares <= 1e-13 * m.xx:  # all the same, but for rounding
        return mean, mean
    cubes = m.xxx - 3 * mean * m.xxn + 3 * mean**2 * m.xnn - mean**3 * m.nnn
    t, skew = float(special.stdtrit(m.count - 1, 1 - _TAIL)), min(max(cubes / squares**1.5, -1), 1)
    error, shift = math.sqrt(squares * m.count / (m.count - 1)) / m.n, skew * (2 * _NORMAL**2 + 1) / 6
    return mean - (t + max(-shift, 0)) * error, mean + (t + max(shift, 0)) * error


def throughput_interval(delivered: Moments, failures: Clusters) -> tuple[float, float]:
    """In bits a chip. Where few attempts fail, or few succeed, their rate says more than the spread seen."""
    low, high = mean_interval(delivered)
    successes = failures.bits - failures.errors
    if delivered.count >= 2 and successes and min(failures.errors, successes) < _FEW:
        scale, (least, most) = delivered.x / delivered.n * failures.bits / successes, rate_interval(failures)
        low, high = min(low, scale * (1 - most)), max(high, scale * (1 - least))
    return max(low, 0.0), high
