"""Each metric's 95% interval, from the units that were counted and from what the scenario says could have been missed.

docs/intervals.md explains the rules, and benchmarks/intervals.py measures how well they cover.
"""

import math
from dataclasses import replace

from netsim.stats import older_counts
from netsim.stats.intervals import (
    UNSEEN_EVENTS,
    Interval,
    ber_interval,
    mean_interval,
    rate_interval,
    student_factor,
    variance_of_errors,
    variance_of_total,
)
from netsim.stats.pool import LongUnits, Pool
from netsim.stats.tally import Clusters, Moments, Values

_FEW = 10  # with fewer events than this, the spread between units tells too little
_NONE = (math.nan, math.nan)
_DEVIATIONS_THAT_SHOW_MEMORY = 0.8  # few, since a memory that is missed does more harm than one that is imagined

# A queue that happened to stay short shows a low mean and a low spread at once, so the upper end of its latency is
# stretched by 1 + slope · (its distance from the mean, over the mean). Several replications need less of that.
_QUEUE_SLOPE_OF_ONE_RUN = 4.0
_QUEUE_SLOPE_OF_REPLICATIONS = 1.2
_QUEUE_STRETCH_AT_MOST = 2.0


def _hull(first: Interval, second: Interval) -> Interval:
    return min(first[0], second[0]), max(first[1], second[1])


def _within(interval: Interval, mean: float, least: float, most: float | None) -> Interval:
    """Clipped to the metric's range, which always includes what was measured."""
    low, high = interval
    low = max(low, min(least, mean))
    if most is not None:
        high = min(high, max(most, mean))
    return low, high


def _long_variance(long: LongUnits, short_variance: float) -> float:
    """Neighbouring stretches of one run are still correlated, so even they show too little of a long memory.

    To make up for that, what they add to the short units' variance is counted twice.
    """
    variance = variance_of_total(long.moments)
    return variance if long.are_replications else variance + max(variance - short_variance, 0)


def _shows_memory(long: LongUnits, short_variance: float) -> bool:
    """Whether the long units vary more than independent short ones would make them, by about a standard deviation."""
    chance = _DEVIATIONS_THAT_SHOW_MEMORY * math.sqrt(2 / (long.moments.count - 1))
    return variance_of_total(long.moments) > (1 + chance) * short_variance


def _variance_with_memory(pool: Pool, metric: str, clusters: Clusters) -> float:
    long = pool.long_units(metric)
    if long is None or clusters.count <= long.moments.count or not _shows_memory(long, variance_of_errors(clusters)):
        return 0.0
    return _long_variance(long, variance_of_errors(clusters)) * student_factor(long.moments.count) ** 2


def _mean_with_memory(pool: Pool, metric: str, moments: Moments, *, is_sure_to_remember: bool = False) -> Interval:
    interval = mean_interval(moments)
    long = pool.long_units(metric)
    if long is None or not (is_sure_to_remember or _shows_memory(long, variance_of_total(moments))):
        return interval
    return _hull(interval, mean_interval(long.moments, _long_variance(long, variance_of_total(moments))))


def _has_few_events(clusters: Clusters) -> bool:
    """Failures that come in a few large clusters are few, however many they are. Successes can be the rare ones too."""
    equal_clusters = clusters.errors**2 / max(clusters.errors_squared, 1)
    return min(equal_clusters, clusters.bits - clusters.errors) < _FEW


def _with_worst_mishap(pool: Pool, clusters: Clusters, of_one_frame: int, *, lasts: bool = False) -> Clusters:
    """Sets how many trials one mishap can ruin: one user's or all users', in one frame or in a whole unit."""
    if not _has_few_events(clusters):  # then those that were seen speak for the one that was missed
        return clusters
    conditions = pool.conditions
    lasts = lasts or conditions.trouble_lasts or pool.units_are_replications
    trials = clusters.most_user_bits if lasts else min(of_one_frame, clusters.most_user_bits)
    # Where a choice does ruin all users at once, the first failure that is seen shows it.
    saw_one_outcome_only = clusters.errors in (0, clusters.bits)
    if conditions.users_share_fades or (conditions.users_share_a_choice and saw_one_outcome_only):
        trials *= conditions.users
    return replace(clusters, most_user_bits=trials)


def _ber(pool: Pool) -> Interval:
    clusters = _with_worst_mishap(pool, pool.units().clusters, pool.conditions.payload_bits)
    return ber_interval(clusters, least_variance=_variance_with_memory(pool, "ber", clusters))


def _packet_error_rate(pool: Pool) -> Interval:
    clusters = _with_worst_mishap(pool, pool.units().failures, 1)
    return rate_interval(clusters, _variance_with_memory(pool, "packet_error_rate", clusters))


def _loss_rate(pool: Pool) -> Interval:
    conditions = pool.conditions
    came_near_full = not conditions.is_saturated and 2 * pool.total.longest_queue >= conditions.queue_packets
    may_overflow = pool.total.dropped > 0 or came_near_full  # a full queue drops packets for a while
    clusters = _with_worst_mishap(pool, pool.units().losses, 1, lasts=may_overflow)
    return rate_interval(clusters, _variance_with_memory(pool, "loss_rate", clusters))


def _throughput(pool: Pool, failure_rate: Interval) -> Interval:
    """In bits a chip."""
    total = pool.total
    conditions = pool.conditions
    moments = pool.units().throughput
    if moments.count < 2:
        return _NONE
    mean = moments.x / moments.n
    sources_queue = not conditions.is_saturated
    interval = _mean_with_memory(pool, "throughput_bps", moments, is_sure_to_remember=sources_queue)

    failures = pool.units().failures
    successes = failures.bits - failures.errors
    per_packet = conditions.payload_bits / total.chips
    if not successes:
        most_successes = failures.bits * (1 - failure_rate[0]) if failures.bits else UNSEEN_EVENTS
        interval = _hull(interval, (0, most_successes * per_packet))
    elif _has_few_events(failures):
        if_none_failed = mean * failures.bits / successes
        interval = _hull(interval, (if_none_failed * (1 - failure_rate[1]), if_none_failed * (1 - failure_rate[0])))

    unseen = UNSEEN_EVENTS * conditions.optional_slot_time / total.chips
    interval = _hull(interval, (mean * (1 - unseen), mean * (1 + unseen)))
    return _within(interval, mean, 0.0, conditions.most_bits_per_chip)


def _stretched_for_a_queue(pool: Pool, interval: Interval, mean: float) -> Interval:
    low, high = interval
    if mean <= 0:
        return interval
    slope = _QUEUE_SLOPE_OF_ONE_RUN if len(pool.tallies) == 1 else _QUEUE_SLOPE_OF_REPLICATIONS
    stretch = min(1 + slope * (high - mean) / mean, _QUEUE_STRETCH_AT_MOST)
    return low, mean + stretch * (high - mean)


def _latency(pool: Pool, failure_rate: Interval) -> Interval:
    """In chips."""
    conditions = pool.conditions
    moments = pool.units().latency
    if moments.count < 2 or older_counts.lacks_latency_interval(pool.total, len(pool.tallies), conditions):
        return _NONE
    mean = moments.x / moments.n
    sources_queue = not conditions.is_saturated
    interval = _mean_with_memory(pool, "mean_latency_s", moments, is_sure_to_remember=sources_queue)
    if sources_queue and pool.long_units("mean_latency_s") is not None:
        interval = _stretched_for_a_queue(pool, interval, mean)

    failures = pool.units().failures
    if _has_few_events(failures):
        unseen_retries = failure_rate[1] - failures.errors / failures.bits
        interval = _hull(interval, (mean, mean + unseen_retries * conditions.retry_time))
    unseen = UNSEEN_EVENTS * conditions.optional_slot_time / max(pool.total.busy_frames, 1)
    interval = _hull(interval, (mean - unseen, mean + unseen))
    return _within(interval, mean, conditions.shortest_latency, conditions.longest_latency)


def _flags_as_clusters(pool: Pool, moments: Moments) -> Clusters:
    """The moments do not say how many units had an event, nor how many the worst had, so both are estimated."""
    per_user = math.ceil(moments.n / moments.count / pool.conditions.users)
    clusters = Clusters(
        count=moments.count,
        errors=round(moments.x),
        bits=round(moments.n),
        errors_squared=round(moments.xx),
        errors_by_bits=round(moments.xn),
        bits_squared=round(moments.nn),
        most_user_bits=per_user,
    )
    if moments.x:
        clusters.with_errors = round(moments.x**2 / moments.xx)  # exact if those units had equally many
        clusters.most_errors = math.ceil(moments.xxx / moments.xx)  # a mean that leans toward the largest
    per_user_and_frame = math.ceil(moments.n / pool.total.frames / pool.conditions.users)
    clusters = _with_worst_mishap(pool, clusters, per_user_and_frame)
    # A measure that is taken once a frame has one value at stake, however many users there are.
    lasts = pool.conditions.trouble_lasts or pool.units_are_replications
    at_stake = moments.n / (moments.count if lasts else pool.total.frames)
    return replace(clusters, most_user_bits=min(clusters.most_user_bits, math.ceil(at_stake)))


def _measure(pool: Pool, name: str, moments: Moments) -> Interval:
    values = pool.total.values.get(name) if not pool.total.older_frames else None
    values = values or older_counts.likely_values(pool.total.measures[name])
    if values.are_flags:
        clusters = _flags_as_clusters(pool, moments)
        return rate_interval(clusters, _variance_with_memory(pool, name, clusters))
    if moments.count < 2:
        return _NONE
    mean = moments.x / moments.n
    sources_queue = not pool.conditions.is_saturated
    interval = _mean_with_memory(pool, name, moments, is_sure_to_remember=sources_queue)
    long = pool.long_units(name)
    if (
        sources_queue and long is not None and _shows_memory(long, variance_of_total(moments))
    ):  # as a queue's length does
        interval = _stretched_for_a_queue(pool, interval, mean)
    if math.isfinite(values.highest - values.lowest):  # the extremes that were seen may be commoner than they seemed
        share = UNSEEN_EVENTS / moments.n
        interval = _hull(interval, (mean - share * (mean - values.lowest), mean + share * (values.highest - mean)))
    return _within(interval, mean, *_range_of(values))


def _range_of(values: Values) -> tuple[float, float | None]:
    """A measure is taken to keep its sign, and to stay within 0 to 1, if all its values did."""
    if values.lowest >= 0:
        return 0.0, 1.0 if values.highest <= 1 else None
    return -math.inf, 0.0 if values.highest <= 0 else None


def intervals(pool: Pool) -> dict[str, Interval]:
    """By metric, in the summary's units."""
    chip_rate_hz = pool.conditions.chip_rate_hz
    failure_rate = _packet_error_rate(pool)
    slow, fast = _throughput(pool, failure_rate)
    short, long = _latency(pool, failure_rate)
    return {
        "ber": _ber(pool),
        "packet_error_rate": failure_rate,
        "loss_rate": _loss_rate(pool),
        "throughput_bps": (slow * chip_rate_hz, fast * chip_rate_hz),
        "mean_latency_s": (short / chip_rate_hz, long / chip_rate_hz),
        **{name: _measure(pool, name, moments) for name, moments in pool.units().measures.items()},
    }
