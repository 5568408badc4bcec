"""Running a channel code on the user's own arrays."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netsim.api.arrays import KERNEL_REQUIREMENTS, real_matrix
from netsim.api.llr_checks import warn_if_not_scaled, warn_if_not_signed
from netsim.coding.base import Bits, Codec
from netsim.coding.llr_range import in_usual_units
from netsim.coding.rate_recovery import llrs_of_code_words
from netsim.errors import InputError, brief, warn
from netsim.parts import BadKeyError
from netsim.scenario.catalogs import CHANNEL_CODES

_MOST_BITS = 4_000_000


def encode(code: Any, bits: ArrayLike, n: int) -> Bits:
    """Encode messages of k bits, and puncture or repeat each code word to n bits.

    Unlike a packet in a simulation, the result has no CRC and is not interleaved.

    Parameters
    ----------
    code : str, dict or a code of your own
        The code, written as the key `coding` is in a scenario: "none", "convolutional", "turbo" or "ldpc", or a dict
        with such a "name" and options. It needs no "rate", since k and n set that.
    bits : array_like of 0 and 1, shape (blocks, k)
        One message in each row.
    n : int
        The number of bits to send for each message, at most 4,000,000.

    Returns
    -------
    numpy.ndarray of uint8, shape (blocks, n)
        The bits to send. They are unsigned, so make BPSK symbols with ``1.0 - 2.0 * sent``, not ``1 - 2 * sent``.

    Raises
    ------
    InputError
        If an argument is not as described, or if this code cannot recover k bits from n.

    Warns
    -----
    NetsimWarning
        If the code has a "rate" that disagrees with k and n, or a "puncture" pattern that is catastrophic or does not
        make n bits of k.

    See Also
    --------
    decode : The way back, from LLRs to messages.

    Examples
    --------
    The convolutional code (7, 5) gives two bits for each of three message bits, and for each of its two tail bits.

    >>> import netsim
    >>> netsim.encode({"name": "convolutional", "generators": [7, 5]}, [[1, 0, 1]], n=10)
    array([[1, 1, 1, 0, 0, 0, 1, 0, 1, 1]], dtype=uint8)
    """
    messages = real_matrix("bits", bits, shape="(blocks, k)")
    is_a_bit = np.isin(messages, (0, 1))
    if not is_a_bit.all():
        block, index = np.argwhere(~is_a_bit)[0]
        raise InputError(f"bits should be 0 or 1, but has {messages[block, index]} at [{block}, {index}]")
    codec = _checked_codec(code, k=messages.shape[1], n=n)
    words = codec.encode(np.array(messages, np.uint8, order="C"))
    return words.take(codec.read(version=0), axis=1)


def decode(code: Any, llr: ArrayLike, k: int) -> Bits:
    """Decode messages of k bits from the LLRs of the bits that `encode` gave.

    An LLR is ln(P(0) / P(1)), so it is positive for 0. Sionna's have the opposite sign. For a real sample
    y = (1 − 2 · bit) + noise of variance v, the LLR is 2y / v.

    Parameters
    ----------
    code : str, dict or a code of your own
        The code, as for `encode`. Options of the decoder, such as "iterations", go here too.
    llr : array_like of real numbers, shape (blocks, n)
        The LLRs of one block in each row. 0 is an unknown bit, and an infinite LLR is a certain bit. The convolutional
        and turbo decoders do not depend on the LLRs' scale, but the LDPC decoder does, through its "offset".
    k : int
        The number of bits in each message, at most 4,000,000.

    Returns
    -------
    numpy.ndarray of uint8, shape (blocks, k)
        The decoder's best guess at each message. Under a built-in code, a block whose LLRs are all 0 gives all ones, so
        that silence cannot pass a CRC.

    Raises
    ------
    InputError
        If an argument is not as described, if an LLR is NaN, or if this code cannot recover k bits from n.

    Warns
    -----
    NetsimWarning
        If the LLRs look like bits, probabilities or unsigned numbers that have wrapped round, or if a failed LDPC block
        decodes at another scale. It also warns of the code's options as `encode` does.

    See Also
    --------
    encode : The bits that these LLRs belong to.

    Examples
    --------
    The code (7, 5) corrects a wrong bit.

    >>> import netsim
    >>> code = {"name": "convolutional", "generators": [7, 5]}
    >>> llr = 1.0 - 2.0 * netsim.encode(code, [[1, 0, 1]], n=10)
    >>> llr[0, 5] *= -1
    >>> netsim.decode(code, llr, k=3)
    array([[1, 0, 1]], dtype=uint8)
    """
    llrs = real_matrix("llr", llr, shape="(blocks, n)", kinds="iuf")
    codec = _checked_codec(code, k=k, n=llrs.shape[1])
    lowest_by_block = llrs.min(axis=1).astype(float)
    highest_by_block = llrs.max(axis=1).astype(float)
    lowest = lowest_by_block.min(initial=np.inf)
    highest = highest_by_block.max(initial=-np.inf)
    warn_if_not_signed("llr", llrs, lowest, highest)

    dtype = np.float32 if llrs.dtype == np.float32 else np.float64
    llrs = np.require(llrs, dtype, KERNEL_REQUIREMENTS)
    llrs = in_usual_units(llrs, largest_sizes=np.maximum(highest_by_block, -lowest_by_block))
    words = llrs_of_code_words(llrs, codec.read(version=0), codec.length)

    decoded = codec.decode(words)
    if decoded.solved is not None and not decoded.solved.all():
        warn_if_not_scaled(codec, words, decoded.solved)
    return decoded.bits


def _checked_codec(code: Any, k: Any, n: Any) -> Codec:
    """The codec for the user's arguments. This raises InputError for what is wrong, and warns of what is doubtful."""
    k = _checked_size("k", k)
    n = _checked_size("n", n)
    try:
        part = CHANNEL_CODES.parse(code)
    except BadKeyError as error:
        raise error.within("code") from None

    if "rate" in part.model_fields_set:
        tolerance = part.tail + 1  # the user's rate may leave out the tail, and may be rounded
        if abs(part.most_bits(n) - k) > tolerance:
            warn(f"the code's rate has no effect here, where k = {k} and n = {n} set it")

    try:
        codec = part.codec(k, n)
    except InputError:  # it is a ValueError too, and has to keep its own class
        raise
    except ValueError as error:
        raise InputError(str(error)) from None
    for notice in part.notices(codec.k, codec.n):
        warn(notice.text)
    return codec


def _checked_size(name: str, size: Any) -> int:
    is_whole_number = isinstance(size, numbers.Integral) and not isinstance(size, bool)
    if not is_whole_number or not 1 <= int(size) <= _MOST_BITS:
        raise InputError(f"{name} should be a whole number of bits from 1 to {_MOST_BITS:,} (got {brief(size)})")
    return int(size)
