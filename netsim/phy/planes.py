"""Signals as *planes*: float32 arrays with one symbol in each column, the form that every kernel works on.

Chip m of a signal is rows 2m (real part) and 2m + 1. User k's symbols are row k for BPSK, and rows 2k and 2k + 1
otherwise. Planes are a whole number of blocks wide, so that kernels need no code for a ragged end; the columns past
a packet's last symbol are filler that nothing counts.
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

BLOCK = 16  # a multiple of LANES on every processor


def padded(count: int) -> int:
    return -(-count // BLOCK) * BLOCK


@kernel
def to_planes(signal: Complex, axes: int, scale: float) -> Planes:
    """(rows, P) complex -> (axes · rows, padded P). The filler repeats the last column."""
    rows, count = signal.shape
    planes = np.empty((axes * rows, -(-count // BLOCK) * BLOCK), np.float32)
    for row in range(rows):
        real, imaginary = planes[axes * row], planes[axes * row + axes - 1]
        for column in range(count):
            imaginary[column] = signal[row, column].imag * scale
            real[column] = signal[row, column].real * scale  # second, because with one axis they are one row
        for column in range(count, len(real)):
            real[column], imaginary[column] = real[count - 1], imaginary[count - 1]
    return planes


def from_planes(planes: Planes, count: int) -> Complex:
    """Chips (2D, padded P) -> (D, P) complex."""
    chips = np.empty((len(planes) // 2, count), np.complex128)
    chips.real, chips.imag = planes[0::2, :count], planes[1::2, :count]
    return chips


def llrs_to_planes(llrs: Floats, bits: int) -> Planes:
    """(K, P · bits) -> (K · bits, padded P)."""
    users, count = len(llrs), llrs.shape[1] // bits
    planes = np.zeros((users, bits, padded(count)), np.float32)
    planes[:, :, :count] = llrs.reshape(users, count, bits).transpose(0, 2, 1)
    return planes.reshape(users * bits, -1)


def llrs_from_planes(planes: Planes, bits: int, count: int) -> Floats:
    by_user = planes.reshape(-1, bits, planes.shape[1])[:, :, :count]
    return by_user.transpose(0, 2, 1).astype(np.float64, order="C").reshape(-1, count * bits)


@kernel
def real_form(matrix: Complex, axes: int) -> Planes:
    """(D, K) complex -> (2D, axes · K): the matrix that does to planes what `matrix` does to complex columns."""
    rows, columns = matrix.shape
    real = np.empty((2 * rows, axes * columns), np.float32)
    for row in range(rows):
        for column in range(columns):
            value = matrix[row, column]
            real[2 * row, axes * column], real[2 * row + 1, axes * column] = value.real, value.imag
            if axes == 2:
                real[2 * row, 2 * column + 1], real[2 * row + 1, 2 * column + 1] = -value.imag, value.real
    return real


@kernel
def multiply(out: Planes, matrix: Planes, planes: Planes, add: bool) -> None:
    """out (R, W) = or += matrix (R, D) @ planes (D, W), summed in an order that is the same on every processor."""
    rows, depth = matrix.shape
    panel = scratch(depth)  # rows of planes lie too far apart to stay in the cache together
    for at in range(0, planes.shape[1], LANES):
        for inner in range(depth):
            store(panel, (inner, 0), load(planes, (inner, at)))
        for row0 in range(0, rows, 4):  # four sums at once hide the adder's latency
            row1, row2, row3 = min(row0 + 1, rows - 1), min(row0 + 2, rows - 1), min(row0 + 3, rows - 1)
            sum0 = sum1 = sum2 = sum3 = spread(0)
            for inner in range(depth):
                value = load(panel, (inner, 0))
                sum0 = sum0 + value * matrix[row0, inner]
                sum1 = sum1 + value * matrix[row1, inner]
                sum2 = sum2 + value * matrix[row2, inner]
                sum3 = sum3 + value * matrix[row3, inner]
            if add:
                sum0, sum1 = sum0 + load(out, (row0, at)), sum1 + load(out, (row1, at))
                sum2, sum3 = sum2 + load(out, (row2, at)), sum3 + load(out, (row3, at))
            store(out, (row0, at), sum0)
            store(out, (row1, at), sum1)
            store(out, (row2, at), sum2)
            store(out, (row3, at), sum3)


def add_product(out: Planes, matrix: Planes, planes: Planes) -> None:
    multiply(out, matrix, planes, True)


def product(matrix: Planes, planes: Planes) -> Planes:
    out = np.empty((len(matrix), planes.shape[1]), np.float32)
    multiply(out, matrix, planes, False)
    return out
