"""The bank of linear filters that every built-in detector starts with.

For filters F (D, K), the outputs are Fᴴy = (FᴴH) b + Fᴴ noise. The matched filters, or rake, are F = H.
"""

from typing import NamedTuple

import numpy as np

from netsim.compiled.jit import inlined, kernel
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Complex, Floats, Planes, padded, product

_LEAST_GAIN = 1e-30  # below this, a user counts as not heard, and its soft estimates are 0


class FilteredSystem(NamedTuple):
    """The filters' outputs and how the users leak into them, in real form: outputs = coupling @ symbols + noise.

    Attributes
    ----------
    outputs : (axes · K, W)
        Fᴴy times `scale`. For matched filters this is z.
    coupling : (axes · K, axes · K)
        C = FᴴH times `scale`. For matched filters this is R.
    tables : (2K + 1, padded K)
        C again, for kernels that look it up by user: K rows of Re C, K rows of Im C, and one row of 1 / C_kk.
    scale : float
        The factor that makes the largest C_kk equal to 1. It keeps float32 far from overflow, whatever the units.
    constellation : Constellation
        What the symbols are taken from.
    """

    outputs: Planes
    coupling: Floats
    tables: Planes
    scale: float
    constellation: Constellation

    @property
    def users(self) -> int:
        return len(self.tables) // 2


@inlined
def inverse_gain_row(users: int) -> int:
    """The row of `FilteredSystem.tables` that holds 1 / C_kk, in column k."""
    return 2 * users


@kernel
def _fill_real_forms(
    real_filters: Planes, real_coupling: Floats, tables: Planes, filters: Complex, coupling: Complex
) -> float:
    """Fill the first three arrays from F and FᴴH, and return the scale that they share."""
    chips, users = filters.shape
    axes = len(real_coupling) // len(coupling)

    strongest = 0.0
    for user in range(users):
        strongest = max(strongest, coupling[user, user].real)
    scale = 1 / strongest if strongest > 0 else 1.0

    for user in range(users):
        row = axes * user
        for chip in range(chips):
            weight = filters[chip, user] * scale  # it is applied as its conjugate
            real_filters[row, 2 * chip] = weight.real
            real_filters[row, 2 * chip + 1] = weight.imag
            if axes == 2:
                real_filters[row + 1, 2 * chip] = -weight.imag
                real_filters[row + 1, 2 * chip + 1] = weight.real
        for other in range(users):
            leak = coupling[user, other] * scale
            tables[user, other] = leak.real
            tables[users + user, other] = leak.imag
            real_coupling[row, axes * other] = leak.real
            if axes == 2:
                real_coupling[row, 2 * other + 1] = -leak.imag
                real_coupling[row + 1, 2 * other] = leak.imag
                real_coupling[row + 1, 2 * other + 1] = leak.real
        if real_coupling[row, row] > _LEAST_GAIN:
            tables[inverse_gain_row(users), user] = 1 / real_coupling[row, row]
    return scale


def apply_filters(chips: Planes, constellation: Constellation, filters: Complex, coupling: Complex) -> FilteredSystem:
    """Compute Fᴴy for the chips y (2D, W) and the filters F (D, K). `coupling` is FᴴH, (K, K)."""
    filters = np.ascontiguousarray(filters, np.complex128)
    coupling = np.ascontiguousarray(coupling, np.complex128)
    users = len(coupling)
    rows = constellation.axes * users

    real_filters = np.empty((rows, 2 * len(filters)), np.float32)
    real_coupling = np.empty((rows, rows))
    tables = np.zeros((2 * users + 1, padded(users)), np.float32)
    scale = _fill_real_forms(real_filters, real_coupling, tables, filters, coupling)

    outputs = product(real_filters, chips)
    return FilteredSystem(outputs, real_coupling, tables, scale, constellation)
