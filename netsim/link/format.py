"""How a packet's content becomes symbols: payload → CRC → encoder → ring → the user's interleaver → constellation.

The *message* is the payload followed by its CRC, and the encoder turns it into a *code word*. The *ring* holds the code
word's bits in the order of sending. A packet of P symbols has room for n of them: version 0 of the packet carries the
first n bits of the ring, version 1 the next n, and so on.

A packet's *content* is what nodes store and forward, as planes. With neither a code nor a CRC the format is *bare*, and
the content is the symbols themselves. Otherwise it is the message, as one row with +1 for a 0 and −1 for a 1.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from netsim.coding.base import Bits, Code, Codec
from netsim.compiled.jit import kernel
from netsim.detectors.demapping import LARGEST_LLR, Sizes, bits_per_axis, level_sizes
from netsim.link.checks import Check
from netsim.phy.constellations import CONSTELLATIONS, Constellation, words_for
from netsim.phy.philox import Words
from netsim.phy.planes import Planes, padded
from netsim.phy.streams import Purpose, Streams

# (packets, bits in a symbol, P): for each bit of each symbol, the place in the code word of the bit that it carries.
Places = NDArray[np.uint32]

_MOST_PLACES_KEPT = 2**24  # in the cache of single packets' places, which makes 64 MB
_MOST_STACKS_KEPT = 4  # a few are enough, since every listener of a slot starts with the same streams
_RANDOM_ROWS = 4  # `Constellation.modulate` reads signs and sizes for two axes


@kernel
def _map_bits(words: Bits, places: Places, sizes: Sizes, width: int) -> Planes:
    """Map code words (packets, code bits) to symbols (axes · packets, width)."""
    packets, bits, count = places.shape
    inner, outer = sizes
    axis_bits = bits_per_axis(sizes)
    symbols = np.empty((packets * bits // axis_bits, width), np.float32)
    levels = np.empty(4, np.float32)  # by 2 · sign bit + size bit
    levels[0] = inner
    levels[1] = outer
    levels[2] = -inner
    levels[3] = -outer
    for packet in range(packets):
        for bit in range(0, bits, axis_bits):
            word = words[packet]
            row = symbols[(packet * bits + bit) // axis_bits]
            sign_places = places[packet, bit]
            size_places = places[packet, bit + axis_bits - 1]  # with one bit these are the signs, but sizes are equal
            for column in range(count):
                row[column] = levels[2 * word[sign_places[column]] + word[size_places[column]]]
            for column in range(count, width):  # the filler
                row[column] = levels[0]
    return symbols


@kernel
def add_to_words(words: Planes, rows: NDArray[np.int64], llrs: Planes, places: Places) -> None:
    """Add a detector's `llrs` (bits · packets, padded P) to the LLRs of the code bits that they belong to.

    `words` has the LLRs of one code word in each row, and `rows` gives the row of each packet.
    """
    packets, bits, count = places.shape
    for packet in range(packets):
        for bit in range(bits):
            word = words[rows[packet]]
            bit_llrs = llrs[packet * bits + bit]
            bit_places = places[packet, bit]
            for column in range(count):
                word[bit_places[column]] += bit_llrs[column]


@kernel
def priors_from(posterior: Planes, rows: NDArray[np.int64], llrs: Planes, places: Places) -> Planes:
    """A detector's priors for its next round: the decoder's `posterior` LLRs, less the detector's own `llrs`.

    `posterior` has one code word in each row, and `rows` gives the row of each packet. `llrs` and the result are
    (bits · packets, padded P).
    """
    packets, bits, count = places.shape
    priors = np.zeros_like(llrs)
    largest = np.float32(LARGEST_LLR)
    for packet in range(packets):
        for bit in range(bits):
            word = posterior[rows[packet]]
            row = packet * bits + bit
            bit_places = places[packet, bit]
            for column in range(count):
                extrinsic = word[bit_places[column]] - llrs[row, column]
                priors[row, column] = min(max(extrinsic, -largest), largest)
    return priors


class Format:
    """The format that all packets of a scenario have. `payload` is in bits, and `seed` sets the interleavers.

    Attributes
    ----------
    constellation : Constellation
        What the symbols are taken from.
    symbols : int
        P, the number of symbols in a packet.
    check : Check
        How a receiver tells whether its copy is right.
    is_coded : bool
        Whether there is a channel code.
    is_bare : bool
        Whether there is neither a code nor a CRC.
    axes, width : int
        The numbers of rows and columns of one packet's content.
    count : int
        The number of columns, from the first, in which errors are counted. They hold the payload.
    """

    def __init__(
        self, constellation: Constellation, symbols: int, code: Code, check: Check, payload: int, seed: int
    ) -> None:
        self.constellation = constellation
        self.symbols = symbols
        self.check = check
        self.is_coded = code.decodes
        self.is_bare = check.width == 0 and not code.decodes
        self._code = code
        self._seed = seed
        self._message_bits = payload + check.width
        self._sent_bits = symbols * constellation.bits  # n
        if self.is_bare:
            self.axes = constellation.axes
            self.count = symbols
            self.width = padded(symbols)
        else:
            self.axes = 1
            self.count = payload
            self.width = padded(self._message_bits)

        packets_kept = max(_MOST_PLACES_KEPT // self._sent_bits, 1)
        self._cached_places = functools.lru_cache(packets_kept)(self._find_places)
        self._cached_stack = functools.lru_cache(_MOST_STACKS_KEPT)(self._stack_places)

    @functools.cached_property
    def codec(self) -> Codec:
        """The code's encoder and decoder, for packets of this size."""
        return self._code.codec(self._message_bits, self._sent_bits)

    def draw(self, draw_integers: Callable[[int, int], Words]) -> Planes:
        """Draw the content of one packet. `draw_integers(rows, columns)` gives random 32-bit integers."""
        random_words = draw_integers(_RANDOM_ROWS, words_for(self.count))
        if self.is_bare:
            return self.constellation.modulate(random_words, self.count)
        payload = CONSTELLATIONS["bpsk"].modulate(random_words, self.count)
        if self.check.width == 0:
            return payload
        payload_bits = (payload[:, : self.count] < 0).view(np.uint8)
        return self.from_bits(self.check.append(payload_bits))

    def to_bits(self, content: Planes) -> Bits:
        """Turn content (axes · packets, width) into messages (packets, message bits)."""
        if self.is_bare:
            return self.constellation.to_bits(self.constellation.to_complex(content, self.symbols))
        return (content[:, : self._message_bits] < 0).view(np.uint8)

    def from_bits(self, bits: Bits) -> Planes:
        """Turn messages (packets, message bits) into content (axes · packets, width)."""
        if self.is_bare:
            any_users = [0] * len(bits)  # without a code, no user has an interleaver
            return self._modulate_words(bits, self.places(any_users, None))
        content = np.ones((len(bits), self.width), np.float32)
        content[:, : self._message_bits] -= 2 * bits
        return content

    def places(self, users: Sequence[int], versions: Sequence[int] | None) -> Places:
        """Which code bits these users' packets carry, and where. Without `versions`, each packet is version 0."""
        if not versions:
            versions = [0] * len(users)
        if len(users) == 1:
            return self._cached_places(users[0], versions[0])[None]
        return self._cached_stack(tuple(zip(users, versions, strict=True)))

    def _find_places(self, user: int, version: int) -> Places:
        """The places of one packet, (bits in a symbol, P)."""
        places = self.codec.read(version)
        if self.is_coded:
            places = places[self._interleaver(user)]
        return np.ascontiguousarray(places.reshape(self.symbols, -1).T, np.uint32)

    def _interleaver(self, user: int) -> NDArray[np.intp]:
        """The user's own random permutation of the n bits. It is the same in every frame."""
        sort_keys = Streams(self._seed).words(Purpose.INTERLEAVER, user, frame=0, rows=1, columns=self._sent_bits)
        return sort_keys[0, 0].argsort(kind="stable")

    def _stack_places(self, streams: tuple[tuple[int, int], ...]) -> Places:
        return np.array([self._cached_places(user, version) for user, version in streams])

    def modulate(self, content: Planes, users: Sequence[int], versions: Sequence[int] | None) -> Planes:
        """Turn the content of these users' packets into the symbols that are sent, in planes of padded P columns."""
        if self.is_bare:
            return content
        words = self.codec.encode(self.to_bits(content))
        return self._modulate_words(words, self.places(users, versions))

    def _modulate_words(self, words: Bits, places: Places) -> Planes:
        return _map_bits(words, places, level_sizes(self.constellation), padded(self.symbols))

    def demodulate(self, symbols: Planes) -> Planes:
        """Turn a detector's decisions into content. This is only for formats without a code."""
        if self.is_bare:
            return symbols
        points = self.constellation.to_complex(symbols, self.symbols)
        return self.from_bits(self.constellation.to_bits(points))
