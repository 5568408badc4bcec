"""The arithmetic of 95% intervals: for rates whose failures are rare and come in clusters, and for means.

Both kinds rest on m independent units, which are frames, batches or replications. For a rate, a unit has e errors in
b bits; E = Σe and B = Σb are the totals, and p = E / B is the rate. For a mean, a unit has a total x and a weight n,
and μ = Σx / Σn is the mean. Below, t is the 97.5% quantile of Student's distribution with m − 1 degrees of freedom,
and z = 1.96 is that of the normal distribution.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from scipy import special

from netsim.stats.tally import Clusters, Moments

_TAIL = 0.025  # the probability that each end of a 95% interval leaves outside
_NORMAL_QUANTILE = 1.96  # z
UNSEEN_EVENTS = -math.log(_TAIL)  # 3.69: with this many Poisson events expected, 2.5% of all runs see none

# The next two, like the cube and the m / 4 in `_missed_cluster`, are netsim's own choices, and are not derived from any
# theory. What supports them is the coverage that benchmarks/intervals.py measures, and docs/intervals.md lists.
# With this many clusters seen, the missed cluster's size is the geometric mean of its two extremes.
_CLUSTERS_TO_TRUST = 3
# The same for the effective number of clusters, where a few of them hold most errors and the small ones tell little.
_EFFECTIVE_CLUSTERS_TO_TRUST = 5

_BER_OF_GUESSING = 0.5
_NEAR_GUESSING = 0.4  # above this measured rate, the upper end may exceed the rate of guessing
_LEAST_VARIANCE = 1e-9  # a gamma distribution needs a variance above 0
_DECIMALS_OF_A_COUNT = 6  # a lower end such as 1e-70 errors is shown as 0
_ROUNDING_ERROR = 1e-13  # of a sum of squares, relative to its size


class Interval(NamedTuple):
    """The two ends of a 95% interval."""

    low: float
    high: float

    def extended_to(self, low: float, high: float) -> "Interval":
        """The shortest interval that holds both this one and the one from `low` to `high`."""
        return Interval(min(self.low, low), max(self.high, high))

    def clipped(self, *, least: float, most: float | None, measured: float) -> "Interval":
        """Cut to the values that the metric can take, which always include the measured one.

        `most` is None if the metric has no upper limit.
        """
        low = max(self.low, min(least, measured))
        if most is None:
            return Interval(low, self.high)
        high = min(self.high, max(most, measured))
        return Interval(low, high)


NO_INTERVAL = Interval(math.nan, math.nan)


def _student_quantile(units: int) -> float:
    """t, for m = `units`."""
    return float(special.stdtrit(units - 1, 1 - _TAIL))


def student_factor(units: int) -> float:
    """t / z: how much wider an interval has to be, because its variance was measured between only so many units."""
    return _student_quantile(units) / float(special.ndtri(1 - _TAIL))


def _gamma_quantile(probability: float, *, mean: float, variance: float) -> float:
    """A quantile of the gamma distribution with the shape mean² / variance and the scale variance / mean."""
    shape = mean * mean / variance
    return float(special.gammaincinv(shape, probability)) * variance / mean


def variance_of_errors(clusters: Clusters) -> float:
    """The variance of the error count E, as measured between the units: V = m / (m − 1) · Σ (e − p b)²."""
    errors = clusters.errors
    bits = clusters.bits
    # This is B² Σ (e − p b)², multiplied out. Its three terms nearly cancel, so they are kept as exact integers.
    scaled_squares = (
        clusters.errors_squared * bits**2
        - 2 * errors * bits * clusters.errors_by_bits
        + errors**2 * clusters.bits_squared
    )
    return scaled_squares / bits**2 * clusters.count / (clusters.count - 1)


def effective_clusters(clusters: Clusters) -> float:
    """Kish's effective number (Σe)² / Σe². So many equal clusters would vary as much as those that were seen."""
    return clusters.errors**2 / max(clusters.errors_squared, 1)


def _missed_cluster(clusters: Clusters, worst_rate: float, ruined_trials: int) -> float:
    """How many errors c the run would have gained from one more cluster, which it happened to miss.

    With many clusters seen, the missed one is as large as the largest of them. With none, it is the worst that one
    mishap can do. In between it moves from the one to the other:

        c = largest_seen^(1 − w) · largest_possible^w − E / m,  and at least 1
        w = 1 / (1 + k / 3)
        largest_possible = ruined_trials · worst_rate,  and at least largest_seen

    Here k is the number of units with errors. The errors E / m of an average unit are taken off, since the missed
    cluster would have taken its place. Where a few units hold most of the errors, so that the effective number of
    clusters k' is under m / 4, the weight w is at least 1 / (1 + (k' / 5)³). The 3 and the 5 are the numbers of
    clusters at which each weight is one half. They are choices, not results; see `_CLUSTERS_TO_TRUST`.
    """
    weight = 1 / (1 + clusters.with_errors / _CLUSTERS_TO_TRUST)
    effective = effective_clusters(clusters)
    if effective < clusters.count / 4:
        least_weight = 1 / (1 + (effective / _EFFECTIVE_CLUSTERS_TO_TRUST) ** 3)
        weight = max(weight, least_weight)

    largest_seen = max(clusters.most_errors, 1)
    largest_possible = max(ruined_trials * worst_rate, largest_seen)
    size = largest_seen ** (1 - weight) * largest_possible**weight
    errors_of_an_average_unit = clusters.errors / clusters.count
    return float(max(size - errors_of_an_average_unit, 1))


def ber_interval(
    clusters: Clusters,
    worst_rate: float = _BER_OF_GUESSING,
    least_variance: float = 0,
    ruined_trials: int | None = None,
) -> Interval:
    """The interval of a rate p = E / B whose errors come in clusters.

    The error count is taken to be gamma distributed. As in Fay and Feuer's interval for weighted Poisson sums, the
    upper end allows for one more cluster, of c errors, that the run happened to miss:

        low  = G(0.025; E, v) / B
        high = G(0.975; E + c, v + c²) / B
        v    = max(V · (t / z)², E (1 − p), least_variance)

    G(q; mean, variance) is the gamma distribution's quantile, V is `variance_of_errors`, and c is `_missed_cluster`.
    E (1 − p) is the variance that independent errors would have.

    `worst_rate` is the rate of a user who is not heard at all. It limits the upper end, unless p is above 0.4.
    `least_variance` is a lower bound on the variance of E, where longer units than these have given one.
    `ruined_trials` is how many bits one mishap can ruin (see rare_events.py); by default, one user's in one unit.
    """
    errors = clusters.errors
    bits = clusters.bits
    if not bits:
        return NO_INTERVAL
    rate = errors / bits
    if clusters.count < 2:  # one unit says nothing of the spread between units
        highest_rate = worst_rate if rate <= _BER_OF_GUESSING else 1.0
        return Interval(0.0, highest_rate)

    measured_variance = variance_of_errors(clusters) * student_factor(clusters.count) ** 2
    binomial_variance = errors * (1 - rate)
    variance = max(measured_variance, least_variance, binomial_variance, _LEAST_VARIANCE)

    low = 0.0
    if errors:
        fewest_errors = _gamma_quantile(_TAIL, mean=errors, variance=variance)
        low = round(fewest_errors, _DECIMALS_OF_A_COUNT) / bits

    if ruined_trials is None:
        ruined_trials = clusters.most_user_trials
    missed = _missed_cluster(clusters, worst_rate, ruined_trials)
    most_errors = _gamma_quantile(1 - _TAIL, mean=errors + missed, variance=variance + missed**2)
    high = most_errors / bits

    highest_rate = 1.0 if rate > _NEAR_GUESSING else worst_rate
    return Interval(min(low, rate), min(high, highest_rate))


def _clusters_of_successes(clusters: Clusters, ruined_trials: int) -> Clusters:
    """The same units, with each one's successes s = b − e in the place of its errors.

    The sums do not tell how the successes fell among the units. They are taken to lie in as few units as possible, with
    at most `ruined_trials` in each, since luck is taken to turn no more trials at once one way than the other.
    """
    successes = clusters.successes
    units_with_successes = math.ceil(successes / max(ruined_trials, 1))
    return replace(
        clusters,
        errors=successes,
        with_errors=min(clusters.count, units_with_successes),
        errors_squared=clusters.bits_squared - 2 * clusters.errors_by_bits + clusters.errors_squared,  # Σ (b − e)²
        errors_by_bits=clusters.bits_squared - clusters.errors_by_bits,  # Σ (b − e) b
        most_errors=min(ruined_trials, successes),
    )


def rate_interval(clusters: Clusters, least_variance: float = 0, ruined_trials: int | None = None) -> Interval:
    """The interval of a share of packets: `ber_interval` with a worst rate of 1.

    Above one half it is the successes that are rare. If their share has the interval (low, high), then that of the
    failures is (1 − high, 1 − low).
    """
    if ruined_trials is None:
        ruined_trials = clusters.most_user_trials
    if 2 * clusters.failures <= clusters.trials or clusters.count < 2:
        return ber_interval(clusters, worst_rate=1.0, least_variance=least_variance, ruined_trials=ruined_trials)
    successes = _clusters_of_successes(clusters, ruined_trials)
    success_rate = ber_interval(successes, worst_rate=1.0, least_variance=least_variance, ruined_trials=ruined_trials)
    return Interval(1 - success_rate.high, 1 - success_rate.low)


def _squared_residuals(moments: Moments) -> float:
    """Σ (x − μ n)². It is 0 if the units differ only by rounding."""
    mean = moments.x / moments.n
    squares = moments.xx - 2 * mean * moments.xn + mean**2 * moments.nn
    if squares > _ROUNDING_ERROR * moments.xx:
        return squares
    return 0.0


def _cubed_residuals(moments: Moments) -> float:
    """Σ (x − μ n)³."""
    mean = moments.x / moments.n
    return moments.xxx - 3 * mean * moments.xxn + 3 * mean**2 * moments.xnn - mean**3 * moments.nnn


def variance_of_total(moments: Moments) -> float:
    """The variance of the total Σx, as measured between the units: V = m / (m − 1) · Σ (x − μ n)²."""
    return _squared_residuals(moments) * moments.count / (moments.count - 1)


def mean_interval(moments: Moments, variance: float | None = None) -> Interval:
    """Student's interval for a mean μ = Σx / Σn, made longer on the side of the skew.

        low  = μ − (t + max(−δ, 0)) · √V / Σn
        high = μ + (t + max(δ, 0)) · √V / Σn
        δ    = γ (2 z² + 1) / 6
        γ    = Σ (x − μ n)³ / (Σ (x − μ n)²)^(3/2),  limited to ±1

    γ is the skewness of Σx, and δ is the first term of the Cornish–Fisher expansion. V is `variance_of_total`, unless
    a better estimate of the variance of Σx is given as `variance`.
    """
    if moments.count < 2:
        return NO_INTERVAL
    mean = moments.x / moments.n
    squares = _squared_residuals(moments)
    if not squares:
        return Interval(mean, mean)

    skewness = _cubed_residuals(moments) / squares**1.5
    skewness = min(max(skewness, -1), 1)
    shift = skewness * (2 * _NORMAL_QUANTILE**2 + 1) / 6

    if variance is None:
        variance = variance_of_total(moments)
    standard_error = math.sqrt(variance) / moments.n
    t = _student_quantile(moments.count)
    low = mean - (t + max(-shift, 0)) * standard_error
    high = mean + (t + max(shift, 0)) * standard_error
    return Interval(low, high)
