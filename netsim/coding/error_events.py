"""What a puncturing pattern does to a convolutional code's error events, the paths that leave state 0 and return.

A pattern is a mask (period, streams), true for a bit that is sent, and is repeated from the first step on. Registers
and states are those of convolutional.py.

At an Es/N0 of γ, an event that differs from the sent word in d sent bits is taken for it with the probability
Q(√(2dγ)) ≈ z^d / √(4πdγ), where z = exp(−γ). The root is near 13 wherever errors are as rare as they are here, so that

    bound = Σ over events of (wrong message bits + EVENT_COST) · z^d / (13 k)

is the union bound on the bit error rate plus EVENT_COST times that on the rate of events, which decides block errors.

Patterns are chosen by comparing bounds, so each is the same to the last digit on every machine: it is made of sums and
products in a fixed order, and z comes from decimal arithmetic instead of the C library.
"""

import bisect
import decimal
import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.compiled.jit import inlined, kernel
from netsim.phy.planes import Ints, Mask

Floats = NDArray[np.float64]

EVENT_COST = 4.0  # what an event counts for beside its wrong bits
HOPELESS = 1400  # an Es/N0 that is more than any pattern needs which can be decoded at all
_LOWEST = -3000  # like every Es/N0 here, in hundredths of a dB
_ROOT = 13
_JUDGED_BITS = 4096  # a longer block is judged by its start
_MOST_JUDGED_BITS = 65_536
_TARGET = 1e-4


class Trellis(NamedTuple):
    polynomials: tuple[int, ...]  # a generator for each stream, whose top bit takes the newest message bit
    memory: int  # also the length of the tail
    laps: int = 0  # how often every bit is sent beside what a pattern says

    def outputs(self) -> Ints:
        """For each register, a word whose i-th binary digit is stream i's bit."""
        registers = np.arange(2 << self.memory)
        words = np.zeros_like(registers)
        for stream, taps in enumerate(self.polynomials):
            words |= (np.bitwise_count(registers & taps) & 1).astype(np.int64) << stream
        return words


@inlined
def _sent_streams(pattern: Mask, step: int) -> int:
    """A word with a binary digit for each stream that is sent at this step."""
    word = 0
    for stream in range(pattern.shape[1]):
        if pattern[step % len(pattern), stream]:
            word |= 1 << stream
    return word


@kernel
def _forward(pattern: Mask, k: int, memory: int, factors: Floats, chances: Floats, costs: Floats) -> float:
    """The sum in the bound. chances[step, state] gets Σ z^d over the events under way, and costs the same with their
    wrong bits so far. Both arrays may have as few as two rows, which then take turns.
    """
    half = 1 << (memory - 1)
    chances[0] = 0
    costs[0] = 0
    total = 0.0
    for step in range(k + memory):
        factor = factors[_sent_streams(pattern, step)]
        chance, next_chance = chances[step % len(chances)], chances[(step + 1) % len(chances)]
        cost, next_cost = costs[step % len(costs)], costs[(step + 1) % len(costs)]
        chance[0] = 1  # an event can start at any step
        cost[0] = EVENT_COST
        total += cost[1] * factor[1]  # and it ends by going from state 1 to state 0
        for state in range(half):  # the message bit is right
            even, odd = 2 * state, 2 * state + 1
            next_chance[state] = chance[even] * factor[even] + chance[odd] * factor[odd]
            next_cost[state] = cost[even] * factor[even] + cost[odd] * factor[odd]
        factor, next_chance, next_cost = factor[2 * half :], next_chance[half:], next_cost[half:]
        for state in range(half):  # the message bit is wrong
            even, odd = 2 * state, 2 * state + 1
            arriving = chance[even] * factor[even] + chance[odd] * factor[odd]
            next_chance[state] = arriving
            next_cost[state] = cost[even] * factor[even] + cost[odd] * factor[odd] + arriving
        if step >= k:  # a bit of the tail cannot be wrong
            next_chance[:] = 0
            next_cost[:] = 0
    return total


@kernel
def _backward(
    pattern: Mask, k: int, memory: int, factors: Floats, chances: Floats, costs: Floats, outputs: Ints, shares: Floats
) -> None:
    """Add to `shares` by joining what `_forward` found for each step to the ways in which an event can end."""
    states, streams = 1 << memory, pattern.shape[1]
    endings, later_errors = np.zeros((2, states)), np.zeros((2, states))
    by_word = np.zeros(1 << streams)
    for step in range(k + memory - 1, -1, -1):
        factor, chance, cost = factors[_sent_streams(pattern, step)], chances[step], costs[step]
        ending, next_ending = endings[step % 2], endings[1 - step % 2]
        errors, next_errors = later_errors[step % 2], later_errors[1 - step % 2]
        next_ending[0] = 1
        next_errors[0] = 0
        ending[:] = 0
        errors[:] = 0
        by_word[:] = 0
        for wrong in range(2 if step < k else 1):
            for state in range(states):
                register = np.uint64(wrong * states + state)
                after = register >> np.uint64(1)
                onward = factor[register] * next_ending[after]
                onward_errors = factor[register] * next_errors[after] + wrong * onward
                ending[state] += onward
                errors[state] += onward_errors
                by_word[np.uint64(outputs[register])] += cost[state] * onward + chance[state] * onward_errors
        for word in range(len(by_word)):
            for stream in range(streams):
                if word >> stream & 1:
                    shares[step % len(pattern), stream] += by_word[word]


@functools.cache
def _z(snr: int) -> float:
    exact = decimal.Context(prec=17, rounding=decimal.ROUND_HALF_EVEN, traps=[])
    ratio = exact.power(10, exact.divide(snr, 1000))
    return float(exact.exp(exact.minus(ratio)))


@functools.lru_cache(maxsize=8)
def _outputs(trellis: Trellis) -> Ints:
    return trellis.outputs()


@functools.lru_cache(maxsize=8)
def _distances(trellis: Trellis) -> Ints:
    """(word of sent streams, register): what a branch adds to d."""
    outputs = trellis.outputs()
    sent = np.arange(1 << len(trellis.polynomials))[:, None]
    return np.bitwise_count(outputs & sent) + trellis.laps * np.bitwise_count(outputs).astype(np.int64)


@functools.lru_cache(maxsize=32)
def _factors(trellis: Trellis, snr: int) -> Floats:
    """(word of sent streams, register): what a branch multiplies z^d by."""
    powers = [1.0]
    for _ in range(len(trellis.polynomials) * (trellis.laps + 1)):
        powers.append(powers[-1] * _z(snr))
    return np.array(powers)[_distances(trellis)]


def bound(trellis: Trellis, pattern: Mask, k: int, snr: int) -> float:
    """The bound for a block of k message bits."""
    chances, costs = np.empty((2, 2, 1 << trellis.memory))
    return _forward(pattern, k, trellis.memory, _factors(trellis, snr), chances, costs) / (_ROOT * k)


def shares_of_bound(trellis: Trellis, pattern: Mask, k: int, snr: int) -> Floats:
    """For each bit of the pattern, sent or not, how much of the bound's sum is from events in which it differs.

    Sending the bit multiplies that share by z, and leaving it out divides it by z.
    """
    chances, costs = np.empty((2, k + trellis.memory + 1, 1 << trellis.memory))
    factors = _factors(trellis, snr)
    shares = np.zeros(pattern.shape)
    _forward(pattern, k, trellis.memory, factors, chances, costs)
    _backward(pattern, k, trellis.memory, factors, chances, costs, _outputs(trellis), shares)
    return shares


def judged_bits(trellis: Trellis, pattern: Mask, k: int) -> int:
    """How much of a block's start stands for all of it. Near the rate 1, that takes a few of the redundant bits."""
    redundant = int(np.count_nonzero(pattern)) - len(pattern) + trellis.laps * pattern.size
    spacing = len(pattern) // max(redundant, 1)
    return min(k, max(4 * spacing, _JUDGED_BITS), _MOST_JUDGED_BITS)


def needed_snr(trellis: Trellis, pattern: Mask, k: int) -> int:
    """The Es/N0, in hundredths of a dB, at which the bound falls to its target; at most HOPELESS."""
    k = judged_bits(trellis, pattern, k)
    snrs = range(_LOWEST, HOPELESS)
    return _LOWEST + bisect.bisect_left(snrs, True, key=lambda snr: bound(trellis, pattern, k, snr) <= _TARGET)


@kernel
def _hides_a_message(pattern: Mask, k: int, memory: int, outputs: Ints) -> bool:
    """Gaussian elimination, step by step, of the messages whose sent bits are all zero so far.

    Their registers form a vector space, in whose basis hidden[i] is the one with the top digit i, or else 0.
    """
    hidden = np.zeros(memory + 1, np.int64)
    for step in range(k + memory):
        hidden[memory] = 1 << memory if step < k else 0
        for stream in range(pattern.shape[1]):
            if not pattern[step % len(pattern), stream]:
                continue
            pivot = 0
            for top in range(memory + 1):
                if outputs[hidden[top]] >> stream & 1:
                    if pivot:
                        hidden[top] ^= pivot
                    else:
                        pivot = hidden[top]
                        hidden[top] = 0
        if hidden[0]:  # back in state 0, and nothing has shown it
            return True
        for top in range(memory):
            hidden[top] = hidden[top + 1] >> 1
    return False


def is_decodable(trellis: Trellis, pattern: Mask, k: int) -> bool:
    """Whether any two messages of k bits differ in a bit that is sent."""
    return not _hides_a_message(pattern, k, trellis.memory, _outputs(trellis))


@kernel
def _has_silent_loop(pattern: Mask, memory: int, outputs: Ints) -> bool:
    """Follow the paths that send only zeros and keep out of state 0, until a period ends no more of them."""
    states = 1 << memory
    reached = np.ones((2, states), np.bool_)
    reached[:, 0] = False
    count, step = states, 0
    while np.count_nonzero(reached[step % 2]) < count:
        count = int(np.count_nonzero(reached[step % 2]))
        for _ in range(len(pattern)):
            sent, before, after = _sent_streams(pattern, step), reached[step % 2], reached[1 - step % 2]
            after[:] = False
            for register in range(2, 2 * states):
                if before[register & (states - 1)] and not outputs[register] & sent:
                    after[register >> 1] = True
            step += 1
    return count > 0


def is_catastrophic(trellis: Trellis, pattern: Mask) -> bool:
    """Whether messages that differ without end can differ in only a few sent bits."""
    return _has_silent_loop(pattern, trellis.memory, _outputs(trellis))
