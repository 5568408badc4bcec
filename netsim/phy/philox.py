"""Counter-based random numbers: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011) and the Box–Muller transform.

Philox has no state. It scrambles a counter of four 32-bit words, under a key, into four random words. Here the counter
is the address of a draw (see streams.py), so a value is a function of its address alone. Only integer and IEEE
arithmetic is used, which is why the logarithm, sine and cosine are written out: the C library's differ by machine.

NumPy's generators would be ten times slower here. Nor do they promise the same output in the next release, which
stored runs need in order to replay.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.compiled.jit import inlined, kernel
from netsim.phy.planes import Ints, Planes

Words = NDArray[np.uint32]

# Numba widens mixed arithmetic to 64 bits or to floats, so every operand below is given its type.
_f32 = np.float32
_u64 = np.uint64

_WORD_BITS = _u64(32)
_WORD_MASK = _u64(0xFFFFFFFF)

# The constants of Philox4x32-10.
_ROUNDS = 10
_MULTIPLIER_0 = _u64(0xD2511F53)
_MULTIPLIER_1 = _u64(0xCD9E8D57)
_KEY_STEP_0 = _u64(0x9E3779B9)
_KEY_STEP_1 = _u64(0xBB67AE85)

# How a float32 is stored.
_MANTISSA_BITS = 23
_MANTISSA_MASK = 0x7FFFFF
_BITS_OF_SQRT_HALF = 0x3F3504F3

_LN_2 = 0.6931471805599453


@inlined
def _philox(key: int, counter0: int, counter1: int, counter2: int, counter3: int) -> tuple[_u64, _u64, _u64, _u64]:
    """The four random words of one counter. Words are held in 64 bits, so that a product keeps both its halves."""
    word0 = _u64(counter0) & _WORD_MASK
    word1 = _u64(counter1) & _WORD_MASK
    word2 = _u64(counter2) & _WORD_MASK
    word3 = _u64(counter3) & _WORD_MASK
    key0 = _u64(key) & _WORD_MASK
    key1 = _u64(key) >> _WORD_BITS
    for _ in range(_ROUNDS):
        product0 = word0 * _MULTIPLIER_0
        product1 = word2 * _MULTIPLIER_1
        word0 = (product1 >> _WORD_BITS) ^ word1 ^ key0
        word1 = product1 & _WORD_MASK
        word2 = (product0 >> _WORD_BITS) ^ word3 ^ key1
        word3 = product0 & _WORD_MASK
        key0 = (key0 + _KEY_STEP_0) & _WORD_MASK
        key1 = (key1 + _KEY_STEP_1) & _WORD_MASK
    return word0, word1, word2, word3


@inlined
def _fill_four_rows(out: Words, key: int, row_group: int, address: int, frame: int) -> None:
    """Fill each column of `out` (4, columns) with the words of the counter (column, row_group, address, frame)."""
    for column in range(out.shape[1]):
        word0, word1, word2, word3 = _philox(key, column, row_group, address, frame)
        out[0, column] = word0
        out[1, column] = word1
        out[2, column] = word2
        out[3, column] = word3


@kernel
def random_words(key: int, base: int, nodes: Ints, frame: int, rows: int, columns: int) -> Words:
    """Uniform 32-bit words, (nodes, `rows` rounded up to a multiple of 4, columns).

    The word in a given row and column is word row % 4 of the counter (column, row // 4, base + node, frame).
    """
    row_groups = (rows + 3) // 4
    words = np.empty((len(nodes), 4 * row_groups, columns), np.uint32)
    for index in range(len(nodes)):
        for row_group in range(row_groups):
            four_rows = words[index, 4 * row_group : 4 * row_group + 4]
            _fill_four_rows(four_rows, key, row_group, base + nodes[index], frame)
    return words


@inlined
def _log(x: _f32) -> _f32:
    """ln x to float32 precision, in a form that vectorises.

    Write x = m · 2^e with √½ ≤ m < √2, and let s = (m − 1) / (m + 1). Then

        ln x = e ln 2 + 2 artanh s = e ln 2 + s (2 + 2s²/3 + 2s⁴/5 + …).
    """
    # Subtracting the bits of √½ makes the exponent step there, and not at 1. That keeps s small on both sides of 1.
    bits = np.int32(_f32(x).view(np.int32) - _BITS_OF_SQRT_HALF)
    mantissa = np.int32((bits & _MANTISSA_MASK) + _BITS_OF_SQRT_HALF).view(np.float32)
    s = (mantissa - _f32(1)) / (mantissa + _f32(1))
    s2 = s * s
    series = _f32(2) + s2 * (_f32(2 / 3) + s2 * (_f32(2 / 5) + s2 * (_f32(2 / 7) + s2 * _f32(2 / 9))))
    exponent = _f32(np.int32(bits >> _MANTISSA_BITS))
    return exponent * _f32(_LN_2) + s * series


@inlined
def phasor(turns: _f32) -> tuple[_f32, _f32]:
    """The cosine and the sine of 2π · turns, for |turns| ≤ ½.

    The Taylor series are taken at half the angle, x = π · turns, where few terms are enough. Then
    cos 2x = (cos x − sin x)(cos x + sin x), and sin 2x = 2 sin x cos x.
    """
    x = turns * _f32(np.pi)
    x2 = x * x
    # Both series are in Horner's form, and their denominators are the factorials up to 12!.
    sine_tail = _f32(1 / 362880) - x2 * _f32(1 / 39916800)
    sine = x * (_f32(1) - x2 * (_f32(1 / 6) - x2 * (_f32(1 / 120) - x2 * (_f32(1 / 5040) - x2 * sine_tail))))
    cosine_tail = _f32(1 / 40320) - x2 * (_f32(1 / 3628800) - x2 * _f32(1 / 479001600))
    cosine = _f32(1) - x2 * (_f32(1 / 2) - x2 * (_f32(1 / 24) - x2 * (_f32(1 / 720) - x2 * cosine_tail)))
    return (cosine - sine) * (cosine + sine), _f32(2) * sine * cosine


@inlined
def box_muller(first: Words, second: Words, scale: _f32, real: Planes, imaginary: Planes) -> None:
    """Turn two rows of words into the two parts of circular Gaussians z, whose variance E|z|² is scale².

        z = scale · √(−ln u) · exp(j 2π t),   with u uniform on (0, 1) and t uniform on (−½, ½).

    u takes 40 bits: the first word, and the low 8 bits of the second. That lets each part of z reach 7.5 standard
    deviations. t takes the other 24 bits. Both lie in the middle of their steps, so u is never 0.
    """
    for column in range(len(first)):
        fraction = (_f32(np.int32(second[column] & 0xFF)) + _f32(0.5)) * _f32(2.0**-8)
        uniform = (_f32(first[column]) + fraction) * _f32(2.0**-32)
        radius = scale * np.sqrt(abs(_log(uniform)))
        turns = (_f32(np.int32(second[column] >> 8)) - _f32(2**23 - 0.5)) * _f32(2.0**-24)
        cosine, sine = phasor(turns)
        real[column] = radius * cosine
        imaginary[column] = radius * sine


@kernel
def fill_with_normals(out: Planes, key: int, base: int, nodes: Ints, frame: int, variance: float) -> None:
    """Fill `out` (nodes · 2 · rows, columns) with circular Gaussians of that variance, one node after the other.

    Rows 2m and 2m + 1 of a node are the real and imaginary parts that `box_muller` makes of the same two rows of
    `random_words`. Only four rows of words are held at a time.
    """
    words = np.empty((4, out.shape[1]), np.uint32)
    scale = _f32(np.sqrt(variance))
    for index in range(len(nodes)):
        rows_per_node = len(out) // len(nodes)
        for row in range(0, rows_per_node, 2):
            if row % 4 == 0:
                _fill_four_rows(words, key, row // 4, base + nodes[index], frame)
            real_row = index * rows_per_node + row
            box_muller(words[row % 4], words[row % 4 + 1], scale, out[real_row], out[real_row + 1])
