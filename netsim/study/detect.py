"""Running a detector on the user's own arrays."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netsim.detectors.base import Observation
from netsim.errors import InputError, brief, warn
from netsim.log.summary import capped_notice
from netsim.parts import BadKeyError, find_name
from netsim.phy.constellations import CONSTELLATIONS
from netsim.phy.planes import Complex, to_planes
from netsim.phy.signatures import gram
from netsim.scenario.catalogs import DETECTORS
from netsim.scenario.own_parts import OwnDetector

_LOUDEST = 1e15  # y over H; squares must fit in float32


def _matrix(name: str, given: ArrayLike, shape: str) -> tuple[Complex, float]:
    """The array as the kernels want it, and its largest real or imaginary part."""
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} should be an array of numbers (got {brief(given)})")
    if array.ndim != 2:
        raise InputError(f"{name} should have the shape {shape}, not {array.shape}")
    array = np.require(array, np.complex128, ["C", "A", "W"])
    parts = array.view(np.float64)
    peak = max(float(parts.max(initial=0)), -float(parts.min(initial=0)))
    if not math.isfinite(peak):
        row, column = np.argwhere(~np.isfinite(array))[0]
        raise InputError(f"{name} should be finite, but has NaN or infinity at [{row}, {column}]")
    return array, peak


def detect(detector: Any, y: ArrayLike, H: ArrayLike, noise_var: float, modulation: str = "bpsk") -> Complex:
    """Decide the symbols b (K, P) in y = H b + noise, for y (D, P) and H (D, K).

    `detector` is written as in a scenario. `noise_var` is σ² per complex sample. Returns constellation points.

    >>> detect("gl-sic", [[0.9, -1.2], [-0.3, 0.8]], [[1, 0], [0, 1]], 0.1).real
    array([[ 1., -1.],
           [-1.,  1.]])
    """
    try:
        part = DETECTORS.parse(detector)
    except BadKeyError as error:
        raise error.within("detector") from None
    constellation = CONSTELLATIONS[find_name(modulation, CONSTELLATIONS, "modulation")]
    (chips, loudest), (signatures, peak) = _matrix("y", y, "(D, P)"), _matrix("H", H, "(D, K)")
    if len(chips) != len(signatures) or not len(chips):
        raise InputError(f"y {chips.shape} and H {signatures.shape} should have the same number of rows, at least 1")
    if isinstance(noise_var, np.ndarray) and noise_var.ndim == 0:
        noise_var = noise_var.item()
    if not isinstance(noise_var, numbers.Real) or not 0 <= noise_var < math.inf:
        raise InputError(f"noise_var should be a finite number, at least 0 (got {brief(noise_var)})")
    users, count = signatures.shape[1], chips.shape[1]
    try:
        part.check(users, constellation)
    except ValueError as error:
        raise BadKeyError("detector", str(error)) from None
    if not users or not count:
        return np.empty((users, count), np.complex128)
    if isinstance(part, OwnDetector):
        seen = Observation(to_planes(chips, 2, 1.0), signatures, gram(signatures), noise_var, constellation, count)
        return part.decide_arrays(chips.copy(), seen)
    scale = math.ldexp(1.0, min(-math.frexp(peak or loudest)[1], 1000))  # a power of two changes no digit
    if loudest * scale > _LOUDEST:
        raise InputError(f"y is over {_LOUDEST:g} times as large as H; give them in the same units")
    signatures = signatures * scale
    scaled_noise = min(float(noise_var) * scale * scale, 1e20)
    seen = Observation(to_planes(chips, 2, scale), signatures, gram(signatures), scaled_noise, constellation, count)
    symbols, capped = part.decide(seen)
    if capped:
        warn(capped_notice(capped))
    return constellation.to_complex(symbols, count)
