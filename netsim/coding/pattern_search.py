"""The search for a good way to send n of a convolutional code's bits, judged by the bound of error_events.py.

1. Find good patterns of short periods, at rates just above and below the block's.
2. Repeat each over the block, and add the most useful bits or drop the least useful ones until n are sent.
3. Improve the best of these by exchanging bits, which matters in a short block and at rates near 1.

A long block repeats a section that was made in this way.
"""

import functools
import itertools
import math
import random
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from netsim.coding.error_events import (
    HOPELESS,
    Trellis,
    bound,
    is_catastrophic,
    judged_bits,
    needed_snr,
    shares_of_bound,
)
from netsim.phy.planes import Mask

_PERIODS = (range(1, 3), range(3, 5), range(5, 9), range(9, 17))  # the nearest rates of each range are tried
_LONGEST_PERIOD = 128  # of the one further pattern, for rates that those periods do not reach
_FURTHEST = Fraction(1, 20)  # how far a pattern's rate may be from the block's, as a share of it
_NEAR_ONE = Fraction(6, 5)  # bits a step
_TRIAL_BITS = 96  # a period is judged in a block of at least this many message bits
_MOST_LISTED = 256  # all patterns of a period are tried, if there are no more than this
_STARTS = 48  # otherwise the exchanges start from the best of so many random ones
_EXCHANGES = 150
_EXCHANGED_STEPS = 30_000  # a whole block's exchanges times its steps
_SETBACK = 1.3  # an exchange may raise the bound by this factor, so that the search can leave a local minimum
_APART = 64  # bits that are about this many steps apart share few events, and are chosen at once
_LONGEST_WHOLE = 1024  # in steps
_SECTION = 512


class _Found(NamedTuple):
    pattern: Mask
    snr: int  # what it needs, in hundredths of a dB


def search(trellis: Trellis, k: int, n: int) -> Mask:
    """(steps, streams), with n bits set: at least as many as there are steps, and not all."""
    steps = k + trellis.memory
    density = Fraction(n, steps)
    periodic = [_best_periodic(trellis, period, count) for period, count in _nearby_rates(density)]
    if density < _NEAR_ONE:  # one whole stream is a poor code by itself, but a few further bits can make it the best
        streams = len(trellis.polynomials)
        snr = min(each.snr for each in periodic)
        periodic += [_Found(_with_bits((1, streams), [stream]), snr) for stream in range(streams)]
    if steps <= _LONGEST_WHOLE:
        blocks = [_fitted(trellis, each, steps, n, k) for each in periodic]
        best = min(blocks, key=lambda found: found.snr)
        return _improved(trellis, best, k, _EXCHANGED_STEPS // max(steps, 64), repeats=False).pattern

    sections = []
    for each in periodic:
        length = _section_length(len(each.pattern), density)
        count = math.floor(length * density)
        sections.append(_fitted(trellis, each, length, count, 2 * _SECTION))
    best = min(sections, key=lambda found: found.snr)
    block = _laid_over(best.pattern, steps, n)
    if density >= 1 + Fraction(1, _SECTION):
        return block

    # No section has a redundant bit, so it takes much more of the block to tell them apart.
    length = judged_bits(trellis, block, k)
    snr = needed_snr(trellis, block, k)
    shorter = length + trellis.memory
    count = math.floor(shorter * density)
    best = min(sections, key=lambda found: bound(trellis, _laid_over(found.pattern, shorter, count), length, snr))
    return _laid_over(best.pattern, steps, n)


def repeated(pattern: Mask, steps: int) -> Mask:
    """(steps, streams), from a pattern (period, streams)."""
    return np.tile(pattern, (math.ceil(steps / len(pattern)), 1))[:steps]


def _nearby_rates(density: Fraction) -> list[tuple[int, int]]:
    """Periods and their numbers of bits, for about `density` bits a step."""
    rates = []
    for periods in _PERIODS:
        for rounded in (math.floor, math.ceil):
            options = [(period, rounded(period * density)) for period in periods]
            period, count = min(options, key=lambda rate: abs(Fraction(rate[1], rate[0]) - density))
            if abs(Fraction(count, period) - density) <= _FURTHEST * density:
                rates.append((period, count))
    if density > 1:
        period = math.ceil(1 / (density - 1))
        if _PERIODS[-1][-1] < period <= _LONGEST_PERIOD:
            rates.append((period, period + 1))
    return list(dict.fromkeys(rates))


@functools.lru_cache(maxsize=1024)
def _best_periodic(trellis: Trellis, period: int, count: int) -> _Found:
    """The best pattern that is found with `count` bits in a period."""
    shape = period, len(trellis.polynomials)
    k = period * max(math.ceil(_TRIAL_BITS / period), 3)
    size = math.prod(shape)
    lists_all = math.comb(size, count) <= _MOST_LISTED
    if lists_all:
        patterns = [_with_bits(shape, list(bits)) for bits in itertools.combinations(range(size), count)]
    else:
        draws = random.Random(0)
        patterns = [_random_pattern(shape, count, draws) for _ in range(_STARTS)]
    # A trial block is too short to show the whole harm of a catastrophic pattern.
    patterns = [each for each in patterns if not is_catastrophic(trellis, each)] or patterns

    best = _Found(patterns[0], needed_snr(trellis, patterns[0], k))
    for _ in range(2):  # the second time, at an SNR that suits the good ones
        pattern = min(patterns, key=functools.partial(bound, trellis, k=k, snr=best.snr))
        best = _Found(pattern, needed_snr(trellis, pattern, k))
    if lists_all:
        return best
    return _improved(trellis, best, k, _EXCHANGES, repeats=count > period)


def _with_bits(shape: tuple[int, int], bits: list[int]) -> Mask:
    pattern = np.zeros(shape, bool)
    pattern.flat[bits] = True
    return pattern


def _random_pattern(shape: tuple[int, int], count: int, draws: random.Random) -> Mask:
    """Random streams, with the bits shared evenly between the steps. Only `random()` is the same in every Python."""
    period, streams = shape
    bits = []
    for step in range(period):
        share = (step + 1) * count // period - step * count // period
        shuffled = sorted(range(streams), key=lambda _: draws.random())
        bits += [step * streams + stream for stream in shuffled[:share]]
    return _with_bits(shape, bits)


def _improved(trellis: Trellis, start: _Found, k: int, exchanges: int, *, repeats: bool) -> _Found:
    """The best pattern on a walk of exchanges. One that `repeats` is not exchanged for a catastrophic one."""
    draws = random.Random(0)
    best = start
    current = start.pattern
    least = current_bound = bound(trellis, current, k, best.snr)
    for turn in range(exchanges * _effort(trellis)):
        trial = _exchanged(trellis, current, k, best.snr, draws, adds_first=turn % 2 == 0)
        trial_bound = bound(trellis, trial, k, best.snr)
        if not trial_bound < _SETBACK * current_bound or (repeats and is_catastrophic(trellis, trial)):
            continue
        current = trial
        current_bound = trial_bound
        if trial_bound < least:
            best = _Found(trial, best.snr)
            if trial_bound < least / 2 or best.snr == HOPELESS:
                best = _Found(trial, needed_snr(trellis, trial, k))
            least = current_bound = bound(trellis, trial, k, best.snr)
    return _Found(best.pattern, needed_snr(trellis, best.pattern, k))


def _effort(trellis: Trellis) -> int:
    """More streams give more patterns to try, and fewer states leave the time for it."""
    affordable = max(128 >> trellis.memory, 1)
    return min(len(trellis.polynomials) - 1, affordable)


def _exchanged(trellis: Trellis, pattern: Mask, k: int, snr: int, draws: random.Random, *, adds_first: bool) -> Mask:
    """Add a random bit and drop the least useful one, or drop a random bit and add the most useful one."""
    sent, unsent = np.flatnonzero(pattern), np.flatnonzero(~pattern)
    trial = pattern.copy()
    if adds_first:
        trial.flat[unsent[int(draws.random() * len(unsent))]] = True
        shares = shares_of_bound(trellis, trial, k, snr)
        trial.flat[sent[shares.flat[sent].argmin()]] = False
    else:
        trial.flat[sent[int(draws.random() * len(sent))]] = False
        shares = shares_of_bound(trellis, trial, k, snr)
        trial.flat[unsent[shares.flat[unsent].argmax()]] = True
    return trial


def _fitted(trellis: Trellis, periodic: _Found, steps: int, count: int, k: int) -> _Found:
    """A periodic pattern over so many steps, brought to `count` bits. It is judged in a block of k message bits."""
    pattern = repeated(periodic.pattern, steps)
    while missing := count - int(pattern.sum()):
        shares = shares_of_bound(trellis, pattern, k, periodic.snr)
        adding = missing > 0
        merits = np.where(pattern == adding, -np.inf, np.nan_to_num(shares if adding else -shares))
        stretches = min(abs(missing), math.ceil(steps / _APART))
        for bits in np.array_split(np.arange(pattern.size), stretches):
            pattern.flat[bits[merits.flat[bits].argmax()]] = adding
    return _Found(pattern, needed_snr(trellis, pattern, k))


def _section_length(period: int, density: Fraction) -> int:
    """The whole number of periods that leaves the least of `density` unused."""
    lengths = [length for length in range(_SECTION // 2, _SECTION + 1) if length % period == 0]
    return max(lengths, key=lambda length: Fraction(math.floor(length * density), length))


def _laid_over(section: Mask, steps: int, n: int) -> Mask:
    """A section repeated over a block. Bits to spare are spread evenly, since a further bit never does harm."""
    # The section starts where the last, unfinished one has the fewest bits, which is never more than its share.
    so_far = np.cumsum(np.tile(section.sum(axis=1), 2))
    starts = np.arange(len(section))
    unfinished = so_far[starts + steps % len(section)] - so_far[starts]
    pattern = repeated(np.roll(section, -1 - unfinished.argmin(), axis=0), steps)
    missing = n - int(pattern.sum())
    unsent = np.flatnonzero(~pattern)
    pattern.flat[unsent[np.arange(missing) * len(unsent) // max(missing, 1)]] = True
    return pattern
