"""The arithmetic of 95% intervals: for rates whose failures are rare and come in clusters, and for means.

For a rate, the error count is taken as gamma distributed, with the variance measured between independent units
(frames, batches or replications). As in Fay and Feuer's interval for weighted Poisson sums, the upper end allows for
one more cluster that the run happened to miss. With many clusters seen, that one is as large as the largest of them;
with none, it is the worst that one mishap can do; in between it moves from the one to the other.
"""

import math
from dataclasses import replace

from scipy import special

from netsim.stats.tally import Clusters, Moments

Interval = tuple[float, float]

_TAIL = 0.025
_NORMAL = 1.96
UNSEEN_EVENTS = -math.log(_TAIL)  # 3.69: with this many events expected, 2.5% of all runs see none
_CLUSTERS_TO_TRUST = 3  # with this many seen, the missed cluster's size is the geometric mean of its two extremes
_EFFECTIVE_TO_TRUST = 5  # the same where a few clusters hold most of the errors, and the small ones tell little


def student_factor(units: int) -> float:
    """How much wider an interval is for a variance that was measured between so few units."""
    return float(special.stdtrit(units - 1, 1 - _TAIL) / special.ndtri(1 - _TAIL))


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    return float(special.gammaincinv(mean * mean / variance, probability)) * variance / mean


def variance_of_errors(clusters: Clusters) -> float:
    """Of the total count, from Σ (e − rate · b)² over the units. Its terms nearly cancel, so they stay whole."""
    errors = clusters.errors
    bits = clusters.bits
    spread = clusters.errors_squared * bits**2 - 2 * errors * bits * clusters.errors_by_bits
    spread += errors**2 * clusters.bits_squared
    return spread / bits**2 * clusters.count / (clusters.count - 1)


def _missed_cluster(clusters: Clusters, worst_rate: float) -> float:
    caution = 1 / (1 + clusters.with_errors / _CLUSTERS_TO_TRUST)
    # Kish's count: this many equal clusters would vary as much as those that were seen.
    effective = clusters.errors**2 / max(clusters.errors_squared, 1)
    if effective < clusters.count / 4:
        caution = max(caution, 1 / (1 + (effective / _EFFECTIVE_TO_TRUST) ** 3))
    largest_seen = max(clusters.most_errors, 1)
    largest_possible = max(clusters.most_user_bits * worst_rate, largest_seen)
    size = largest_seen ** (1 - caution) * largest_possible**caution
    return float(max(size - clusters.errors / clusters.count, 1))  # it would have taken the place of an average unit


def ber_interval(clusters: Clusters, worst_rate: float = 0.5, least_variance: float = 0) -> Interval:
    """`worst_rate` is that of a user who is not heard at all. `least_variance` is of the count of errors."""
    errors = clusters.errors
    bits = clusters.bits
    if not bits:
        return math.nan, math.nan
    ber = errors / bits
    if clusters.count < 2:  # one unit says nothing of the spread between units
        return 0.0, worst_rate if ber <= 0.5 else 1.0
    measured = variance_of_errors(clusters) * student_factor(clusters.count) ** 2
    variance = max(measured, least_variance, errors * (1 - ber), 1e-9)
    missed = _missed_cluster(clusters, worst_rate)
    low = round(_gamma_quantile(errors, variance, _TAIL), 6) / bits if errors else 0.0  # 1e-70 is just 0
    high = _gamma_quantile(errors + missed, variance + missed**2, 1 - _TAIL) / bits
    return min(low, ber), min(high, 1.0 if ber > 0.4 else worst_rate)


def rate_interval(clusters: Clusters, least_variance: float = 0) -> Interval:
    """For a share of packets. Above one half it is the successes that are rare."""
    if 2 * clusters.errors <= clusters.bits or clusters.count < 2:
        return ber_interval(clusters, 1.0, least_variance)
    successes = clusters.bits - clusters.errors
    of_successes = replace(
        clusters,
        errors=successes,
        with_errors=min(clusters.count, math.ceil(successes / max(clusters.most_user_bits, 1))),
        errors_squared=clusters.bits_squared - 2 * clusters.errors_by_bits + clusters.errors_squared,
        errors_by_bits=clusters.bits_squared - clusters.errors_by_bits,
        most_errors=min(clusters.most_user_bits, successes),
    )
    low, high = ber_interval(of_successes, 1.0, least_variance)
    return 1 - high, 1 - low


def _squares(moments: Moments) -> float:
    """Σ (x − mean · n)² over the units; 0 if they are all the same but for rounding."""
    mean = moments.x / moments.n
    squares = moments.xx - 2 * mean * moments.xn + mean**2 * moments.nn
    return squares if squares > 1e-13 * moments.xx else 0.0


def variance_of_total(moments: Moments) -> float:
    return _squares(moments) * moments.count / (moments.count - 1)


def mean_interval(moments: Moments, variance: float | None = None) -> Interval:
    """Student's interval for Σx / Σn, made longer on the side of the skew by its first Cornish–Fisher term.

    `variance` is that of Σx, where a better estimate is at hand than the spread between these units.
    """
    if moments.count < 2:
        return math.nan, math.nan
    mean = moments.x / moments.n
    squares = _squares(moments)
    if not squares:
        return mean, mean
    cubes = moments.xxx - 3 * mean * moments.xxn + 3 * mean**2 * moments.xnn - mean**3 * moments.nnn
    skew = min(max(cubes / squares**1.5, -1), 1)
    shift = skew * (2 * _NORMAL**2 + 1) / 6
    t = float(special.stdtrit(moments.count - 1, 1 - _TAIL))
    error = math.sqrt(variance_of_total(moments) if variance is None else variance) / moments.n
    return mean - (t + max(-shift, 0)) * error, mean + (t + max(shift, 0)) * error
