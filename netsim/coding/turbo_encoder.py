"""The encoder of LTE's turbo code (3GPP TS 36.212): two recursive encoders around an interleaver.

A block has K bits x_t, where K is one of the standard's sizes. A shorter message is preceded by *filler* bits, which
are 0. The first encoder takes x_t. The second takes x_π(t), with the interleaver π(t) = (f1 · t + f2 · t²) mod K.

Both have the feedback 13 and the generator 15, in octal. From its inputs x, each makes the parities z by

    a_t = x_t ⊕ a_(t−2) ⊕ a_(t−3),
    z_t = a_t ⊕ a_(t−1) ⊕ a_(t−3),

starting with a = 0. Each then gets a *tail* of three more inputs, which make a_t = 0 and so lead back to state 0.

A code word has four *streams* of K + 3 bits, one after the other. They are the first encoder's inputs and its parities,
and then the second encoder's inputs and its parities. Of the second's inputs only the tail is ever sent.
"""

import functools

import numpy as np

from netsim.coding.base import Bits
from netsim.coding.standard_tables import TableLine, standard_table
from netsim.compiled.jit import kernel
from netsim.phy.planes import Ints

TAIL_STEPS = 3

# The streams of a code word.
STREAMS = 4
FIRST_INPUTS = 0
FIRST_PARITIES = 1
SECOND_INPUTS = 2
SECOND_PARITIES = 3


@functools.cache
def _interleaver_coefficients() -> TableLine:
    """The standard's table, as {K: [f1, f2]}."""
    coefficients: TableLine = {}
    for line in standard_table("lte-interleavers"):
        coefficients.update(line)
    return coefficients


def interleaver_for(k: int) -> Ints:
    """π as an array (K,), for the smallest block size K that holds k bits."""
    coefficients = _interleaver_coefficients()
    block_size = min(size for size in coefficients if size >= k)
    f1, f2 = coefficients[block_size]
    t = np.arange(block_size)
    return (f1 * t + f2 * t**2) % block_size


@kernel
def encode(bits: Bits, interleaver: Ints) -> Bits:
    """Turn messages (blocks, k) into code words (blocks, 4 · (K + 3))."""
    blocks, k = bits.shape
    block_size = len(interleaver)
    steps = block_size + TAIL_STEPS
    filler_bits = block_size - k
    words = np.zeros((blocks, STREAMS * steps), np.uint8)
    for block in range(blocks):
        word = words[block]
        for index in range(k):
            word[filler_bits + index] = bits[block, index]
        for index in range(block_size):
            word[SECOND_INPUTS * steps + index] = word[interleaver[index]]

        for start in (FIRST_INPUTS * steps, SECOND_INPUTS * steps):
            newest = 0  # a_(t−1)
            middle = 0  # a_(t−2)
            oldest = 0  # a_(t−3)
            for index in range(start, start + steps):
                if index >= start + block_size:  # the tail cancels the feedback
                    word[index] = middle ^ oldest
                entering = word[index] ^ middle ^ oldest
                word[index + steps] = entering ^ newest ^ oldest  # the parities are the next stream
                oldest = middle
                middle = newest
                newest = entering
    return words
