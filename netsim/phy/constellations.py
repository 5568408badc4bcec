"""Gray-labelled constellations of unit mean energy, and counting the bits that two packets differ in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from netsim.compiled.jit import inlined, kernel
from netsim.phy.philox import Words
from netsim.phy.planes import Complex, Floats, Ints, Mask, Planes, padded


@dataclass(frozen=True)
class Constellation:
    """A grid with the same levels on each of its one or two axes.

    An axis carries a sign bit (0 is positive) and, in 16-QAM, then a size bit (0 is the inner level).
    A point's index is its label read as a number: the real axis's bits, then the imaginary axis's.
    """

    name: str
    axes: int
    sizes: tuple[float, ...]

    @cached_property
    def levels(self) -> Floats:
        """The values on one axis, by label."""
        return np.array([*self.sizes, *(-size for size in self.sizes)])

    @cached_property
    def points(self) -> Complex:
        if self.axes == 1:
            return self.levels.astype(np.complex128)
        return (self.levels[:, None] + 1j * self.levels).ravel()

    @cached_property
    def bits(self) -> int:
        return self.axes * len(self.sizes)

    @cached_property
    def point_planes(self) -> Planes:
        """(axes, points)."""
        return np.array([self.points.real, self.points.imag][: self.axes], np.float32)

    @cached_property
    def grid(self) -> tuple[float, float, float]:
        """What a slicer needs: the inner size, the outer size and the boundary between them."""
        inner, outer = self.sizes[0], self.sizes[-1]
        return inner, outer, (inner + outer) / 2 if outer > inner else np.inf

    def modulate(self, words: Words, count: int) -> Planes:
        """Random words (1, ≥ bits, `words_for(count)`) -> one user's planes (axes, padded count)."""
        return _modulate(words, self.axes, padded(count), *self.grid[:2])

    def to_complex(self, planes: Planes, count: int) -> Complex:
        """Symbol planes -> (K, count) points, in full precision."""
        return _to_points(planes, self.axes, count, *self.grid)

    def nearest(self, values: Complex) -> Ints:
        """The index of the point nearest to each value."""
        index = np.zeros(values.shape, np.int64)
        for part in (values.real, values.imag)[: self.axes]:
            index = index * len(self.levels) + (part < 0) * len(self.sizes) + (np.abs(part) > self.grid[2])
        return index

    def to_bits(self, symbols: Complex) -> NDArray[np.uint8]:
        """(K, P) points -> (K, P · bits) bits."""
        bits = (self.nearest(symbols)[..., None] >> np.arange(self.bits)[::-1]) & 1
        return bits.reshape(len(symbols), symbols.shape[1] * self.bits).astype(np.uint8)


CONSTELLATIONS = {
    constellation.name: constellation
    for constellation in (
        Constellation("bpsk", 1, (1.0,)),
        Constellation("qpsk", 2, (float(1 / np.sqrt(2)),)),
        Constellation("16qam", 2, (float(1 / np.sqrt(10)), float(3 / np.sqrt(10)))),
    )
}


def words_for(count: int) -> int:
    return -(-count // 32)


@kernel
def _modulate(words: Words, axes: int, width: int, inner: float, outer: float) -> Planes:
    planes = np.empty((axes, width), np.float32)
    small, large = np.float32(inner), np.float32(outer)
    for axis in range(axes):
        for index in range(words.shape[2]):
            signs, sizes = words[0, axis, index], words[0, 2 + axis, index]
            out = planes[axis, 32 * index : 32 * index + 32]
            for bit in range(len(out)):
                size = large if (sizes >> bit) & 1 else small
                out[bit] = -size if (signs >> bit) & 1 else size
    return planes


@kernel
def _to_points(planes: Planes, axes: int, count: int, inner: float, outer: float, edge: float) -> Complex:
    points = np.empty((len(planes) // axes, count), np.complex128)
    for user in range(len(points)):
        for column in range(count):
            x, y = planes[axes * user, column], planes[axes * user + axes - 1, column]
            real = np.copysign(outer if abs(x) > edge else inner, x)
            imaginary = np.copysign(outer if abs(y) > edge else inner, y) if axes == 2 else 0.0
            points[user, column] = complex(real, imaginary)
    return points


@inlined
def _wrong_bits(sent: float, got: float) -> int:
    """One for a wrong sign, and one for a wrong size."""
    return int(sent * got < 0) + int(abs(sent) != abs(got))


@kernel
def _compare(truth: Planes, decided: Planes, count: int, errors: Ints, first: Ints) -> None:
    axes = len(truth) // len(errors)
    for user in range(len(errors)):
        wrong, earliest = np.int32(0), np.int32(count)  # 32 bits, so that the loop keeps the planes' width
        for row in range(axes * user, axes * user + axes):
            for column in range(count):
                bits = _wrong_bits(truth[row, column], decided[row, column])
                wrong = np.int32(wrong + bits)
                place = np.int32(column if bits else count)
                earliest = place if place < earliest else earliest
        errors[user], first[user] = wrong, earliest if wrong else -1


def bit_errors(truth: Planes, decided: Planes, axes: int, count: int) -> tuple[Ints, Ints]:
    """For each user, in the first `count` symbols: the wrong bits, and the first wrong symbol or −1."""
    errors, first = np.empty(len(truth) // axes, np.int64), np.empty(len(truth) // axes, np.int64)
    _compare(truth, decided, count, errors, first)
    return errors, first


@kernel
def mark_wrong_symbols(marks: Mask, truth: Planes, decided: Planes, users: Mask) -> None:
    """Set marks (K, P) wherever one of `users` has a wrong symbol."""
    axes = len(truth) // len(marks)
    for row in range(len(truth)):
        if users[row // axes]:
            out = marks[row // axes]
            for column in range(len(out)):
                out[column] |= truth[row, column] != decided[row, column]


@kernel
def count_at_marks(counts: Ints, marks: Mask, truth: Planes, decided: Planes) -> None:
    """Add to counts (3, K): the wrong bits in marked symbols, the marked symbols, and those of them that are right."""
    axes = len(truth) // len(marks)
    for user in range(len(marks)):
        for column in range(marks.shape[1]):
            if marks[user, column]:
                wrong = 0
                for row in range(axes * user, axes * user + axes):
                    wrong += _wrong_bits(truth[row, column], decided[row, column])
                counts[0, user] += wrong
                counts[1, user] += 1
                counts[2, user] += wrong == 0
