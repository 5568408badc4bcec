"""The union bound by which puncturing patterns are judged. trellis.py explains the S states and the branches r.

An *error event* is a path that leaves state 0 and returns to it. Say that it has w wrong message bits, and differs from
the sent word in d of the bits that are sent. At an Es/N0 of γ it is taken for that word with the probability

    Q(√(2dγ)) ≈ z^d / √(4πdγ),     where z = exp(−γ).

The root is near 13 wherever errors are as rare as they are here. So for a block of k message bits,

    bound = Σ over events of (w + EVENT_COST) · z^d / (13 k)

is the union bound on the bit error rate, plus EVENT_COST times that on the rate of events, which decides block errors.

Patterns are chosen by comparing bounds, so a bound has to be the same to the last digit on every machine. It is made of
sums and products in a fixed order, and z comes from decimal arithmetic instead of the C library. For the same reason,
every `snr` in this package is an Es/N0 in whole hundredths of a dB.
"""

import bisect
import decimal
import functools

import numpy as np

from netsim.coding.puncturing.patterns import sent_streams
from netsim.coding.trellis import Trellis, branch_labels
from netsim.compiled.jit import kernel
from netsim.phy.planes import Floats, Ints, Mask

EVENT_COST = 4.0  # an event counts for so many wrong bits, beside its own
HOPELESS_SNR = 1400  # any pattern that can be decoded at all needs less than this
_LOWEST_SNR = -3000
_SNR_PER_DECADE = 1000  # 10 dB
_TYPICAL_ROOT = 13  # √(4πdγ)
_TARGET = 1e-4  # the bound that a pattern has to reach

# A long block is judged by its start, which has about this many message bits.
_USUAL_JUDGED_BITS = 4096
_MOST_JUDGED_BITS = 65_536
_LEAST_JUDGED_REDUNDANT_BITS = 4


def bound(trellis: Trellis, pattern: Mask, k: int, snr: int) -> float:
    """The bound for a block of k message bits."""
    chances, costs = np.empty((2, 2, 1 << trellis.memory))
    total = _sum_forward(pattern, k, trellis.memory, _branch_factors(trellis, snr), chances, costs)
    return total / (_TYPICAL_ROOT * k)


def shares_of_bound(trellis: Trellis, pattern: Mask, k: int, snr: int) -> Floats:
    """For each bit of the pattern, sent or not, the share of the bound's sum from the events that differ in this bit.

    The result has the pattern's shape. Sending a bit multiplies its share by z, and leaving it out divides it by z.
    """
    steps = k + trellis.memory
    chances, costs = np.empty((2, steps + 1, 1 << trellis.memory))
    factors = _branch_factors(trellis, snr)
    shares = np.zeros(pattern.shape)
    _sum_forward(pattern, k, trellis.memory, factors, chances, costs)
    _add_shares_backward(pattern, k, trellis.memory, factors, chances, costs, branch_labels(trellis), shares)
    return shares


def needed_snr(trellis: Trellis, pattern: Mask, k: int) -> int:
    """The least SNR at which the bound reaches its target, or HOPELESS_SNR if it does not."""
    judged = judged_bits(trellis, pattern, k)

    def is_enough(snr: int) -> bool:
        return bound(trellis, pattern, judged, snr) <= _TARGET

    return _LOWEST_SNR + bisect.bisect_left(range(_LOWEST_SNR, HOPELESS_SNR), True, key=is_enough)


def judged_bits(trellis: Trellis, pattern: Mask, k: int) -> int:
    """How many of a block's k message bits stand for all of it.

    Near the rate 1 the redundant bits are far apart, and the judged start has to be long enough to hold a few of them.
    """
    period = len(pattern)
    sent_bits = int(np.count_nonzero(pattern)) + trellis.laps * pattern.size
    redundant_bits = sent_bits - period
    steps_per_redundant_bit = period // max(redundant_bits, 1)
    wanted = max(_LEAST_JUDGED_REDUNDANT_BITS * steps_per_redundant_bit, _USUAL_JUDGED_BITS)
    return min(k, wanted, _MOST_JUDGED_BITS)


@functools.cache
def _z(snr: int) -> float:
    """z = exp(−γ), the same on every machine."""
    arithmetic = decimal.Context(prec=17, rounding=decimal.ROUND_HALF_EVEN, traps=[])
    gamma = arithmetic.power(10, arithmetic.divide(snr, _SNR_PER_DECADE))
    return float(arithmetic.exp(arithmetic.minus(gamma)))


@functools.lru_cache(maxsize=8)
def _branch_distances(trellis: Trellis) -> Ints:
    """What each branch adds to d, as an array (2^streams, 2S). Its row is the step's `sent_streams`."""
    labels = branch_labels(trellis)
    every_choice_of_streams = np.arange(1 << trellis.streams)[:, None]
    from_the_pattern = np.bitwise_count(labels & every_choice_of_streams)
    from_whole_laps = trellis.laps * np.bitwise_count(labels).astype(np.int64)
    return from_the_pattern + from_whole_laps


@functools.lru_cache(maxsize=32)
def _branch_factors(trellis: Trellis, snr: int) -> Floats:
    """The factor f(r) = z^distance by which each branch multiplies z^d. Its shape is that of `_branch_distances`."""
    greatest_distance = trellis.streams * (trellis.laps + 1)
    powers_of_z = [1.0]
    for _ in range(greatest_distance):
        powers_of_z.append(powers_of_z[-1] * _z(snr))
    return np.array(powers_of_z)[_branch_distances(trellis)]


@kernel
def _sum_forward(pattern: Mask, k: int, memory: int, factors: Floats, chances: Floats, costs: Floats) -> float:
    """The sum in the bound, Σ (w + EVENT_COST) · z^d over all events.

    Over the events that are under way in state s before step t, with w and d counted so far, it finds

        chances[t, s] = A_t(s) = Σ z^d,
        costs[t, s]   = B_t(s) = Σ (w + EVENT_COST) · z^d.

    An event can start at any step, so A_t(0) = 1 and B_t(0) = EVENT_COST. Into any other state s lead the two branches
    r = 2s and r = 2s + 1, whose message bit b is 1 if s is in the upper half of the states, and else 0:

        A_(t+1)(s) = Σ_r A_t(r mod S) · f_t(r),
        B_(t+1)(s) = Σ_r B_t(r mod S) · f_t(r) + b · A_(t+1)(s).

    An event ends by the branch 1, from state 1 to state 0, so the sum is Σ_t B_t(1) · f_t(1).

    `chances` and `costs` are (steps + 1, S). If only the sum is wanted they can be (2, S), and their rows take turns.
    """
    states = 1 << memory
    half = 1 << (memory - 1)
    chances[0] = 0
    costs[0] = 0
    total = 0.0
    for step in range(k + memory):
        factor = factors[sent_streams(pattern, step)]
        chance = chances[step % len(chances)]
        next_chance = chances[(step + 1) % len(chances)]
        cost = costs[step % len(costs)]
        next_cost = costs[(step + 1) % len(costs)]

        chance[0] = 1
        cost[0] = EVENT_COST
        total += cost[1] * factor[1]

        # The lower half of the states is entered with a message bit that is right.
        for state in range(half):
            even = 2 * state
            odd = 2 * state + 1
            next_chance[state] = chance[even] * factor[even] + chance[odd] * factor[odd]
            next_cost[state] = cost[even] * factor[even] + cost[odd] * factor[odd]

        # The upper half is entered from the same states, with a message bit that is wrong.
        upper_factor = factor[states:]
        upper_chance = next_chance[half:]
        upper_cost = next_cost[half:]
        for state in range(half):
            even = 2 * state
            odd = 2 * state + 1
            arriving = chance[even] * upper_factor[even] + chance[odd] * upper_factor[odd]
            upper_chance[state] = arriving
            upper_cost[state] = cost[even] * upper_factor[even] + cost[odd] * upper_factor[odd] + arriving
        if step >= k:  # a bit of the tail cannot be wrong
            upper_chance[:] = 0
            upper_cost[:] = 0
    return total


@kernel
def _add_shares_backward(
    pattern: Mask, k: int, memory: int, factors: Floats, chances: Floats, costs: Floats, labels: Ints, shares: Floats
) -> None:
    """Add each bit's share of the sum to `shares`. `chances` and `costs` hold A and B for all steps.

    Over the ways in which an event can end from state s before step t, with w and d counted from there on, it finds

        C_t(s) = Σ z^d,
        D_t(s) = Σ w · z^d.

    In state 0 an event has ended, so C_(t+1)(0) = 1 and D_(t+1)(0) = 0. The branch r = b · S + s, with the message
    bit b, leads from s to s' = r // 2. It adds

        c = f_t(r) · C_(t+1)(s')              to C_t(s),
        e = f_t(r) · D_(t+1)(s') + b · c      to D_t(s),
        B_t(s) · c + A_t(s) · e               to the share of each of its code bits that is 1.
    """
    states = 1 << memory
    streams = pattern.shape[1]
    endings = np.zeros((2, states))  # C, in two rows that take turns
    later_errors = np.zeros((2, states))  # D, likewise
    share_by_label = np.zeros(1 << streams)
    for step in range(k + memory - 1, -1, -1):
        factor = factors[sent_streams(pattern, step)]
        chance = chances[step]
        cost = costs[step]
        ending = endings[step % 2]
        next_ending = endings[1 - step % 2]
        errors = later_errors[step % 2]
        next_errors = later_errors[1 - step % 2]

        next_ending[0] = 1
        next_errors[0] = 0
        ending[:] = 0
        errors[:] = 0
        share_by_label[:] = 0

        highest_bit = 1 if step < k else 0  # a bit of the tail cannot be wrong
        for bit in range(highest_bit + 1):
            for state in range(states):
                branch = np.uint64(bit * states + state)  # an unsigned index saves Numba's test for a negative one
                next_state = branch >> np.uint64(1)
                c = factor[branch] * next_ending[next_state]
                e = factor[branch] * next_errors[next_state] + bit * c
                ending[state] += c
                errors[state] += e
                share_by_label[np.uint64(labels[branch])] += cost[state] * c + chance[state] * e

        for label in range(len(share_by_label)):
            for stream in range(streams):
                if (label >> stream) & 1:
                    shares[step % len(pattern), stream] += share_by_label[label]
