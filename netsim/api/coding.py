"""Running a channel code on the user's own arrays."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netsim.api.arrays import real_matrix
from netsim.api.llr_checks import warn_if_not_scaled, warn_if_not_signed
from netsim.coding.base import SUREST, Bits, Codec
from netsim.coding.llr_range import in_usual_units
from netsim.compiled.jit import kernel
from netsim.errors import InputError, brief, warn
from netsim.parts import BadKeyError
from netsim.phy.planes import Ints, Planes
from netsim.scenario.catalogs import CHANNEL_CODES

_MOST_BITS = 4_000_000


@kernel
def _words(llrs: Planes, read: Ints, length: int) -> Planes:
    words = np.zeros((len(llrs), length), np.float32)
    for block in range(len(llrs)):
        for index in range(len(read)):
            words[block, np.uint64(read[index])] += min(max(llrs[block, index], -SUREST), SUREST)
    return words


def _codec(code: Any, k: Any, n: Any) -> Codec:
    for name, size in (("k", k), ("n", n)):
        if not isinstance(size, numbers.Integral) or isinstance(size, bool) or not 1 <= int(size) <= _MOST_BITS:
            raise InputError(f"{name} should be a whole number of bits from 1 to {_MOST_BITS:,} (got {brief(size)})")
    try:
        part = CHANNEL_CODES.parse(code)
    except BadKeyError as error:
        raise error.within("code") from None
    if "rate" in part.model_fields_set and abs(part.most_bits(int(n)) - k) > part.tail + 1:
        warn(f"the code's rate has no effect here, where k = {k} and n = {n} set it")
    try:
        codec = part.codec(int(k), int(n))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(str(error)) from None
    for notice in part.notices(codec.k, codec.n):
        warn(notice.text)
    return codec


def encode(code: Any, bits: ArrayLike, n: int) -> Bits:
    """(blocks, k) bits -> (blocks, n), with no CRC and no interleaver. `code` is written as `coding` is in a scenario.

    >>> encode({"name": "convolutional", "generators": [7, 5]}, [[1, 0, 1]], 10)
    array([[1, 1, 1, 0, 0, 0, 1, 0, 1, 1]], dtype=uint8)
    """
    message = real_matrix("bits", bits, "(blocks, k)")
    if not np.isin(message, (0, 1)).all():
        block, index = np.argwhere(~np.isin(message, (0, 1)))[0]
        raise InputError(f"bits should be 0 or 1, but has {message[block, index]} at [{block}, {index}]")
    codec = _codec(code, message.shape[1], n)
    return codec.encode(np.array(message, np.uint8, order="C")).take(codec.read(0), axis=1)


def decode(code: Any, llr: ArrayLike, k: int) -> Bits:
    """(blocks, n) LLRs, positive for 0, of what `encode` gave -> (blocks, k) bits. An infinite LLR is a certain bit.

    An LLR is ln(P(0) / P(1)). Sionna's have the opposite sign.

    >>> decode({"name": "convolutional", "generators": [7, 5]}, [[-1, -1, -1, 1, 1, -1, -1, 1, -1, -1]], 3)
    array([[1, 0, 1]], dtype=uint8)
    """
    llrs = real_matrix("llr", llr, "(blocks, n)", kinds="iuf")
    codec = _codec(code, k, llrs.shape[1])
    lowest = llrs.min(axis=1).astype(float)
    highest = llrs.max(axis=1).astype(float)
    warn_if_not_signed("llr", llrs, lowest.min(initial=np.inf), highest.max(initial=-np.inf))
    llrs = np.require(llrs, np.float32 if llrs.dtype == np.float32 else np.float64, ["C", "A", "W"])
    llrs = in_usual_units(llrs, np.maximum(highest, -lowest))
    words = _words(llrs, codec.read(0), codec.length)
    decoded = codec.decode(words)
    if decoded.solved is not None and not decoded.solved.all():
        warn_if_not_scaled(codec, words, decoded.solved)
    return decoded.bits
