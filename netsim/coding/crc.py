"""CRCs of 3GPP TS 36.212: zero start, top bit first, no final inversion.

>>> hex(int(CRCS["crc16"].remainders(np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None])[0]))
'0x31c3'
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.coding.base import Bits
from netsim.compiled.jit import kernel
from netsim.phy.planes import Mask

_Words = NDArray[np.uint32]


@functools.lru_cache(maxsize=16)
def _weights(width: int, polynomial: int, count: int) -> _Words:
    """What each of `count` bits adds to the remainder. A CRC is linear, and a sum of these vectorises."""
    weights, value = [], polynomial
    for _ in range(count):
        weights.append(value)
        value = (value << 1) ^ ((1 << width | polynomial) if value >> (width - 1) else 0)
    return np.array(weights[::-1], np.uint32)


@kernel
def _sum_weights(bits: Bits, weights: _Words) -> _Words:
    sums = np.empty(len(bits), np.uint32)
    for block in range(len(bits)):
        total = np.uint32(0)
        for index in range(len(weights)):
            total = np.uint32(total ^ (weights[index] * bits[block, index]))
        sums[block] = total
    return sums


class Crc(NamedTuple):
    width: int
    polynomial: int  # without its top bit

    def remainders(self, bits: Bits) -> _Words:
        return _sum_weights(bits, _weights(self.width, self.polynomial, bits.shape[1]))

    def append(self, bits: Bits) -> Bits:
        """(blocks, k) -> (blocks, k + width)."""
        digits = (self.remainders(bits)[:, None] >> np.arange(self.width - 1, -1, -1)) & 1
        return np.concatenate([bits, digits.astype(np.uint8)], axis=1)

    def passes(self, bits: Bits) -> Mask:
        return np.asarray(self.remainders(bits) == 0)


CRCS = {"crc8": Crc(8, 0x9B), "crc16": Crc(16, 0x1021), "crc24": Crc(24, 0x864CFB)}
