"""Gray-labelled constellations of unit mean energy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from netsim.compiled.jit import kernel
from netsim.phy.philox import Words
from netsim.phy.planes import Complex, Floats, Ints, Planes, padded

_WORD_BITS = 32
_FIRST_SIZE_ROW = 2  # of the random words for a packet; the rows before it give the signs on the two axes


@dataclass(frozen=True)
class Constellation:
    """A grid of points with the same levels on each of its axes.

    An axis carries a sign bit, which is 0 for a positive level. In 16-QAM it then carries a size bit, which is 0 for
    the inner level. A point's label is the real axis's bits followed by the imaginary axis's, and its index is that
    label read as a binary number. So one axis of 16-QAM is labelled like this::

        level · √10    −3   −1   +1   +3
        bits           11   10   00   01

    Attributes
    ----------
    name : str
        The value of the scenario's key `modulation`.
    axes : int
        1 if the points are real, and 2 if they are complex.
    sizes : tuple of float
        The positive levels on one axis, from the inner to the outer. There are one or two.
    """

    name: str
    axes: int
    sizes: tuple[float, ...]

    @cached_property
    def levels(self) -> Floats:
        """The values on one axis, in the order of their labels."""
        negative_levels = [-size for size in self.sizes]
        return np.array([*self.sizes, *negative_levels])

    @cached_property
    def points(self) -> Complex:
        """All the points, in the order of their labels."""
        if self.axes == 1:
            return self.levels.astype(np.complex128)
        return (self.levels[:, None] + 1j * self.levels).ravel()

    @cached_property
    def bits(self) -> int:
        """The number of bits in a symbol."""
        return self.axes * len(self.sizes)

    @cached_property
    def point_planes(self) -> Planes:
        """The coordinates of all the points, (axes, points)."""
        coordinates = [self.points.real, self.points.imag]
        return np.array(coordinates[: self.axes], np.float32)

    @cached_property
    def grid(self) -> tuple[float, float, float]:
        """What a slicer needs: the inner size, the outer size and the decision boundary between them.

        If there is only one size, it is both the inner and the outer one, and the boundary is infinite.
        """
        inner = self.sizes[0]
        outer = self.sizes[-1]
        boundary = (inner + outer) / 2 if outer > inner else np.inf
        return inner, outer, boundary

    def modulate(self, words: Words, count: int) -> Planes:
        """Turn random words (1, 4, `words_for(count)`) into one user's planes (axes, W) of `count` random symbols.

        Rows 0 and 1 of the words are the sign bits on the two axes, and rows 2 and 3 are the size bits. Symbol i takes
        bit i % 32 of word i // 32.
        """
        inner, outer, _ = self.grid
        return _modulate(words, self.axes, padded(count), inner, outer)

    def to_complex(self, planes: Planes, count: int) -> Complex:
        """Turn the planes of symbols (axes · K, W) into the nearest points (K, count), in double precision."""
        inner, outer, boundary = self.grid
        return _to_points(planes, self.axes, count, inner, outer, boundary)

    def nearest(self, values: Complex) -> Ints:
        """The index of the point that is nearest to each value. Its label is put together one bit after the other."""
        _, _, boundary = self.grid
        has_size_bit = len(self.sizes) > 1
        coordinates = (values.real, values.imag)
        index = np.zeros(values.shape, np.int64)
        for coordinate in coordinates[: self.axes]:
            sign_bit = coordinate < 0
            index = (index << 1) | sign_bit
            if has_size_bit:
                size_bit = np.abs(coordinate) > boundary
                index = (index << 1) | size_bit
        return index

    def to_bits(self, symbols: Complex) -> NDArray[np.uint8]:
        """Turn points (K, P) into the bits of their labels, (K, P · bits)."""
        shifts = np.arange(self.bits)[::-1]  # a label's first bit is the highest of its index
        labels = (self.nearest(symbols)[..., None] >> shifts) & 1
        return labels.reshape(len(symbols), symbols.shape[1] * self.bits).astype(np.uint8)


CONSTELLATIONS = {
    "bpsk": Constellation("bpsk", axes=1, sizes=(1.0,)),
    "qpsk": Constellation("qpsk", axes=2, sizes=(float(1 / np.sqrt(2)),)),
    "16qam": Constellation("16qam", axes=2, sizes=(float(1 / np.sqrt(10)), float(3 / np.sqrt(10)))),
}


def words_for(count: int) -> int:
    """How many random words it takes to give each of `count` symbols one bit."""
    return (count + _WORD_BITS - 1) // _WORD_BITS


@kernel
def _modulate(words: Words, axes: int, width: int, inner: float, outer: float) -> Planes:
    planes = np.empty((axes, width), np.float32)
    inner_size = np.float32(inner)
    outer_size = np.float32(outer)
    for axis in range(axes):
        for word in range(words.shape[2]):
            sign_bits = words[0, axis, word]
            size_bits = words[0, _FIRST_SIZE_ROW + axis, word]
            levels = planes[axis, _WORD_BITS * word : _WORD_BITS * word + _WORD_BITS]
            for bit in range(len(levels)):
                size = outer_size if (size_bits >> bit) & 1 else inner_size
                levels[bit] = -size if (sign_bits >> bit) & 1 else size
    return planes


@kernel
def _to_points(planes: Planes, axes: int, count: int, inner: float, outer: float, boundary: float) -> Complex:
    points = np.empty((len(planes) // axes, count), np.complex128)
    for user in range(len(points)):
        for column in range(count):
            x = planes[axes * user, column]
            real = np.copysign(outer if abs(x) > boundary else inner, x)
            imaginary = 0.0
            if axes == 2:
                y = planes[axes * user + 1, column]
                imaginary = np.copysign(outer if abs(y) > boundary else inner, y)
            points[user, column] = complex(real, imaginary)
    return points
