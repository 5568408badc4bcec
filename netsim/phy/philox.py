"""Counter-based random numbers: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011) and Box–Muller.

A value is a function of its address alone, in integer and IEEE arithmetic only. NumPy's generators would be ten times
slower here, and do not promise the same output in the next release, which stored runs need in order to replay.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.compiled.jit import inlined, kernel
from netsim.phy.planes import Ints, Planes

Words = NDArray[np.uint32]
_f32 = np.float32
_u64 = np.uint64
_LOW, _HALF = _u64(0xFFFFFFFF), _u64(32)


@inlined
def _philox(key: int, count0: int, count1: int, count2: int, count3: int) -> tuple[_u64, _u64, _u64, _u64]:
    a, b, c, d = _u64(count0) & _LOW, _u64(count1) & _LOW, _u64(count2) & _LOW, _u64(count3) & _LOW
    key0, key1 = _u64(key) & _LOW, _u64(key) >> _HALF
    for _ in range(10):
        left, right = a * _u64(0xD2511F53), c * _u64(0xCD9E8D57)
        a, b, c, d = (right >> _HALF) ^ b ^ key0, right & _LOW, (left >> _HALF) ^ d ^ key1, left & _LOW
        key0, key1 = (key0 + _u64(0x9E3779B9)) & _LOW, (key1 + _u64(0xBB67AE85)) & _LOW
    return a, b, c, d


@inlined
def _fill(out: Words, key: int, quad: int, stream: int, frame: int) -> None:
    for column in range(out.shape[1]):
        out[0, column], out[1, column], out[2, column], out[3, column] = _philox(key, column, quad, stream, frame)


@kernel
def random_words(key: int, base: int, nodes: Ints, frame: int, rows: int, columns: int) -> Words:
    """(nodes, rows rounded up to 4, columns). The counter of a word is (column, row // 4, base + node, frame)."""
    words = np.empty((len(nodes), -(-rows // 4) * 4, columns), np.uint32)
    for index in range(len(nodes)):
        for quad in range(words.shape[1] // 4):
            _fill(words[index, 4 * quad : 4 * quad + 4], key, quad, base + nodes[index], frame)
    return words


@inlined
def _log(x: _f32) -> _f32:
    """ln x to float32 precision, from the series of artanh, in a form that vectorises."""
    bits = np.int32(_f32(x).view(np.int32) - 0x3F3504F3)  # splits x at √½
    mantissa = np.int32((bits & 0x7FFFFF) + 0x3F3504F3).view(np.float32)
    s = (mantissa - _f32(1)) / (mantissa + _f32(1))
    z = s * s
    series = _f32(2) + z * (_f32(2 / 3) + z * (_f32(2 / 5) + z * (_f32(2 / 7) + z * _f32(2 / 9))))
    return _f32(np.int32(bits >> 23)) * _f32(0.6931471805599453) + s * series


@inlined
def phasor(turns: _f32) -> tuple[_f32, _f32]:
    """(cos, sin) of 2π·turns for |turns| ≤ ½: Taylor series at half the angle, then doubled."""
    x = turns * _f32(np.pi)
    z = x * x
    sine = _f32(1 / 362880) - z * _f32(1 / 39916800)
    sine = x * (_f32(1) - z * (_f32(1 / 6) - z * (_f32(1 / 120) - z * (_f32(1 / 5040) - z * sine))))
    cosine = _f32(1 / 40320) - z * (_f32(1 / 3628800) - z * _f32(1 / 479001600))
    cosine = _f32(1) - z * (_f32(1 / 2) - z * (_f32(1 / 24) - z * (_f32(1 / 720) - z * cosine)))
    return (cosine - sine) * (cosine + sine), _f32(2) * sine * cosine


@inlined
def box_muller(first: Words, second: Words, scale: _f32, real: Planes, imaginary: Planes) -> None:
    """Two rows of words -> circular Gaussians of variance scale².

    The radius takes 40 bits and the angle 24, so each part reaches 7.5 standard deviations.
    """
    for column in range(len(first)):
        fine = (_f32(np.int32(second[column] & 0xFF)) + _f32(0.5)) * _f32(2.0**-8)
        uniform = (_f32(first[column]) + fine) * _f32(2.0**-32)
        radius = scale * np.sqrt(abs(_log(uniform)))
        turns = (_f32(np.int32(second[column] >> 8)) - _f32(2**23 - 0.5)) * _f32(2.0**-24)
        cosine, sine = phasor(turns)
        real[column], imaginary[column] = radius * cosine, radius * sine


@kernel
def fill_with_normals(out: Planes, key: int, base: int, nodes: Ints, frame: int, variance: float) -> None:
    """out (nodes · 2 · rows, columns): each pair of rows of `random_words` as the two parts of Gaussians."""
    words, scale = np.empty((4, out.shape[1]), np.uint32), _f32(np.sqrt(variance))
    for index in range(len(nodes)):
        height = len(out) // len(nodes)
        for row in range(0, height, 2):
            if row % 4 == 0:
                _fill(words, key, row // 4, base + nodes[index], frame)
            at = index * height + row
            box_muller(words[row % 4], words[row % 4 + 1], scale, out[at], out[at + 1])
