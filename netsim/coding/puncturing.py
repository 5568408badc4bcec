"""A convolutional code's ring: which of its bits a packet sends, and which follow in further transmissions.

Bit `step * streams + stream` of a code word is what a generator gives at a step.
"""

import numpy as np

from netsim.coding.base import evenly
from netsim.coding.error_events import Trellis, is_decodable, needed_snr
from netsim.coding.pattern_search import search
from netsim.phy.planes import Ints, Mask

# By how much the even pattern may fall short of the search's and still be used, in hundredths of a dB. The default code
# gets all that is allowed, so that its results stay comparable; the others keep a margin for what the search misses.
_DEFAULT_CODE = (0o133, 0o171)
_DEFAULT_CODE_ALLOWANCE = 50
_ALLOWANCE = 15
_ALIKE = 5  # two ways of repeating that are no further apart count as equally good
_MANY_LAPS = 100  # with so many, no single lap is worth that much


def even_ring(trellis: Trellis, k: int) -> Ints:
    """One generator's bits after the other's, each evenly spread."""
    given_order = list(range(len(trellis.polynomials)))
    return _stream_by_stream(_undelayed_first(trellis, given_order), k + trellis.memory)


def chosen_ring(trellis: Trellis, k: int, n: int) -> Ints:
    """A ring whose first n bits make a good code, and as good a code in whichever order the generators are given."""
    streams = len(trellis.polynomials)
    length = (k + trellis.memory) * streams
    if n % length == 0:
        return even_ring(trellis, k)

    # The generator with the most taps comes first, since it adds the most distance.
    order = sorted(range(streams), key=lambda i: (-trellis.polynomials[i].bit_count(), trellis.polynomials[i]))
    if n > length:
        return _repeating_ring(trellis, order, k, n)
    return _punctured_ring(trellis, order, k, n)


def first_bits(ring: Ints, count: int, streams: int) -> Mask:
    """(steps, streams): the first `count` bits of a ring, as a pattern."""
    sent = np.zeros(len(ring), bool)
    sent[ring[:count]] = True
    return sent.reshape(-1, streams)


def _undelayed_first(trellis: Trellis, order: list[int]) -> list[int]:
    """The streams whose generators take the newest message bit, and then the others."""
    return sorted(order, key=lambda stream: trellis.polynomials[stream] >> trellis.memory == 0)


def _stream_by_stream(order: list[int], steps: int) -> Ints:
    return np.add.outer(order, evenly(steps) * len(order)).ravel()


def _repeating_ring(trellis: Trellis, order: list[int], k: int, n: int) -> Ints:
    """Streams are repeated in the given order where that makes no difference, and otherwise in `order`."""
    given = even_ring(trellis, k)
    ordered = _stream_by_stream(order, k + trellis.memory)
    laps, rest = divmod(n, len(given))
    if laps >= _MANY_LAPS or np.array_equal(given, ordered):
        return given
    repeating = trellis._replace(laps=laps)
    given_snr = needed_snr(repeating, first_bits(given, rest, len(order)), k)
    ordered_snr = needed_snr(repeating, first_bits(ordered, rest, len(order)), k)
    return given if abs(given_snr - ordered_snr) <= _ALIKE else ordered


def _punctured_ring(trellis: Trellis, order: list[int], k: int, n: int) -> Ints:
    """An even ring, unless the search finds clearly better bits, which then go to its front.

    Patterns are judged with their streams in `order`, so that not even a rounding error depends on the given order.
    """
    in_order = Trellis(tuple(trellis.polynomials[stream] for stream in order), trellis.memory)
    found = search(in_order, k, n)
    allowance = _DEFAULT_CODE_ALLOWANCE if in_order.polynomials == _DEFAULT_CODE else _ALLOWANCE
    enough = needed_snr(in_order, found, k) + allowance

    ascending = sorted(order, key=lambda stream: trellis.polynomials[stream])  # as most tables list generators
    for each in [order] if ascending == order else [ascending, order]:
        even = _stream_by_stream(_undelayed_first(trellis, each), k + trellis.memory)
        even_pattern = first_bits(even, n, len(order)).take(order, axis=1)
        if needed_snr(in_order, even_pattern, k) <= enough:
            return even

    # An even pattern can always be decoded: each bit of its whole first stream gives away one more message bit.
    if not is_decodable(in_order, found, k):
        return even
    sent = found.take(np.argsort(order), axis=1).ravel()
    return np.concatenate([np.flatnonzero(sent), even[~sent[even]]])
