"""How signals are stored: as *planes*, the arrays that every kernel works on.

A paper writes one symbol at a time, as y = H b + n with complex vectors. netsim treats a whole packet at once, in real
numbers. Planes are a two-dimensional, C-contiguous float32 array in which

- each **column** is one symbol time, and
- each **row** is the real or the imaginary part of one quantity, through the whole packet.

Neighbouring symbols therefore lie side by side in memory. A detector does the same to every symbol, so a processor
can take many of them in one vector instruction, with one symbol in each lane.

What the rows are
-----------------
Received chips, (2D, W)
    Row 2m is the real part of sample m of y, and row 2m + 1 is its imaginary part.
Symbols, (axes · K, W)
    `axes` is the number of real dimensions of the constellation. BPSK has one, and row k is user k's symbols. QPSK
    and 16-QAM have two, and rows 2k and 2k + 1 are the real and the imaginary part of user k's symbols.
Log-likelihood ratios (LLRs), (K · bits, W)
    Row k · bits + i is bit i of user k's symbols, where `bits` is the number of bits in a symbol.

For example, two users who send the QPSK symbols a0, a1, a2 and b0, b1, b2 have these planes::

    column     0      1      2      3 … 15
    row 0    Re a0  Re a1  Re a2    filler
    row 1    Im a0  Im a1  Im a2    filler
    row 2    Re b0  Re b1  Re b2    filler
    row 3    Im b0  Im b1  Im b2    filler

The filler
----------
A packet of P symbols has planes of width W = `padded(P)`, which is a whole number of blocks. So kernels need no code
for a last vector that is only partly full. They work on the columns from P on like on any other, but nothing may
count those columns or rely on their values. Planes do not record P, so it is passed beside them, usually as `count`.

Matrices
--------
`real_form` turns a complex matrix into a real one that acts on planes. So H b, for all of a packet's symbols, is
``product(real_form(H, axes), symbols)``.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.compiled.jit import kernel
from netsim.compiled.lanes import LANES, load, scratch, spread, store

Planes = NDArray[np.float32]
Complex = NDArray[np.complex128]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

BLOCK = 16  # columns; it is a multiple of LANES on every processor, so the width of planes is the same on all


def padded(count: int) -> int:
    """The width W of planes that hold `count` symbols: the next multiple of `BLOCK`."""
    return (count + BLOCK - 1) // BLOCK * BLOCK


@kernel
def to_planes(signal: Complex, axes: int, scale: float) -> Planes:
    """Turn `scale` times a complex signal (rows, P) into planes (axes · rows, W).

    With one axis, only the real parts are kept. The filler repeats the last symbol.
    """
    rows, count = signal.shape
    width = (count + BLOCK - 1) // BLOCK * BLOCK  # a kernel cannot call `padded`
    planes = np.empty((axes * rows, width), np.float32)
    for row in range(rows):
        real = planes[axes * row]
        imaginary = planes[axes * row + axes - 1]
        for column in range(count):
            # With one axis these two are the same row, so the real part has to be written last.
            imaginary[column] = signal[row, column].imag * scale
            real[column] = signal[row, column].real * scale
        for column in range(count, len(real)):
            real[column] = real[count - 1]
            imaginary[column] = imaginary[count - 1]
    return planes


def from_planes(planes: Planes, count: int) -> Complex:
    """Turn the planes of chips (2D, W) into a complex array (D, P), where P is `count`."""
    chips = np.empty((len(planes) // 2, count), np.complex128)
    chips.real = planes[0::2, :count]
    chips.imag = planes[1::2, :count]
    return chips


def llrs_to_planes(llrs: Floats, bits: int) -> Planes:
    """Turn LLRs (K, P · bits), in the order in which the bits are sent, into planes (K · bits, W). The filler is 0."""
    users = len(llrs)
    count = llrs.shape[1] // bits
    planes = np.zeros((users, bits, padded(count)), np.float32)
    planes[:, :, :count] = llrs.reshape(users, count, bits).transpose(0, 2, 1)
    return planes.reshape(users * bits, -1)


def llrs_from_planes(planes: Planes, bits: int, count: int) -> Floats:
    """Turn the planes of LLRs (K · bits, W) into (K, P · bits), in the order in which the bits are sent."""
    by_bit = planes.reshape(-1, bits, planes.shape[1])[:, :, :count]  # (K, bits, P)
    by_symbol = by_bit.transpose(0, 2, 1).astype(np.float64, order="C")  # (K, P, bits)
    return by_symbol.reshape(-1, count * bits)


@kernel
def real_form(matrix: Complex, axes: int) -> Planes:
    """The real matrix (2D, axes · K) that does to planes what `matrix` (D, K) does to complex columns.

    Each entry h becomes a block. With one axis the input is real, so the block has only its first column::

        [ Re h   −Im h ]
        [ Im h    Re h ]
    """
    rows, columns = matrix.shape
    real_matrix = np.empty((2 * rows, axes * columns), np.float32)
    for row in range(rows):
        for column in range(columns):
            entry = matrix[row, column]
            real_matrix[2 * row, axes * column] = entry.real
            real_matrix[2 * row + 1, axes * column] = entry.imag
            if axes == 2:
                real_matrix[2 * row, 2 * column + 1] = -entry.imag
                real_matrix[2 * row + 1, 2 * column + 1] = entry.real
    return real_matrix


@kernel
def multiply(out: Planes, matrix: Planes, planes: Planes, add: bool) -> None:
    """Write matrix (rows, depth) @ planes (depth, W) into `out` (rows, W). With `add`, add it to what is there.

    Unlike BLAS, this sums in the same order on every processor, so the result is the same to the last bit.
    """
    rows, depth = matrix.shape
    panel = scratch(depth)
    for column in range(0, planes.shape[1], LANES):
        # The rows of planes lie too far apart to stay in the cache together, so these columns are copied first.
        for inner in range(depth):
            store(panel, (inner, 0), load(planes, (inner, column)))

        # Four sums at once hide the adder's latency. Where fewer rows are left, the last one is computed again.
        for row0 in range(0, rows, 4):
            row1 = min(row0 + 1, rows - 1)
            row2 = min(row0 + 2, rows - 1)
            row3 = min(row0 + 3, rows - 1)
            sum0 = spread(0)
            sum1 = spread(0)
            sum2 = spread(0)
            sum3 = spread(0)
            for inner in range(depth):
                values = load(panel, (inner, 0))
                sum0 = sum0 + values * matrix[row0, inner]
                sum1 = sum1 + values * matrix[row1, inner]
                sum2 = sum2 + values * matrix[row2, inner]
                sum3 = sum3 + values * matrix[row3, inner]
            if add:
                # All loads come before any store, or a repeated row would be added to twice.
                sum0 = sum0 + load(out, (row0, column))
                sum1 = sum1 + load(out, (row1, column))
                sum2 = sum2 + load(out, (row2, column))
                sum3 = sum3 + load(out, (row3, column))
            store(out, (row0, column), sum0)
            store(out, (row1, column), sum1)
            store(out, (row2, column), sum2)
            store(out, (row3, column), sum3)


def add_product(out: Planes, matrix: Planes, planes: Planes) -> None:
    """Add matrix (rows, depth) @ planes (depth, W) to `out` (rows, W)."""
    multiply(out, matrix, planes, True)


def product(matrix: Planes, planes: Planes) -> Planes:
    """Return matrix (rows, depth) @ planes (depth, W) as new planes (rows, W)."""
    out = np.empty((len(matrix), planes.shape[1]), np.float32)
    multiply(out, matrix, planes, False)
    return out
