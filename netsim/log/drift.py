"""Whether a result is still changing with the length of the run. More replications cannot make such a one precise."""

from netsim.log.intervals import Interval
from netsim.log.pool import Pool
from netsim.log.tally import SIXTHS

_LEAST_GROWTH = 5  # packets in one user's queue
_LEAST_SHARE = 0.05  # a smaller change in a metric is not worth a word
_STEADY_CLIMB = 0.5  # from the first third to the last; a stable queue that starts empty climbs by less
# In half-widths of the whole run's interval. Each is about three or four standard errors of the difference it judges.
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
        if total.dropped:  # a full queue wanders a little below its limit
            least = max(least, backlog.late / 10)
        # The middles of the first and the last third are two thirds of the run apart, and some margin is left.
        if growth >= least and 2 * growth >= backlog.idle_frames * served_per_frame:
            growing.append(source)
    return growing


def _ended_with_long_queues(pool: Pool) -> bool:
    """For older counts, which have only the number at the end. Little's law gives the usual number."""
    total = pool.total
    usual = total.latency_chips / total.chips
    at_the_end = (total.created - total.finished) / len(pool.tallies)
    return at_the_end - usual >= max(_LEAST_GROWTH * pool.conditions.users, 0.4 * usual)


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
    if pool.conditions.is_saturated and pool.conditions.most_under_way is None and metric != "mean_latency_s":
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
    if growing_queues(pool):
        return True
    return still_changes(pool, metric, value, interval) or start_still_shows(pool, metric, value, interval)
