"""The trellis and the encoder of a feed-forward convolutional code with a zero tail.

The code has a memory of m bits, and one generator g_j for each of its output *streams* j. A message u_0 … u_(k−1) is
followed by a *tail* of m zeros, so a block has k + m steps, and starts and ends in state 0. At step t,

    register     r_t = Σ_(i = 0 … m) u_(t−i) · 2^(m−i)     with the newest bit on top, and u = 0 before the start
    code bit     c_(t,j) = parity of (r_t AND g_j)         at position t · streams + j of the code word.

There are S = 2^m states. Each of the 2S values r of the register is one branch of the trellis:

    it leaves the state     r mod S
    it has the message bit  r // S
    it enters the state     r // 2
    its label is            Σ_j c_j · 2^j, which holds its code bits as binary digits.

So the branches 2s and 2s + 1 enter the state s, and the branches s and S + s leave it.
"""

import functools
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from netsim.coding.base import Bits
from netsim.compiled.jit import kernel
from netsim.phy.planes import Ints


class Trellis(NamedTuple):
    """A convolutional code, before it is punctured."""

    polynomials: tuple[int, ...]  # the generator of each stream, whose top bit takes the newest message bit
    memory: int  # m, which is also the length of the tail
    laps: int = 0  # for the union bound: how often every bit is sent in addition to what a pattern says

    @classmethod
    def from_octal(cls, generators: Iterable[int]) -> Self:
        """The trellis of generators whose decimal digits are meant as octal ones, such as (133, 171)."""
        polynomials = tuple(int(str(generator), 8) for generator in generators)
        constraint_length = max(polynomials).bit_length()
        return cls(polynomials, memory=constraint_length - 1)

    @property
    def streams(self) -> int:
        """The number of code bits at each step."""
        return len(self.polynomials)


@functools.lru_cache(maxsize=8)
def branch_labels(trellis: Trellis) -> Ints:
    """The label of each branch, as an array (2S,). All callers share it, so none may change it."""
    registers = np.arange(2 << trellis.memory)
    labels = np.zeros_like(registers)
    for stream, polynomial in enumerate(trellis.polynomials):
        code_bits = np.bitwise_count(registers & polynomial) & 1
        labels |= code_bits.astype(np.int64) << stream
    return labels


@kernel
def encode(bits: Bits, labels: Ints, streams: int, memory: int) -> Bits:
    """Turn messages (blocks, k) into code words (blocks, (k + memory) · streams)."""
    blocks, k = bits.shape
    steps = k + memory
    words = np.empty((blocks, steps * streams), np.uint8)
    for block in range(blocks):
        register = np.int64(0)
        for step in range(steps):
            register >>= 1
            if step < k:
                register |= np.int64(bits[block, step]) << memory
            for stream in range(streams):
                words[block, step * streams + stream] = (labels[register] >> stream) & 1
    return words
