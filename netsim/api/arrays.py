"""Checking the arrays that users pass to `detect`, `encode` and `decode`."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netsim.errors import InputError, brief
from netsim.phy.planes import Complex


def _matrix(name: str, given: ArrayLike, shape: str, kinds: str) -> Any:
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} should be an array of {'' if 'c' in kinds else 'real '}numbers (got {brief(given)})")
    if array.ndim != 2:
        raise InputError(f"{name} should have the shape {shape}, not {array.shape}")
    return array


def real_matrix(name: str, given: ArrayLike, shape: str, kinds: str = "biuf") -> Any:
    array = _matrix(name, given, shape, kinds)
    if array.dtype.kind == "f" and math.isnan(array.min(initial=0)):
        row, column = np.argwhere(np.isnan(array))[0]
        raise InputError(f"{name} should hold numbers, but has NaN at [{row}, {column}]")
    return array


def complex_matrix(name: str, given: ArrayLike, shape: str) -> tuple[Complex, float]:
    """The array as the kernels want it, and its largest real or imaginary part."""
    array = np.require(_matrix(name, given, shape, "iufc"), np.complex128, ["C", "A", "W"])
    parts = array.view(np.float64)
    peak = max(float(parts.max(initial=0)), -float(parts.min(initial=0)))
    if not math.isfinite(peak):
        row, column = np.argwhere(~np.isfinite(array))[0]
        raise InputError(f"{name} should be finite, but has NaN or infinity at [{row}, {column}]")
    return array, peak
