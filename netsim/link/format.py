"""How a packet's content becomes symbols: payload → CRC → encoder → ring → the user's interleaver → constellation.

A packet's *content* is planes (`axes`, padded length), whose first `count` columns are what errors are counted in. With
neither code nor CRC it is the symbols themselves. Otherwise it is one row of ±1: the payload's bits, then the CRC's.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from netsim.coding.base import Bits, Code, Codec
from netsim.compiled.jit import kernel
from netsim.detectors.demapping import LARGEST_LLR, Sizes
from netsim.link.checks import Check
from netsim.phy.constellations import CONSTELLATIONS, Constellation, words_for
from netsim.phy.philox import Words
from netsim.phy.planes import Planes, padded
from netsim.phy.streams import Purpose, Streams

Places = NDArray[np.uint32]  # (packets, bits a symbol, P): the code bit that each bit of each symbol carries
_MOST_PLACES_KEPT = 2**24


@kernel
def _map_bits(words: Bits, places: Places, sizes: Sizes, width: int) -> Planes:
    (packets, bits, count), per_axis = places.shape, 1 if sizes[0] == sizes[1] else 2
    symbols, levels = np.empty((packets * bits // per_axis, width), np.float32), np.empty(4, np.float32)
    levels[0], levels[1], levels[2], levels[3] = sizes[0], sizes[1], -sizes[0], -sizes[1]
    for packet in range(packets):
        for bit in range(0, bits, per_axis):
            word, out, signs, larges = (
                words[packet],
                symbols[(packet * bits + bit) // per_axis],
                places[packet, bit],
                places[packet, bit + per_axis - 1],
            )
            for column in range(count):
                out[column] = levels[2 * word[signs[column]] + word[larges[column]]]
            for column in range(count, width):
                out[column] = levels[0]
    return symbols


@kernel
def add_to_words(words: Planes, rows: NDArray[np.int64], llrs: Planes, places: Places) -> None:
    """Add a detector's LLRs to the code bits of words[rows] that they belong to."""
    packets, bits, count = places.shape
    for packet in range(packets):
        for bit in range(bits):
            word, found, at = words[rows[packet]], llrs[packet * bits + bit], places[packet, bit]
            for column in range(count):
                word[at[column]] += found[column]


@kernel
def priors_from(posterior: Planes, rows: NDArray[np.int64], llrs: Planes, places: Places) -> Planes:
    """What posterior[rows] says of each bit, less what this detector itself had said of it."""
    (packets, bits, count), priors, most = places.shape, np.zeros_like(llrs), np.float32(LARGEST_LLR)
    for packet in range(packets):
        for bit in range(bits):
            word, row, at = posterior[rows[packet]], packet * bits + bit, places[packet, bit]
            for column in range(count):
                priors[row, column] = min(max(word[at[column]] - llrs[row, column], -most), most)
    return priors


class Format:
    def __init__(
        self, constellation: Constellation, symbols: int, code: Code, check: Check, payload: int, seed: int
    ) -> None:
        self.constellation, self.symbols, self.check, self.is_coded = constellation, symbols, check, code.decodes
        self.is_bare = not check.width and not code.decodes
        self.axes, self.count = (constellation.axes, symbols) if self.is_bare else (1, payload)
        self._message = payload + check.width
        self.width = padded(symbols if self.is_bare else self._message)
        self._code, self._seed, self._n = code, seed, symbols * constellation.bits
        self._places_of = functools.lru_cache(max(_MOST_PLACES_KEPT // self._n, 1))(self._find_places)
        self._stacked = functools.lru_cache(4)(self._stack)  # every listener starts with the same streams

    @functools.cached_property
    def codec(self) -> Codec:
        return self._code.codec(self._message, self._n)

    def draw(self, words: Callable[[int, int], Words]) -> Planes:
        """One packet's content, from random words (rows, columns)."""
        source = self.constellation if self.is_bare else CONSTELLATIONS["bpsk"]
        content = source.modulate(words(4, words_for(self.count)), self.count)
        return (
            content
            if not self.check.width
            else self.from_bits(self.check.append((content[:, : self.count] < 0).view(np.uint8)))
        )

    def to_bits(self, content: Planes) -> Bits:
        """(packets, message bits)."""
        if self.is_bare:
            return self.constellation.to_bits(self.constellation.to_complex(content, self.symbols))
        return (content[:, : self._message] < 0).view(np.uint8)

    def from_bits(self, bits: Bits) -> Planes:
        if self.is_bare:
            return self._modulate_words(bits, self.places([0] * len(bits), None))
        content = np.ones((len(bits), self.width), np.float32)
        content[:, : self._message] -= 2 * bits
        return content

    def _find_places(self, user: int, version: int) -> Places:
        read = self.codec.read(version)
        if self.is_coded:
            read = read[
                Streams(self._seed).words(Purpose.INTERLEAVER, user, 0, 1, self._n)[0, 0].argsort(kind="stable")
            ]
        return np.ascontiguousarray(read.reshape(self.symbols, -1).T, np.uint32)

    def _stack(self, streams: tuple[tuple[int, int], ...]) -> Places:
        return np.array([self._places_of(*each) for each in streams])

    def places(self, users: Sequence[int], versions: Sequence[int] | None) -> Places:
        if len(users) == 1:
            return self._places_of(users[0], versions[0] if versions else 0)[None]
        return self._stacked(tuple(zip(users, versions or [0] * len(users), strict=True)))

    def modulate(self, content: Planes, users: Sequence[int], versions: Sequence[int] | None) -> Planes:
        """Symbols (axes · packets, W). A version above 0 is a further stretch of the ring."""
        if self.is_bare:
            return content
        return self._modulate_words(self.codec.encode(self.to_bits(content)), self.places(users, versions))

    def _modulate_words(self, words: Bits, places: Places) -> Planes:
        return _map_bits(words, places, self.constellation.grid[:2], padded(self.symbols))

    def demodulate(self, symbols: Planes) -> Planes:
        """Content from a detector's decisions, where there is no code."""
        if self.is_bare:
            return symbols
        return self.from_bits(self.constellation.to_bits(self.constellation.to_complex(symbols, self.symbols)))
