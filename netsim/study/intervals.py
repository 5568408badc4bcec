"""A 95% interval for a BER whose errors are rare and come in clusters.

The error count is taken as gamma distributed, with the variance measured between independent stretches of the run
(frames, batches or replications). As in Fay and Feuer's interval for weighted Poisson sums, the upper end allows for
one more cluster that the run happened to miss. With many clusters seen, that one is as large as the largest of them;
with none, it is a user who loses half its bits for a whole stretch; in between it moves from the one to the other.
"""

import math

from scipy import special

from netsim.log.tally import Clusters

_TAIL = 0.025
_CLUSTERS_TO_TRUST = 3  # with this many seen, the missed cluster's size is the geometric mean of its two extremes
_EFFECTIVE_TO_TRUST = 5  # the same where a few clusters hold most of the errors, and the small ones tell little


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    return float(special.gammaincinv(mean * mean / variance, probability)) * variance / mean


def ber_interval(clusters: Clusters) -> tuple[float, float]:
    count, errors, bits = clusters.count, clusters.errors, clusters.bits
    if not bits:
        return math.nan, math.nan
    ber = errors / bits
    worst = 0.5 if ber <= 0.5 else 1.0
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
    ruined = max(clusters.most_user_bits / 2, clusters.most_errors, 1)
    missed = max(clusters.most_errors, 1) ** (1 - caution) * ruined**caution
    missed = max(missed - errors / count, 1)  # it would have taken the place of an average one
    low = round(_gamma_quantile(errors, variance, _TAIL), 6) / bits if errors else 0.0  # 1e-70 is just 0
    high = _gamma_quantile(errors + missed, variance + missed**2, 1 - _TAIL) / bits
    return min(low, ber), min(high, 1.0 if ber > 0.4 else worst)
