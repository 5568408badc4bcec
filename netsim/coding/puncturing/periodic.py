"""Good puncturing patterns with short periods, from which the search for a whole block's pattern starts."""

import functools
import itertools
import math
import random
from fractions import Fraction
from typing import NamedTuple

from netsim.coding.puncturing.decodability import is_catastrophic
from netsim.coding.puncturing.exchanges import Candidate, improved, judged
from netsim.coding.puncturing.patterns import pattern_of_bits
from netsim.coding.puncturing.union_bound import bound
from netsim.coding.trellis import Trellis
from netsim.phy.planes import Mask

# From each of these ranges of periods, the nearest density below the block's and the nearest above it are tried.
_PERIOD_RANGES = (range(1, 3), range(3, 5), range(5, 9), range(9, 17))
_LONGEST_SHORT_PERIOD = max(_PERIOD_RANGES[-1])
_LONGEST_PERIOD = 128  # for the rates near 1 that those periods do not reach
_GREATEST_MISMATCH = Fraction(1, 20)  # how far a pattern's density may be from the block's, as a share of it

# A pattern is judged in a trial block with at least so many message bits and periods.
_LEAST_TRIAL_BITS = 96
_LEAST_TRIAL_PERIODS = 3

_MOST_LISTED = 256  # all patterns of a size are tried, if there are no more than this
_RANDOM_STARTS = 48  # otherwise the best of so many random ones is improved by exchanges
_EXCHANGES = 150


class PatternSize(NamedTuple):
    """The size of a periodic pattern, whose rate is period / sent_bits."""

    period: int  # in steps
    sent_bits: int  # in one period

    @property
    def density(self) -> Fraction:
        return Fraction(self.sent_bits, self.period)


def good_periodic_patterns(trellis: Trellis, density: Fraction) -> list[Candidate]:
    """The best pattern that is found for each of a few sizes that send about `density` bits a step."""
    return [_best_of_size(trellis, size) for size in _nearby_sizes(density)]


def _nearby_sizes(density: Fraction) -> list[PatternSize]:
    def mismatch(size: PatternSize) -> Fraction:
        return abs(size.density - density)

    sizes = []
    for periods in _PERIOD_RANGES:
        for rounded in (math.floor, math.ceil):
            options = [PatternSize(period, sent_bits=rounded(period * density)) for period in periods]
            nearest = min(options, key=mismatch)
            if mismatch(nearest) <= _GREATEST_MISMATCH * density and nearest not in sizes:
                sizes.append(nearest)

    # Near the rate 1, it takes a longer period to hold even one redundant bit.
    if density > 1:
        period = math.ceil(1 / (density - 1))
        if _LONGEST_SHORT_PERIOD < period <= _LONGEST_PERIOD:
            sizes.append(PatternSize(period, sent_bits=period + 1))
    return sizes


@functools.lru_cache(maxsize=1024)
def _best_of_size(trellis: Trellis, size: PatternSize) -> Candidate:
    """The best pattern of this size, or the best that is found if there are too many to try them all."""
    trial_periods = max(math.ceil(_LEAST_TRIAL_BITS / size.period), _LEAST_TRIAL_PERIODS)
    k = size.period * trial_periods
    if math.comb(size.period * trellis.streams, size.sent_bits) <= _MOST_LISTED:
        return _best_among(trellis, _all_patterns(size, trellis.streams), k)

    rng = random.Random(0)
    patterns = [_random_pattern(size, trellis.streams, rng) for _ in range(_RANDOM_STARTS)]
    start = _best_among(trellis, patterns, k)
    has_redundancy = size.sent_bits > size.period  # without it, nearly every pattern is catastrophic
    return improved(trellis, start, k, exchanges=_EXCHANGES, avoid_catastrophic=has_redundancy)


def _best_among(trellis: Trellis, patterns: list[Mask], k: int) -> Candidate:
    """The pattern with the least bound in a trial block of k message bits."""
    # A trial block is too short to show the whole harm of a catastrophic pattern, so those are the last resort.
    sound_patterns = [pattern for pattern in patterns if not is_catastrophic(trellis, pattern)]
    if sound_patterns:
        patterns = sound_patterns

    # The first comparison is at the SNR that an arbitrary pattern needs, and the second at a good pattern's.
    best = judged(trellis, patterns[0], k)
    for _ in range(2):
        bound_of = functools.partial(bound, trellis, k=k, snr=best.snr)
        best = judged(trellis, min(patterns, key=bound_of), k)
    return best


def _all_patterns(size: PatternSize, streams: int) -> list[Mask]:
    choices = itertools.combinations(range(size.period * streams), size.sent_bits)
    return [pattern_of_bits(list(bits), period=size.period, streams=streams) for bits in choices]


def _random_pattern(size: PatternSize, streams: int, rng: random.Random) -> Mask:
    """A pattern whose bits are shared evenly between the steps, and come from random streams."""
    bits = []
    for step in range(size.period):
        sent_before = step * size.sent_bits // size.period
        sent_after = (step + 1) * size.sent_bits // size.period
        shuffled_streams = sorted(range(streams), key=lambda _: rng.random())  # `shuffle` may differ between Pythons
        for stream in shuffled_streams[: sent_after - sent_before]:
            bits.append(step * streams + stream)
    return pattern_of_bits(bits, period=size.period, streams=streams)
