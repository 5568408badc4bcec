"""The search for a good way to send n of a convolutional code's bits, judged by the bound of union_bound.py.

1. Find good patterns with short periods, at rates just above and below the block's (periodic.py).
2. Repeat each over the block, and add the most useful bits or drop the least useful ones until n are sent.
3. Improve the best of these by exchanging bits, which matters in a short block and at rates near 1 (exchanges.py).

For a long block that would take too long. It repeats a *section* of a few hundred steps, made by the first two steps.
"""

import math
from fractions import Fraction

import numpy as np

from netsim.coding.puncturing.exchanges import Candidate, improved, judged
from netsim.coding.puncturing.patterns import pattern_of_bits, repeated
from netsim.coding.puncturing.periodic import good_periodic_patterns
from netsim.coding.puncturing.union_bound import bound, judged_bits, needed_snr, shares_of_bound
from netsim.coding.trellis import Trellis
from netsim.phy.planes import Mask

_DENSITY_NEAR_ONE = Fraction(6, 5)
_INDEPENDENT_STEPS = 64  # bits that are about this many steps apart share few events, so they can be chosen at once

# An exchange takes a time in proportion to the block's steps. So a block gets a budget of exchanges times steps.
_EXCHANGE_BUDGET = 30_000
_LEAST_STEPS_CHARGED = 64

_LONGEST_SHORT_BLOCK = 1024  # in steps
_LONGEST_SECTION = 512  # in steps
_SECTION_TRIAL_BITS = 2 * _LONGEST_SECTION  # a section is judged in a block of so many message bits


def search(trellis: Trellis, k: int, n: int) -> Mask:
    """A good pattern (k + memory, streams) that sends n bits. n is at least the number of steps, and not all bits."""
    steps = k + trellis.memory
    starts = _starting_patterns(trellis, density=Fraction(n, steps))
    if steps <= _LONGEST_SHORT_BLOCK:
        return _search_short_block(trellis, starts, k, n)
    return _search_long_block(trellis, starts, k, n)


def _starting_patterns(trellis: Trellis, density: Fraction) -> list[Candidate]:
    starts = good_periodic_patterns(trellis, density)
    if density < _DENSITY_NEAR_ONE:
        # One whole stream is a poor code by itself, but a few further bits can make it the best. So those bits are
        # chosen at the SNR that the best other start needs.
        snr = min(start.snr for start in starts)
        for stream in range(trellis.streams):
            whole_stream = pattern_of_bits([stream], period=1, streams=trellis.streams)
            starts.append(Candidate(whole_stream, snr))
    return starts


def _search_short_block(trellis: Trellis, starts: list[Candidate], k: int, n: int) -> Mask:
    steps = k + trellis.memory
    blocks = [_fitted(trellis, start, steps=steps, sent_bits=n, k=k) for start in starts]
    best = min(blocks, key=lambda block: block.snr)
    exchanges = _EXCHANGE_BUDGET // max(steps, _LEAST_STEPS_CHARGED)
    return improved(trellis, best, k, exchanges=exchanges, avoid_catastrophic=False).pattern


def _search_long_block(trellis: Trellis, starts: list[Candidate], k: int, n: int) -> Mask:
    steps = k + trellis.memory
    density = Fraction(n, steps)
    sections = []
    for start in starts:
        section_steps = _section_steps(len(start.pattern), density)
        sent_bits = math.floor(section_steps * density)
        sections.append(_fitted(trellis, start, steps=section_steps, sent_bits=sent_bits, k=_SECTION_TRIAL_BITS))
    best = min(sections, key=lambda section: section.snr)
    block = _laid_over_block(best.pattern, steps, n)
    if density >= 1 + Fraction(1, _LONGEST_SECTION):
        return block

    # No section has a redundant bit, so it takes a much longer trial block to tell them apart.
    trial_k = judged_bits(trellis, block, k)
    trial_steps = trial_k + trellis.memory
    trial_n = math.floor(trial_steps * density)
    snr = needed_snr(trellis, block, k)

    def bound_in_trial_block(section: Candidate) -> float:
        return bound(trellis, _laid_over_block(section.pattern, trial_steps, trial_n), trial_k, snr)

    best = min(sections, key=bound_in_trial_block)
    return _laid_over_block(best.pattern, steps, n)


def _fitted(trellis: Trellis, start: Candidate, *, steps: int, sent_bits: int, k: int) -> Candidate:
    """A periodic pattern, repeated over `steps` and brought to `sent_bits`. It is judged in a block of k message bits.

    Each pass cuts the pattern into stretches, and adds the most useful bit of each, or drops the least useful one.
    """
    pattern = repeated(start.pattern, steps)
    missing = sent_bits - int(pattern.sum())
    while missing != 0:
        shares = shares_of_bound(trellis, pattern, k, start.snr)
        is_adding = missing > 0
        if is_adding:
            merits = np.where(pattern, -np.inf, np.nan_to_num(shares))
        else:
            merits = np.where(pattern, np.nan_to_num(-shares), -np.inf)
        stretches = min(abs(missing), math.ceil(steps / _INDEPENDENT_STEPS))
        for stretch in np.array_split(np.arange(pattern.size), stretches):
            chosen_bit = stretch[merits.flat[stretch].argmax()]
            pattern.flat[chosen_bit] = is_adding
        missing = sent_bits - int(pattern.sum())
    return judged(trellis, pattern, k)


def _section_steps(period: int, density: Fraction) -> int:
    """A section's length: the multiple of the period in which a whole number of bits gets nearest to `density`."""

    def density_reached(steps: int) -> Fraction:
        return Fraction(math.floor(steps * density), steps)

    lengths = range(_LONGEST_SECTION // 2, _LONGEST_SECTION + 1)
    whole_periods = [steps for steps in lengths if steps % period == 0]
    return max(whole_periods, key=density_reached)


def _laid_over_block(section: Mask, steps: int, n: int) -> Mask:
    """A pattern (steps, streams) that repeats the section, and sends n bits."""
    # The block ends in an unfinished section. The section is rotated so that this has the fewest bits, which are never
    # more than its share. So the block does not get more than n.
    unfinished_steps = steps % len(section)
    bits_up_to = np.cumsum(np.tile(section.sum(axis=1), 2))
    every_step = np.arange(len(section))
    bits_following = bits_up_to[every_step + unfinished_steps] - bits_up_to[every_step]
    first_step = bits_following.argmin() + 1
    pattern = repeated(np.roll(section, -first_step, axis=0), steps)

    # The bits to spare are spread evenly, since a further bit never does harm.
    spare = n - int(pattern.sum())
    if spare > 0:
        unsent = np.flatnonzero(~pattern)
        pattern.flat[unsent[np.arange(spare) * len(unsent) // spare]] = True
    return pattern
