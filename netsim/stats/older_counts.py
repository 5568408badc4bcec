"""What formats 1 and 2 did not count, worked out from what they did count, as far as that goes.

They lack the number of packets that were sent, which Eb/N0 needs. They also lack the sixths of a run, and the single
values of a measure.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from netsim.stats.conditions import Conditions
from netsim.stats.tally import ENOUGH_REPLICATIONS, Moments, Tally, Values

_EBN0_TOLERANCE = 10**0.01  # 0.1 dB, as a factor
_LATENCIES_IN_A_FULL_WARM_UP = 3  # a warm-up that lasts for so many mean latencies has reached the steady state
_MEMORY_PER_SQUARED_WAIT = 10  # a queue whose packets wait for w frames remembers for about 10 w² frames
_ROUNDING_ERROR = 1e-9  # of a product of sums, relative to its size


class _Bounds(NamedTuple):
    """What is known of a number of packets."""

    least: int
    most: int


def _sent_and_finished(tally: Tally, conditions: Conditions) -> _Bounds:
    """How many of the finished packets were sent. One that d heard was sent; one that it never heard may not be."""
    if not conditions.may_give_up_unsent:
        return _Bounds(least=tally.served, most=tally.served)
    most_never_heard = min(tally.corrupted, tally.unheard_attempts(conditions.payload_bits))
    return _Bounds(least=tally.served - most_never_heard, most=tally.served)


def _sent_and_pending(tally: Tally, conditions: Conditions) -> _Bounds:
    """How many of the pending packets were sent. The others were still waiting for their first turn."""
    if conditions.is_saturated and conditions.sends_at_once:
        return _Bounds(least=tally.pending, most=tally.pending)

    most = tally.pending
    if conditions.most_under_way is not None:
        most = min(most, conditions.most_under_way)
    if conditions.sends_at_once:
        # A pending packet that was sent has then failed an attempt, and not one that finished a packet.
        most = min(most, tally.attempts - tally.served)

    least = 0
    if conditions.is_saturated:  # each source holds only one packet, so any others have been sent to relays
        least = max(tally.pending - conditions.users, 0)
    return _Bounds(least=min(least, most), most=most)


def _mean_latency_in_frames(tally: Tally) -> float:
    """It is infinite if no packet was delivered."""
    if not tally.delivered:
        return math.inf
    mean_latency_chips = tally.latency_chips / tally.delivered
    mean_frame_chips = tally.chips / tally.frames
    return mean_latency_chips / mean_frame_chips


def with_packets_sent(tally: Tally, conditions: Conditions) -> Tally:
    """One replication's older counts, with bounds on the packets that it sent for the first time.

    That number is at least `sent`, and at most `sent + perhaps_sent`. It is the packets that were sent and are
    finished, plus those that were sent and are pending, less those that had been sent during the warm-up.
    """
    if tally.sent and not tally.perhaps_sent:  # a run's own log has given the exact number
        return tally
    finished = _sent_and_finished(tally, conditions)
    pending = _sent_and_pending(tally, conditions)

    if conditions.warmup_frames >= _LATENCIES_IN_A_FULL_WARM_UP * _mean_latency_in_frames(tally):
        # About as many were under way when counting began as when it ended, so the two cancel.
        return replace(
            tally, sent=finished.least, perhaps_sent=finished.most - finished.least, sent_earlier=pending.most
        )

    most_sent_in_the_warm_up = conditions.users * conditions.warmup_frames
    if conditions.most_under_way is not None:
        most_sent_in_the_warm_up = min(most_sent_in_the_warm_up, conditions.most_under_way)
    least = max(finished.least + pending.least - most_sent_in_the_warm_up, 0)
    most = finished.most + pending.most
    return replace(tally, sent=least, perhaps_sent=most - least)


def packets_sent(tally: Tally, conditions: Conditions) -> float:
    """The number of packets that were sent. For older counts it is an estimate, or NaN if they allow none.

    The estimate puts Eb/N0 at most 0.1 dB off, wherever the truth lies between its bounds. Of all such numbers it is
    the nearest to the attempts that d heard, which the older release used. So a figure that was right stays as it was.
    """
    if not tally.older_frames:
        return tally.sent
    least = tally.sent
    most = tally.sent + tally.perhaps_sent
    attempts_heard = tally.bits / max(conditions.payload_bits, 1)
    if least == attempts_heard == most:
        return most

    # The estimates between these two are within the tolerance of both bounds.
    lowest_safe = max(most / _EBN0_TOLERANCE, least)
    highest_safe = min(least * _EBN0_TOLERANCE, most)
    if lowest_safe > highest_safe:
        return math.nan

    # After a full warm-up, the packets under way at the start and at the end cancel only up to chance. The factor of
    # `users` allows for all users' packets moving together.
    difference_by_chance = math.sqrt(conditions.users * tally.sent_earlier)
    if difference_by_chance > (_EBN0_TOLERANCE - 1) * most:
        return math.nan
    return min(max(attempts_heard, lowest_safe), highest_safe)


def lacks_latency_interval(total: Tally, replications: int, conditions: Conditions) -> bool:
    """Whether there are only a few older replications, whose batches are shorter than their queues' memory."""
    sources_have_queues = conditions.has_queues and not conditions.is_saturated
    if not total.older_frames or not sources_have_queues:
        return False
    is_cut_into_stretches = replications == 1 and bool(total.sixths)  # a single run's tables allow that
    if replications >= ENOUGH_REPLICATIONS or is_cut_into_stretches:
        return False
    if total.latency.count < 2:  # a newer run would have no interval either
        return False
    wait_frames = max(_mean_latency_in_frames(total) - 1, 0)  # one frame of the latency is the sending itself
    memory_frames = _MEMORY_PER_SQUARED_WAIT * wait_frames**2
    batch_frames = total.frames / total.throughput.count
    return memory_frames > batch_frames


def likely_values(moments: Moments) -> Values:
    """A guess at a measure's single values: flags, or else positive numbers, unless its sums rule that out."""
    if _could_be_of_flags(moments):
        return Values(lowest=0.0, highest=1.0, are_flags=True)
    if _could_be_of_positive_values(moments):
        return Values(lowest=0.0, highest=math.inf, are_flags=False)
    return Values(lowest=-math.inf, highest=math.inf, are_flags=False)


def _could_be_of_flags(moments: Moments) -> bool:
    """The sum x of a unit's n flags is a whole number from 0 to n. So Σx and Σx² are whole, and Σx ≤ Σx² ≤ Σxn."""
    if not float(moments.x).is_integer() or not float(moments.xx).is_integer():
        return False
    if moments.x == 0:  # then every flag was 0, whereas other values could have cancelled
        return moments.xx == 0 and moments.xn >= 0
    return 0 < moments.x <= moments.xx <= moments.xn


def _could_be_of_positive_values(moments: Moments) -> bool:
    """If no unit's total x is negative, Cauchy and Schwarz's inequality gives Σx · Σx³ ≥ (Σx²)²."""
    return moments.x > 0 and moments.x * moments.xxx >= moments.xx**2 * (1 - _ROUNDING_ERROR)
