"""Puncturing patterns.

A *pattern* is a mask (period, streams), which is true for a bit that is sent. It is repeated from a block's first step
to the end of its tail, and its period may be the whole block. Like a code word's, its bits are numbered
step · streams + stream. Its *density* is the number of bits that it sends in a step, on average, which is 1 / rate.
"""

import math

import numpy as np

from netsim.compiled.jit import inlined
from netsim.phy.planes import Ints, Mask


def repeated(pattern: Mask, steps: int) -> Mask:
    """The pattern, written out as a new array (steps, streams)."""
    periods = math.ceil(steps / len(pattern))
    return np.tile(pattern, (periods, 1))[:steps]


def pattern_of_bits(bits: list[int], *, period: int, streams: int) -> Mask:
    """The pattern that sends the bits with these numbers."""
    pattern = np.zeros((period, streams), bool)
    pattern.flat[bits] = True
    return pattern


def pattern_of_ring(ring: Ints, count: int, streams: int) -> Mask:
    """The pattern (steps, streams) that sends the first `count` bits of a ring."""
    sent = np.zeros(len(ring), bool)
    sent[ring[:count]] = True
    return sent.reshape(-1, streams)


@inlined
def sent_streams(pattern: Mask, step: int) -> int:
    """The streams that are sent at this step, as a number whose binary digit j is 1 if stream j is sent."""
    streams = 0
    for stream in range(pattern.shape[1]):
        if pattern[step % len(pattern), stream]:
            streams |= 1 << stream
    return streams
