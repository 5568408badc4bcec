"""Widening intervals where a queue or a plug-in remembers for longer than a frame or a batch lasts.

Such short units are correlated, so the spread between them is too small. It is therefore compared with the spread
between *long units*, which are replications or long stretches of a run. V_short and V_long are the variances of a
metric's numerator as measured between the two kinds of unit, and M is the number of long units.

*Memory* here means such correlation over time. The constants below (0.8, 4, 1.2 and 2) are netsim's own choices, and
are not derived from any theory. What supports them is the coverage that benchmarks/intervals.py measures for queues
and for a plug-in with state, which docs/intervals.md lists.
"""

import math

from netsim.stats.intervals import Interval, mean_interval, student_factor, variance_of_errors, variance_of_total
from netsim.stats.pool import LongUnits
from netsim.stats.tally import Clusters, Moments

# This is few standard deviations, since a memory that is missed does more harm than one that is imagined.
_DEVIATIONS_THAT_SHOW_MEMORY = 0.8

_QUEUE_SLOPE_OF_ONE_RUN = 4.0
_QUEUE_SLOPE_OF_REPLICATIONS = 1.2  # several replications are less likely to have all had a short queue
_MOST_WIDENING_FOR_A_QUEUE = 2.0


def shows_memory(long_units: LongUnits, short_variance: float) -> bool:
    """Whether the long units vary more than independent short ones would make them.

        V_long > (1 + 0.8 · √(2 / (M − 1))) · V_short

    The root is the relative standard deviation of a variance that is measured between M normal values.
    """
    excess_by_chance = _DEVIATIONS_THAT_SHOW_MEMORY * math.sqrt(2 / (long_units.moments.count - 1))
    return variance_of_total(long_units.moments) > (1 + excess_by_chance) * short_variance


def _corrected_long_variance(long_units: LongUnits, short_variance: float) -> float:
    """V_long between replications, and V_long + max(V_long − V_short, 0) between stretches of a run.

    Neighbouring stretches are still correlated, so even they show too little of a long memory. To make up for that,
    what they add to the short units' variance is counted twice.
    """
    long_variance = variance_of_total(long_units.moments)
    if long_units.are_replications:
        return long_variance
    return long_variance + max(long_variance - short_variance, 0)


def least_variance_of_errors(clusters: Clusters, long_units: LongUnits | None) -> float:
    """A lower bound on the variance of a rate's error count. It is 0 unless the long units show a memory.

    The bound is the corrected V_long, times the square of Student's factor for M units.
    """
    if long_units is None or clusters.count <= long_units.moments.count:
        return 0.0
    short_variance = variance_of_errors(clusters)
    if not shows_memory(long_units, short_variance):
        return 0.0
    return _corrected_long_variance(long_units, short_variance) * student_factor(long_units.moments.count) ** 2


def mean_interval_with_memory(moments: Moments, long_units: LongUnits | None, *, is_sure_to_remember: bool) -> Interval:
    """`mean_interval` over the short units, extended to the one over the long units if there is a memory.

    With `is_sure_to_remember`, the memory is taken for granted and does not have to show in the counts.
    """
    interval = mean_interval(moments)
    if long_units is None:
        return interval
    short_variance = variance_of_total(moments)
    if not is_sure_to_remember and not shows_memory(long_units, short_variance):
        return interval
    long_interval = mean_interval(long_units.moments, _corrected_long_variance(long_units, short_variance))
    return interval.extended_to(long_interval.low, long_interval.high)


def widened_for_a_queue(interval: Interval, mean: float, replications: int) -> Interval:
    """Move the upper end further out, since a queue that happened to stay short shows a low mean and a low spread.

    With h = high − mean, the upper end becomes

        mean + h · min(1 + slope · h / mean, 2)

    The slope is 4 for a single run, and 1.2 for several replications.
    """
    if mean <= 0:
        return interval
    slope = _QUEUE_SLOPE_OF_ONE_RUN if replications == 1 else _QUEUE_SLOPE_OF_REPLICATIONS
    upper_width = interval.high - mean
    widening = min(1 + slope * upper_width / mean, _MOST_WIDENING_FOR_A_QUEUE)
    return Interval(interval.low, mean + widening * upper_width)
