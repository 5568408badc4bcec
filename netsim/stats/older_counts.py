"""What formats 1 and 2 did not count, worked out from what they did, as far as that goes."""

import math
from dataclasses import replace

from netsim.stats.conditions import Conditions
from netsim.stats.tally import ENOUGH_REPLICATIONS, Moments, Tally, Values

_TOLERANCE = 10**0.01  # 0.1 dB
_LIVES_IN_A_FULL_WARM_UP = 3  # of a packet
_MEMORY_PER_SQUARED_WAIT = 10  # a queue whose packets wait for w frames remembers for about 10 w² frames


def _sent_and_finished(tally: Tally, conditions: Conditions) -> tuple[int, int]:
    """The least and the most. A packet that d heard was sent; one that it never heard may not have been."""
    decided = tally.finished - tally.dropped
    if not conditions.may_give_up_unsent:
        return decided, decided
    return decided - min(tally.corrupted, tally.unheard_attempts(conditions.payload_bits)), decided


def _sent_and_pending(tally: Tally, conditions: Conditions) -> tuple[int, int]:
    """The least and the most. The other pending packets were still waiting for their first turn."""
    pending = tally.created - tally.finished
    if conditions.is_saturated and conditions.sends_at_once:
        return pending, pending
    most = pending if conditions.most_under_way is None else min(pending, conditions.most_under_way)
    if conditions.sends_at_once:  # each of them has then failed an attempt
        most = min(most, tally.attempts - (tally.finished - tally.dropped))
    least = max(pending - conditions.users, 0) if conditions.is_saturated else 0
    return min(least, most), most


def _frames_of_a_packet(tally: Tally) -> float:
    """From creation to delivery."""
    return tally.latency_chips / tally.delivered / (tally.chips / tally.frames) if tally.delivered else math.inf


def with_packets_sent(tally: Tally, conditions: Conditions) -> Tally:
    """For one replication's counts. A run's own log gives the exact number, which then stands."""
    if tally.sent and not tally.perhaps_sent:
        return tally
    least_finished, most_finished = _sent_and_finished(tally, conditions)
    least_pending, most_pending = _sent_and_pending(tally, conditions)
    if conditions.warmup_frames >= _LIVES_IN_A_FULL_WARM_UP * _frames_of_a_packet(tally):
        # About as many were under way when counting began as when it ended, so the two cancel.
        doubt = most_finished - least_finished
        return replace(tally, sent=least_finished, perhaps_sent=doubt, sent_earlier=most_pending)
    most_earlier = conditions.users * conditions.warmup_frames
    if conditions.most_under_way is not None:
        most_earlier = min(most_earlier, conditions.most_under_way)
    least = max(least_finished + least_pending - most_earlier, 0)
    return replace(tally, sent=least, perhaps_sent=most_finished + most_pending - least)


def packets_sent(tally: Tally, conditions: Conditions) -> float:
    """A number that puts Eb/N0 at most 0.1 dB off, or NaN if the counts give none.

    Of all such numbers it is the nearest to the attempts that d heard, which the older release used. So a figure that
    was right stays.
    """
    if not tally.older_frames:
        return tally.sent
    fewest = tally.sent
    most = tally.sent + tally.perhaps_sent
    attempts_heard = tally.bits / max(conditions.payload_bits, 1)
    if fewest == attempts_heard == most:
        return most
    edges_differ_by = math.sqrt(conditions.users * tally.sent_earlier)  # by chance; users' packets can move together
    lowest_safe = max(most / _TOLERANCE, fewest)
    highest_safe = min(fewest * _TOLERANCE, most)
    if lowest_safe > highest_safe or edges_differ_by > (_TOLERANCE - 1) * most:
        return math.nan
    return min(max(attempts_heard, lowest_safe), highest_safe)


def lacks_latency_interval(total: Tally, replications: int, conditions: Conditions) -> bool:
    """Whether there are only a few older replications, whose batches are shorter than their queues' memory."""
    if replications >= ENOUGH_REPLICATIONS or conditions.is_saturated or not conditions.has_queues:
        return False
    is_cut_into_stretches = replications == 1 and bool(total.sixths)  # a run's tables allow that
    if not total.older_frames or is_cut_into_stretches or total.latency.count < 2:
        return False
    wait_frames = max(_frames_of_a_packet(total) - 1, 0)
    return _MEMORY_PER_SQUARED_WAIT * wait_frames**2 > total.frames / total.throughput.count


def likely_values(moments: Moments) -> Values:
    """A measure's values were not noted, so they are taken for flags, or for positive, unless the sums rule it out."""
    # A unit's count of flags is a whole number from 0 to its weight n, so x ≤ x² ≤ x · n.
    is_whole = float(moments.x).is_integer() and float(moments.xx).is_integer()
    if is_whole and 0 <= moments.x <= moments.xx <= moments.xn and (moments.x > 0 or moments.xx == 0):
        return Values(0.0, 1.0, are_flags=True)
    # Cauchy and Schwarz's inequality holds for these sums if no unit's total is negative.
    is_positive = moments.x > 0 and moments.x * moments.xxx >= moments.xx**2 * (1 - 1e-9)
    return Values(0.0 if is_positive else -math.inf, math.inf, are_flags=False)
