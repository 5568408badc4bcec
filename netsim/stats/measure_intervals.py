"""The 95% interval of a measure, which is a quantity that a plug-in reports.

netsim knows nothing of a measure but its values. One whose values were all 0 or 1, which are called flags, is treated
as a rate. Any other is treated as a mean.
"""

import math

from netsim.stats import older_counts
from netsim.stats.intervals import NO_INTERVAL, UNSEEN_EVENTS, Interval, rate_interval, variance_of_total
from netsim.stats.long_memory import (
    least_variance_of_errors,
    mean_interval_with_memory,
    shows_memory,
    widened_for_a_queue,
)
from netsim.stats.pool import Pool
from netsim.stats.rare_events import mishap_can_fill_a_unit, trials_ruined_by_a_mishap
from netsim.stats.tally import Clusters, Moments, Tally, Values


def measure_interval(pool: Pool, name: str, moments: Moments) -> Interval:
    """The interval of the measure `name`, whose sums over the pool's units are `moments`."""
    values = _values_of(pool.total, name)
    if values.are_flags:
        return _interval_of_flags(pool, name, moments)
    return _interval_of_amounts(pool, name, moments, values)


def _values_of(total: Tally, name: str) -> Values:
    """What is known of the measure's single values, or is likely where older counts do not tell."""
    if total.older_frames or name not in total.values:
        return older_counts.likely_values(total.measures[name])
    return total.values[name]


def _interval_of_flags(pool: Pool, name: str, moments: Moments) -> Interval:
    """`rate_interval`, with each value as a trial, and each 1 as a failure."""
    users = pool.conditions.users
    values_per_unit = moments.n / moments.count
    values_per_frame = moments.n / pool.total.frames
    clusters = _flags_as_clusters(moments, user_values_per_unit=math.ceil(values_per_unit / users))
    ruined_values = trials_ruined_by_a_mishap(clusters, pool, user_trials_per_frame=math.ceil(values_per_frame / users))

    # A mishap cannot ruin more values than there are. A measure that is taken once a frame has only one value at
    # stake in a frame, however many users there are.
    values_at_stake = values_per_unit if mishap_can_fill_a_unit(pool) else values_per_frame
    ruined_values = min(ruined_values, math.ceil(values_at_stake))

    least_variance = least_variance_of_errors(clusters, pool.long_units(name))
    return rate_interval(clusters, least_variance, ruined_trials=ruined_values)


def _flags_as_clusters(moments: Moments, user_values_per_unit: int) -> Clusters:
    """The sums of a measure of flags as those of a rate. A unit has x ones among its n values.

    The moments do not say how many units had a 1, nor how many the worst unit had. The first is estimated as
    (Σx)² / Σx², which is exact if those units had equally many. The second is estimated as Σx³ / Σx², a mean that
    leans toward the largest.
    """
    clusters = Clusters(
        count=moments.count,
        errors=round(moments.x),
        bits=round(moments.n),
        errors_squared=round(moments.xx),
        errors_by_bits=round(moments.xn),
        bits_squared=round(moments.nn),
        most_user_bits=user_values_per_unit,
    )
    if moments.x:
        clusters.with_errors = round(moments.x**2 / moments.xx)
        clusters.most_errors = math.ceil(moments.xxx / moments.xx)
    return clusters


def _interval_of_amounts(pool: Pool, name: str, moments: Moments, values: Values) -> Interval:
    """`mean_interval_with_memory`, extended because the extreme values may be commoner than they seemed.

    If 3.69 more of the N values had been the lowest or the highest one, the mean μ would have been

        μ − (3.69 / N) (μ − lowest)   or   μ + (3.69 / N) (highest − μ)
    """
    if moments.count < 2:
        return NO_INTERVAL
    mean = moments.x / moments.n
    sources_have_queues = not pool.conditions.is_saturated
    long_units = pool.long_units(name)
    interval = mean_interval_with_memory(moments, long_units, is_sure_to_remember=sources_have_queues)

    # A measure that shows a memory where there are queues may well be a queue's length, or follow it.
    if sources_have_queues and long_units is not None and shows_memory(long_units, variance_of_total(moments)):
        interval = widened_for_a_queue(interval, mean, replications=len(pool.tallies))

    extremes_are_known = math.isfinite(values.highest - values.lowest)
    if extremes_are_known:
        unseen_share = UNSEEN_EVENTS / moments.n
        interval = interval.extended_to(
            low=mean - unseen_share * (mean - values.lowest),
            high=mean + unseen_share * (values.highest - mean),
        )
    return _clipped_to_likely_range(interval, mean, values)


def _clipped_to_likely_range(interval: Interval, mean: float, values: Values) -> Interval:
    """A measure is taken to keep its sign, and to stay within 0 to 1, if all its values did."""
    if values.lowest >= 0:
        least = 0.0
        most = 1.0 if values.highest <= 1 else None
    else:
        least = -math.inf
        most = 0.0 if values.highest <= 0 else None
    return interval.clipped(least=least, most=most, measured=mean)
