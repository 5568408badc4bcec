"""The CRCs of 3GPP TS 36.212.

The bits b_0 … b_(k−1) stand for the polynomial b(x) = Σ_i b_i x^(k−1−i) over GF(2). With a generator g(x) of degree w,
their CRC is the remainder

    r(x) = b(x) · x^w  mod  g(x).

In terms of a shift register: it starts at zero, takes the top bit first, and is not inverted at the end.

>>> message = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
>>> hex(CRCS["crc16"].remainders(message.reshape(1, -1)).item())
'0x31c3'
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.coding.base import Bits
from netsim.compiled.jit import kernel
from netsim.phy.planes import Mask

_Remainders = NDArray[np.uint32]  # binary digit j of each number is the coefficient of x^j


@functools.lru_cache(maxsize=16)
def _remainders_of_single_bits(width: int, polynomial: int, k: int) -> _Remainders:
    """What each bit of a message adds to the remainder: x^(w + k − 1 − i) mod g(x) for bit i, as an array (k,)."""
    generator = (1 << width) | polynomial
    from_the_last_bit = []
    remainder = polynomial  # x^w mod g(x)
    for _ in range(k):
        from_the_last_bit.append(remainder)
        remainder <<= 1
        if remainder >> width:
            remainder ^= generator
    return np.array(from_the_last_bit[::-1], np.uint32)


@kernel
def _sum_remainders(bits: Bits, of_single_bits: _Remainders) -> _Remainders:
    """Add up the remainders of each block's ones. A CRC is linear, and unlike a shift register a sum vectorises."""
    sums = np.empty(len(bits), np.uint32)
    for block in range(len(bits)):
        total = np.uint32(0)
        for index in range(len(of_single_bits)):
            total = np.uint32(total ^ (of_single_bits[index] * bits[block, index]))
        sums[block] = total
    return sums


class Crc(NamedTuple):
    """A cyclic redundancy check."""

    width: int  # w, the number of bits that it adds
    polynomial: int  # g(x) without its term x^w

    def remainders(self, bits: Bits) -> _Remainders:
        """The remainders (blocks,) of the bits (blocks, k)."""
        return _sum_remainders(bits, _remainders_of_single_bits(self.width, self.polynomial, bits.shape[1]))

    def append(self, bits: Bits) -> Bits:
        """The bits (blocks, k) followed by their remainder, top digit first: (blocks, k + width)."""
        powers = np.arange(self.width - 1, -1, -1)
        digits = (self.remainders(bits)[:, None] >> powers) & 1
        return np.concatenate([bits, digits.astype(np.uint8)], axis=1)

    def passes(self, bits: Bits) -> Mask:
        """Whether each block of (blocks, k + width) ends in the CRC of its first k bits."""
        return np.asarray(self.remainders(bits) == 0)


CRCS = {
    "crc8": Crc(width=8, polynomial=0x9B),
    "crc16": Crc(width=16, polynomial=0x1021),
    "crc24": Crc(width=24, polynomial=0x864CFB),
}
