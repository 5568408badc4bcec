"""Whether a result is still changing with the length of the run. More replications cannot make such a one precise."""

import math

from netsim.stats.intervals import Interval
from netsim.stats.pool import Pool
from netsim.stats.tally import SIXTHS

_LEAST_GROWTH = 5  # packets of one user
_WANDERING_OF_A_FULL_QUEUE = 0.1  # of its length
_SURPLUS_AT_THE_END = 0.4  # over the usual number of waiting packets
_LARGE_EDGE = 0.15  # of a run's packets or frames; a smaller start or end changes its means by a few percent only
_NEARLY_EMPTY = 1.5  # packets of one user at one relay
_NEARLY_FULL = 0.8  # of the buffers' room

_LEAST_SHARE = 0.05  # a smaller change in a metric is not worth a word
_STEADY_CLIMB = 0.5  # from the first third to the last; a stable queue that starts empty climbs by less
# Differences that chance does not explain, as multiples of half the width of the whole run's interval.
_BETWEEN_THIRDS = 3.5
_WITHOUT_THE_START = 1.5


def growing_queues(pool: Pool) -> list[str]:
    """The sources whose queues grew by more than their idle time could have served."""
    total = pool.total
    conditions = pool.conditions
    replications = len(pool.tallies)
    if not conditions.has_queues or conditions.is_saturated or not total.frames:
        return []
    if total.older_frames:
        return ["the sources"] if _ended_with_long_queues(pool) else []
    frames_with_work = sum(total.frames - backlog.idle_frames for backlog in total.backlogs.values())
    served_per_frame = (total.finished - total.dropped) / max(frames_with_work, 1)
    growing = []
    for source, backlog in total.backlogs.items():
        growth = backlog.late - backlog.early
        least: float = _LEAST_GROWTH * replications
        if total.dropped:
            least = max(least, _WANDERING_OF_A_FULL_QUEUE * backlog.late)
        # That growth took two thirds of the run. So the whole run's is half as much again, and twice leaves a margin.
        if growth >= least and 2 * growth >= backlog.idle_frames * served_per_frame:
            growing.append(source)
    return growing


def _ended_with_long_queues(pool: Pool) -> bool:
    """For older counts, which have only the number at the end. Little's law gives the usual number."""
    total = pool.total
    usual = total.latency_chips / total.chips
    at_the_end = (total.created - total.finished) / len(pool.tallies)
    return at_the_end - usual >= max(_LEAST_GROWTH * pool.conditions.users, _SURPLUS_AT_THE_END * usual)


def many_left_under_way(pool: Pool) -> bool:
    """Whether the run began many more packets than it finished. After a warm-up, the two differ by chance too."""
    total = pool.total
    by_chance = 2 * math.sqrt(pool.conditions.users * total.sent_earlier)  # users' packets can move together
    return total.piled_up > max(_LARGE_EDGE * total.sent, by_chance)


def _buffers_doubled(pool: Pool) -> bool:
    least = _LEAST_GROWTH * len(pool.tallies)
    return any(each.late - each.early >= max(least, each.early) for each in pool.total.backlogs.values())


def _too_short_for_its_buffers(pool: Pool) -> bool:
    """A buffer that stays nearly empty or nearly full settles at once. One in between wanders, and takes long."""
    conditions = pool.conditions
    total = pool.total
    if not conditions.frames_to_settle or not conditions.most_under_way:
        return False
    replications = len(pool.tallies)
    at_the_end = (total.created - total.finished) / replications - conditions.users  # each source holds one more
    on_average = (total.latency_chips + total.failed_chips) / total.chips - conditions.users  # by Little's law
    nearly_empty = _NEARLY_EMPTY * conditions.users * conditions.relays
    wanders = nearly_empty <= max(at_the_end, on_average) <= _NEARLY_FULL * conditions.most_under_way
    left_to_settle = conditions.frames_to_settle * math.exp(-conditions.warmup_frames / conditions.frames_to_settle)
    return wanders and left_to_settle > _LARGE_EDGE * total.frames / replications


def buffers_still_fill(pool: Pool) -> bool:
    """Whether packets were piling up at the relays."""
    conditions = pool.conditions
    if not conditions.has_queues or not pool.total.frames:
        return False
    piled_up_at_relays = pool.total.piled_up / len(pool.tallies) - conditions.users  # a source may hold one to retry
    if many_left_under_way(pool) and piled_up_at_relays >= _LEAST_GROWTH:
        return True
    if not conditions.is_saturated:  # `growing_queues` counts a user's packets at relays too
        return False
    return _buffers_doubled(pool) if conditions.has_own_protocol else _too_short_for_its_buffers(pool)


def _differ(first: float, second: float, whole: float, noise: float, least_share: float = _LEAST_SHARE) -> bool:
    return abs(second - first) > max(noise, least_share * abs(whole))


def _relative_half_width(value: float, interval: Interval) -> float:
    low, high = interval
    return (high - low) / 2 / abs(value) if value else float("inf")


def still_changes(pool: Pool, metric: str, value: float, interval: Interval) -> bool:
    """Whether the last third of the run differs from the middle one."""
    if pool.conditions.follows_a_script:
        return False
    whole = pool.stretch(metric, 0, SIXTHS).value
    middle = pool.stretch(metric, 2, 4).value
    last = pool.stretch(metric, 4, SIXTHS).value
    return _differ(middle, last, whole, _BETWEEN_THIRDS * _relative_half_width(value, interval) * abs(whole))


def start_still_shows(pool: Pool, metric: str, value: float, interval: Interval) -> bool:
    """Whether the metric is another without the first third of the run, in which the queues were filling."""
    if pool.conditions.follows_a_script or not pool.conditions.has_queues:
        return False
    if pool.conditions.is_saturated and pool.conditions.has_own_protocol and metric != "mean_latency_s":
        return False  # a protocol of the user's own may be learning, and then its start belongs to the result
    whole = pool.stretch(metric, 0, SIXTHS).value
    half_width = _relative_half_width(value, interval) * abs(whole)
    later = pool.stretch(metric, 2, SIXTHS).value
    if _differ(whole, later, whole, _WITHOUT_THE_START * half_width):
        return True
    # Large buffers fill through the whole run, which shows sooner between its two ends.
    first = pool.stretch(metric, 0, 2).value
    last = pool.stretch(metric, 4, SIXTHS).value
    return _differ(first, last, whole, _BETWEEN_THIRDS * half_width, _STEADY_CLIMB)


def drifts(pool: Pool, metric: str, value: float, interval: Interval) -> bool:
    if growing_queues(pool) or buffers_still_fill(pool):
        return True
    return still_changes(pool, metric, value, interval) or start_still_shows(pool, metric, value, interval)
