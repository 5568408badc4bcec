"""The turbo code of LTE (3GPP TS 36.212): two recursive (13, 15) encoders around a QPP interleaver.

A word is four runs of size + 3 bits: the first encoder's inputs and parities, then the second's, each with its tail.
The second's inputs are never sent, but for that tail. A path's cost is the sum of the LLRs of its ones.
"""

import functools
from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.coding.base import SUREST, Bits, Codec, Decoded, RatedCode, Split, check_fit, evenly, standard_table
from netsim.coding.lanes import NEVER, bounded, into_lanes, out_of_lanes
from netsim.coding.llr_range import with_huge_ones_limited
from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import LANES, REGISTER, Lanes, load, load_register, minimum, scratch, spread_register, store
from netsim.phy.planes import Ints, Mask, Planes

_LONGEST, _TAIL = 6144, 3
_TAIL_IN_MESSAGE_BITS = 4  # twelve bits, at the mother code's rate of 1/3
_TRUST = 0.75  # max-log overrates its extrinsics


@functools.cache
def _interleavers() -> dict[int, list[int]]:
    return {size: factors for line in standard_table("lte-interleavers") for size, factors in line.items()}


@kernel
def _encode(bits: Bits, order: Ints) -> Bits:
    size, run = len(order), len(order) + _TAIL
    words, filler = np.zeros((len(bits), 4 * run), np.uint8), size - bits.shape[1]
    for block in range(len(bits)):
        word = words[block]
        for index in range(bits.shape[1]):
            word[filler + index] = bits[block, index]
        for index in range(size):
            word[2 * run + index] = word[order[index]]
        for start in (0, 2 * run):
            newest = middle = oldest = 0
            for index in range(start, start + run):
                if index >= start + size:
                    word[index] = middle ^ oldest
                fed = word[index] ^ middle ^ oldest
                word[index + run] = fed ^ newest ^ oldest
                newest, middle, oldest = fed, newest, middle
    return words


@inlined
def _least(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    return minimum(minimum(a, b), minimum(c, d))


@inlined
def _bcjr(inputs: Planes, parities: Planes, forward: Planes, lane: int, with_parities: bool) -> None:
    """Replace each of `inputs`, an LLR with its prior, by its extrinsic, in one register's lanes from `lane` on.

    a0 … a7 and b0 … b7 are the states' costs. `with_parities` turns the parities into their posteriors.
    """
    a0 = zero = spread_register(0)
    a1 = a2 = a3 = a4 = a5 = a6 = a7 = spread_register(NEVER)
    for step in range(len(inputs)):
        for state, cost in enumerate((a0, a1, a2, a3, a4, a5, a6, a7)):
            store(forward, (8 * step + state, 0), cost)
        u, p = load_register(inputs, (step, lane)), load_register(parities, (step, lane))
        up = u + p
        a0, a4, a1, a5, a2, a6, a3, a7 = (
            minimum(a0, a1 + up), minimum(a0 + up, a1), minimum(a2 + u, a3 + p), minimum(a2 + p, a3 + u),
            minimum(a4 + p, a5 + u), minimum(a4 + u, a5 + p), minimum(a6 + up, a7), minimum(a6, a7 + up),
        )  # fmt: skip
        if step % 8 == 7:
            a0, a1, a2, a3, a4, a5, a6, a7 = zero, a1 - a0, a2 - a0, a3 - a0, a4 - a0, a5 - a0, a6 - a0, a7 - a0
    b0 = zero
    b1 = b2 = b3 = b4 = b5 = b6 = b7 = spread_register(NEVER)
    for step in range(len(inputs) - 1, -1, -1):
        at = 8 * step
        a0, a1 = load_register(forward, (at, 0)), load_register(forward, (at + 1, 0))
        a2, a3 = load_register(forward, (at + 2, 0)), load_register(forward, (at + 3, 0))
        a4, a5 = load_register(forward, (at + 4, 0)), load_register(forward, (at + 5, 0))
        a6, a7 = load_register(forward, (at + 6, 0)), load_register(forward, (at + 7, 0))
        u, p = load_register(inputs, (step, lane)), load_register(parities, (step, lane))
        # The best path through each kind of branch, named by its input and parity, without that branch's own cost.
        best_00, best_11 = _least(a0 + b0, a1 + b4, a6 + b7, a7 + b3), _least(a0 + b4, a1 + b0, a6 + b3, a7 + b7)
        best_01, best_10 = _least(a2 + b5, a3 + b1, a4 + b2, a5 + b6), _least(a2 + b1, a3 + b5, a4 + b6, a5 + b2)
        store(inputs, (step, lane), bounded((minimum(best_10, best_11 + p) - minimum(best_00, best_01 + p)) * _TRUST))
        if with_parities:
            news = minimum(best_01, best_11 + u) - minimum(best_00, best_10 + u)
            store(parities, (step, lane), p + bounded(news * _TRUST))
        up = u + p
        b0, b1, b2, b3, b4, b5, b6, b7 = (
            minimum(b0, b4 + up), minimum(b0 + up, b4), minimum(b1 + u, b5 + p), minimum(b1 + p, b5 + u),
            minimum(b2 + p, b6 + u), minimum(b2 + u, b6 + p), minimum(b3 + up, b7), minimum(b3, b7 + up),
        )  # fmt: skip
        if step % 8 == 0:
            b0, b1, b2, b3, b4, b5, b6, b7 = zero, b1 - b0, b2 - b0, b3 - b0, b4 - b0, b5 - b0, b6 - b0, b7 - b0


@kernel
def _decode(blocks: Planes, order: Ints, filler: int, iterations: int, whole: bool) -> Planes:
    """Posteriors of the `whole` words, or of their first runs only."""
    size, run = len(order), len(order) + _TAIL
    posterior = np.empty((len(blocks), 4 * run if whole else size), np.float32)
    word, forward, news = scratch(4 * run), scratch(8 * run).reshape(-1, REGISTER), scratch(2 * run)
    one, two = news[:run], news[run:]  # each decoder's inputs, and then its extrinsics
    for first in range(0, len(blocks), LANES):
        into_lanes(word, blocks, first)
        for index in range(filler):
            store(word, (index, 0), SUREST)
        for index in range(run):
            store(one, (index, 0), load(word, (index, 0)))
        for iteration in range(iterations):
            last = iteration == iterations - 1
            for half in range(2):
                parities = word[(2 * half + 1) * run : (2 * half + 2) * run]
                for lane in range(0, LANES, REGISTER):
                    _bcjr(two if half else one, parities, forward, lane, last and whole)
                for index in range(size):
                    place = order[index]
                    if half == 0:
                        store(two, (index, 0), load(word, (place, 0)) + load(one, (place, 0)))
                    elif last:
                        store(word, (place, 0), load(word, (place, 0)) + load(one, (place, 0)) + load(two, (index, 0)))
                    else:
                        store(one, (place, 0), load(word, (place, 0)) + load(two, (index, 0)))
                for index in range(size, run):
                    store(one if half else two, (index, 0), load(word, ((0 if half else 2 * run) + index, 0)))
        out_of_lanes(posterior, first, word)
    return posterior


class _TurboCodec(Codec):
    def __init__(self, k: int, n: int, iterations: int) -> None:
        size = min(size for size in _interleavers() if size >= k)
        (f1, f2), index, run = _interleavers()[size], np.arange(size), size + _TAIL
        check_fit("the turbo code", k, k + _TAIL_IN_MESSAGE_BITS, n)
        self._order, self._filler, self._iterations = (f1 * index + f2 * index**2) % size, size - k, iterations
        self.k, self.n, self.length = k, n, 4 * run
        tails = (run * np.arange(4)[:, None] + np.arange(size, run)).ravel()
        parities = np.column_stack([run + evenly(size), 3 * run + (evenly(size) + 1) % size]).ravel()
        self.ring = np.concatenate([index[self._filler :], tails, parities[parities >= run + self._filler]])

    def encode(self, bits: Bits) -> Bits:
        return _encode(bits, self._order)

    def decode(self, llrs: Planes) -> Decoded:
        limited = with_huge_ones_limited(llrs)
        settings = self._order, self._filler, self._iterations

        def posterior(chosen: Mask) -> Planes:
            """With what was cut off, since a receiver takes its own LLRs out of this again."""
            found = _decode(limited[chosen], *settings, True)
            return found if limited is llrs else found + (llrs - limited)[chosen]

        bits = _decode(limited, *settings, False)[:, self._filler :] <= 0  # a tie is 1: all zeros would pass any CRC
        return Decoded(bits.view(np.uint8), posterior)


class Turbo(RatedCode):
    """LTE's turbo code; max-log decoding with scaled extrinsics."""

    name: ClassVar[str] = "turbo"
    iterations: int = Field(8, ge=1, le=1000, description="of both decoders")

    @property
    def tail(self) -> int:
        return _TAIL_IN_MESSAGE_BITS

    def _make(self, k: int, n: int) -> Codec:
        make = functools.partial(_TurboCodec, iterations=self.iterations)
        return make(k, n) if k <= _LONGEST else Split(k, n, _LONGEST, make)
