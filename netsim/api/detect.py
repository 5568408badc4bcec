"""Running a detector on the user's own arrays."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netsim.api.arrays import complex_matrix, real_matrix
from netsim.api.llr_checks import warn_if_not_signed
from netsim.detectors.base import Observation
from netsim.detectors.demapping import LARGEST_LLR
from netsim.errors import InputError, brief, warn
from netsim.parts import BadKeyError, find_name
from netsim.phy.constellations import CONSTELLATIONS
from netsim.phy.planes import llrs_from_planes, llrs_to_planes, to_planes
from netsim.phy.signatures import gram
from netsim.plugins.own_parts import OwnDetector
from netsim.scenario.catalogs import DETECTORS
from netsim.stats.summary import capped_notice

_LOUDEST = 1e15  # y over H; squares must fit in float32


def detect(
    detector: Any,
    y: ArrayLike,
    H: ArrayLike,
    noise_var: float,
    modulation: str = "bpsk",
    *,
    soft: bool = False,
    prior: ArrayLike | None = None,
) -> NDArray[Any]:
    """Decide the symbols b (K, P) in y = H b + noise, for y (D, P) and H (D, K).

    `detector` is written as in a scenario. `noise_var` is σ² per complex sample. Returns constellation points, or with
    `soft` extrinsic LLRs (K, P · bits), positive for 0. `prior` is LLRs of that shape, for `mmse-pic` and `ep`.

    >>> detect("gl-sic", [[0.9, -1.2], [-0.3, 0.8]], [[1, 0], [0, 1]], 0.1).real
    array([[ 1., -1.],
           [-1.,  1.]])
    >>> detect("ep", [[0.5, -0.25]], [[1]], 1.0, soft=True)
    array([[ 2., -1.]])
    """
    try:
        part = DETECTORS.parse(detector)
    except BadKeyError as error:
        raise error.within("detector") from None
    constellation = CONSTELLATIONS[find_name(modulation, CONSTELLATIONS, "modulation")]
    (chips, loudest), (signatures, peak) = complex_matrix("y", y, "(D, P)"), complex_matrix("H", H, "(D, K)")
    if len(chips) != len(signatures) or not len(chips):
        raise InputError(f"y {chips.shape} and H {signatures.shape} should have the same number of rows, at least 1")
    if isinstance(noise_var, np.ndarray) and noise_var.ndim == 0:
        noise_var = noise_var.item()
    if not isinstance(noise_var, numbers.Real) or not 0 <= noise_var < math.inf:
        raise InputError(f"noise_var should be a finite number, at least 0 (got {brief(noise_var)})")
    users, count, bits = signatures.shape[1], chips.shape[1], constellation.bits
    try:
        part.check(users, constellation)
    except ValueError as error:
        raise BadKeyError("detector", str(error)) from None
    if prior is not None:
        prior = real_matrix("prior", prior, "(K, P · bits)", "iuf")
        if prior.size:
            warn_if_not_signed("prior", prior, float(prior.min()), float(prior.max()))
        prior = np.clip(prior.astype(float), -LARGEST_LLR, LARGEST_LLR)
        if prior.shape != (users, count * bits):
            raise InputError(f"prior should have the shape {(users, count * bits)}, not {prior.shape}")
        if prior.any() and not part.takes_priors:
            warn(f"{part.name} makes no use of prior; mmse-pic and ep do")
    if not users or not count:
        return np.empty((users, count * bits)) if soft else np.empty((users, count), np.complex128)
    planes = llrs_to_planes(prior, bits) if prior is not None and part.takes_priors else None
    scale = math.ldexp(1.0, min(-math.frexp(peak or loudest)[1], 1000))  # a power of two changes no digit
    if isinstance(part, OwnDetector):
        scale = 1.0
    elif loudest * scale > _LOUDEST:
        raise InputError(f"y is over {_LOUDEST:g} times as large as H; give them in the same units")
    signatures, scaled_noise = signatures * scale, min(float(noise_var) * scale * scale, 1e20)
    seen = Observation(to_planes(chips, 2, scale), signatures, gram(signatures), scaled_noise, constellation, count)
    if soft or planes is not None:
        llrs, symbols, capped = part.soft(seen, planes)
    elif isinstance(part, OwnDetector):
        return part.decide_arrays(chips.copy(), seen)
    else:
        symbols, capped = part.decide(seen)
    if capped:
        warn(capped_notice(capped))
    return llrs_from_planes(llrs, bits, count) if soft else constellation.to_complex(symbols, count)
