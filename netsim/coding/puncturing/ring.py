"""The ring that netsim chooses for a convolutional code: the bits that a packet sends, and those that follow later.

A ring lists all positions step · streams + stream of the code word. An *even* ring has one stream's bits after the
other's, each evenly spread over the steps. It is used unless the union bound finds another clearly better.
"""

import numpy as np

from netsim.coding.bit_reversal import bit_reversed_order
from netsim.coding.puncturing.decodability import is_decodable
from netsim.coding.puncturing.patterns import pattern_of_ring
from netsim.coding.puncturing.search import search
from netsim.coding.puncturing.union_bound import needed_snr
from netsim.coding.trellis import Trellis
from netsim.phy.planes import Ints

# By how much an even ring may fall short of the search's pattern and still be used, in hundredths of a dB. The default
# code gets all that is allowed, so that its results stay comparable. The others keep a margin for what the search
# misses.
_DEFAULT_CODE = (0o133, 0o171)
_DEFAULT_CODE_ALLOWANCE = 50
_ALLOWANCE = 15

_NEGLIGIBLE_GAP = 5  # two ways of repeating count as equally good, if they differ by no more hundredths of a dB
_MANY_LAPS = 100  # with so many laps of the ring, even a whole lap is worth less than that gap


def even_ring(trellis: Trellis, k: int) -> Ints:
    """The even ring for k message bits, with the streams in the given order, except that delayed ones come last."""
    given_order = list(range(trellis.streams))
    return _stream_by_stream(_undelayed_first(trellis, given_order), steps=k + trellis.memory)


def chosen_ring(trellis: Trellis, k: int, n: int) -> Ints:
    """A ring whose first n bits make a good code, and as good a code in whichever order the generators are given."""
    length = (k + trellis.memory) * trellis.streams
    if n % length == 0:  # every bit is sent equally often
        return even_ring(trellis, k)
    if n > length:
        return _repeating_ring(trellis, k, n)
    return _punctured_ring(trellis, k, n)


def _most_taps_first(trellis: Trellis) -> list[int]:
    """The streams, starting with the one whose generator has the most taps, since that adds the most distance."""

    def rank(stream: int) -> tuple[int, int]:
        polynomial = trellis.polynomials[stream]
        return -polynomial.bit_count(), polynomial

    return sorted(range(trellis.streams), key=rank)


def _undelayed_first(trellis: Trellis, order: list[int]) -> list[int]:
    """The streams whose generators take the newest message bit, and then the others. Both keep their order."""

    def is_delayed(stream: int) -> bool:
        return (trellis.polynomials[stream] >> trellis.memory) == 0

    return sorted(order, key=is_delayed)


def _stream_by_stream(order: list[int], steps: int) -> Ints:
    """The even ring with its streams in this order."""
    streams = len(order)
    spread_steps = bit_reversed_order(steps)
    return np.concatenate([spread_steps * streams + stream for stream in order])


def _repeating_ring(trellis: Trellis, k: int, n: int) -> Ints:
    """The ring for a packet that is longer than the code word, so that its start is sent once more than its end.

    The streams keep their given order where that makes no difference. Otherwise that with the most taps comes first.
    """
    as_given = even_ring(trellis, k)
    by_taps = _stream_by_stream(_most_taps_first(trellis), steps=k + trellis.memory)
    laps, further_bits = divmod(n, len(as_given))
    if laps >= _MANY_LAPS or np.array_equal(as_given, by_taps):
        return as_given

    with_laps = trellis._replace(laps=laps)
    snr_as_given = needed_snr(with_laps, pattern_of_ring(as_given, further_bits, trellis.streams), k)
    snr_by_taps = needed_snr(with_laps, pattern_of_ring(by_taps, further_bits, trellis.streams), k)
    if abs(snr_as_given - snr_by_taps) <= _NEGLIGIBLE_GAP:
        return as_given
    return by_taps


def _punctured_ring(trellis: Trellis, k: int, n: int) -> Ints:
    """The ring for a packet that is shorter than the code word.

    It is an even ring, unless the search finds clearly better bits, which then go to its front.
    """
    # Patterns are judged with their streams sorted, so that not even a rounding error depends on the given order.
    by_taps = _most_taps_first(trellis)
    sorted_trellis = Trellis(tuple(trellis.polynomials[stream] for stream in by_taps), trellis.memory)
    found = search(sorted_trellis, k, n)
    allowance = _DEFAULT_CODE_ALLOWANCE if sorted_trellis.polynomials == _DEFAULT_CODE else _ALLOWANCE
    acceptable_snr = needed_snr(sorted_trellis, found, k) + allowance

    # The generators are first tried in ascending order, as most tables list them.
    ascending = sorted(by_taps, key=lambda stream: trellis.polynomials[stream])
    orders = [by_taps] if ascending == by_taps else [ascending, by_taps]
    for order in orders:
        even = _stream_by_stream(_undelayed_first(trellis, order), steps=k + trellis.memory)
        even_pattern = pattern_of_ring(even, n, trellis.streams).take(by_taps, axis=1)
        if needed_snr(sorted_trellis, even_pattern, k) <= acceptable_snr:
            return even

    # From here on, `even` is the ring in the order `by_taps`. Unlike the search's pattern it can always be decoded,
    # because each bit of its whole first stream gives away one more message bit.
    if not is_decodable(sorted_trellis, found, k):
        return even
    is_sent = found.take(np.argsort(by_taps), axis=1).ravel()  # with the streams back in their given order
    unsent_bits = even[~is_sent[even]]
    return np.concatenate([np.flatnonzero(is_sent), unsent_bits])
