"""What formats 1 and 2 did not count, worked out from what they did, as far as that goes."""

import math
from collections.abc import Sequence
from dataclasses import replace

from netsim.log.conditions import Conditions
from netsim.log.tally import Moments, Tally, Values

_EBN0_TOLERANCE_DB = 0.1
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


def with_packets_sent(tally: Tally, conditions: Conditions) -> Tally:
    """For one replication's counts. A run's own log gives the exact number, which then stands."""
    if tally.sent and not tally.perhaps_sent:
        return tally
    least_finished, most_finished = _sent_and_finished(tally, conditions)
    least_pending, most_pending = _sent_and_pending(tally, conditions)
    least = least_finished + least_pending
    return replace(tally, sent=least, perhaps_sent=most_finished + most_pending - least)


def packets_sent(tally: Tally) -> float:
    """The middle of what the counts allow, or NaN if that could put Eb/N0 more than 0.1 dB off."""
    if not tally.perhaps_sent:
        return tally.sent
    middle = math.sqrt(tally.sent * (tally.sent + tally.perhaps_sent))
    is_close = tally.sent > 0 and 10 * math.log10(middle / tally.sent) <= _EBN0_TOLERANCE_DB
    return middle if is_close else math.nan


def lacks_latency_interval(tallies: Sequence[Tally], conditions: Conditions) -> bool:
    """Whether there is only one older replication, whose batches are shorter than its queues' memory."""
    if len(tallies) != 1 or conditions.is_saturated or not conditions.has_queues:
        return False
    (tally,) = tallies
    if not tally.older_frames or tally.sixths or tally.latency.count < 2:
        return False
    frame_chips = tally.chips / tally.frames
    wait_frames = max(tally.latency_chips / tally.delivered / frame_chips - 1, 0)
    return _MEMORY_PER_SQUARED_WAIT * wait_frames**2 > tally.frames / tally.throughput.count


def likely_values(moments: Moments) -> Values:
    """A measure's values were not noted, but the units' sums show whether they can have been flags, or all positive."""
    is_whole = float(moments.x).is_integer() and float(moments.xx).is_integer()
    if is_whole and 0 <= moments.x <= moments.xx <= moments.xn and (moments.x > 0 or moments.xx == 0):
        return Values(0.0, 1.0, are_flags=True)
    # Cauchy and Schwarz's inequality holds for these sums if no unit's total is negative.
    is_positive = moments.x > 0 and moments.x * moments.xxx >= moments.xx**2 * (1 - 1e-9)
    return Values(0.0 if is_positive else -math.inf, math.inf, are_flags=False)
