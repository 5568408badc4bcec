"""Checking the arrays that users pass to `detect`, `encode` and `decode`.

Each function takes the argument's `name`, and its expected `shape` as a text such as "(blocks, k)", for its messages.
`kinds` lists the allowed kinds of dtype by NumPy's letters: b for bool, i and u for integers, f for floats, and c for
complex numbers.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netsim.errors import InputError, brief
from netsim.phy.planes import Complex

# Numba compiles a kernel anew for an array that lacks any of these.
KERNEL_REQUIREMENTS: Any = ("C_CONTIGUOUS", "ALIGNED", "WRITEABLE")


def _matrix(name: str, given: ArrayLike, shape: str, kinds: str) -> Any:
    """The argument as an array of numbers with two axes. Anything else raises InputError."""
    try:
        array = np.asarray(given)
    except ValueError:  # its rows differ in length
        array = None
    if array is None or array.dtype.kind not in kinds:
        expected = "numbers" if "c" in kinds else "real numbers"
        raise InputError(f"{name} should be an array of {expected} (got {brief(given)})")
    if array.ndim != 2:
        raise InputError(f"{name} should have the shape {shape}, not {array.shape}")
    return array


def real_matrix(name: str, given: ArrayLike, shape: str, kinds: str = "biuf") -> Any:
    """The argument as a real matrix, in its own dtype. It may hold infinities, but no NaN."""
    array = _matrix(name, given, shape, kinds)
    if array.dtype.kind == "f" and math.isnan(array.min(initial=0)):  # any NaN makes the minimum NaN
        row, column = np.argwhere(np.isnan(array))[0]
        raise InputError(f"{name} should hold numbers, but has NaN at [{row}, {column}]")
    return array


def complex_matrix(name: str, given: ArrayLike, shape: str) -> tuple[Complex, float]:
    """The argument as a finite complex matrix for the kernels, and the largest size of its real and imaginary parts."""
    array = np.require(_matrix(name, given, shape, kinds="iufc"), np.complex128, KERNEL_REQUIREMENTS)
    components = array.view(np.float64)
    peak = max(float(components.max(initial=0)), -float(components.min(initial=0)))
    if not math.isfinite(peak):
        row, column = np.argwhere(~np.isfinite(array))[0]
        raise InputError(f"{name} should be finite, but has NaN or infinity at [{row}, {column}]")
    return array, peak
