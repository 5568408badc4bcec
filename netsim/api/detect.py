"""Running a detector on the user's own arrays."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netsim.api.arrays import complex_matrix, real_matrix
from netsim.api.llr_checks import warn_if_not_signed
from netsim.detectors.base import Detector, Observation
from netsim.detectors.demapping import LARGEST_LLR
from netsim.errors import InputError, brief, warn
from netsim.parts import BadKeyError, find_name
from netsim.phy.constellations import CONSTELLATIONS, Constellation
from netsim.phy.planes import Floats, llrs_from_planes, llrs_to_planes, to_planes
from netsim.phy.signatures import gram
from netsim.plugins.own_parts import OwnDetector
from netsim.scenario.catalogs import DETECTORS
from netsim.stats.summary import capped_notice

# The kernels work in float32, in which these must fit once H is scaled to about 1.
_LARGEST_Y = 1e15  # its square has to fit too
_LARGEST_NOISE_VAR = 1e20

_LARGEST_EXPONENT = 1000  # of the scale, which has to fit in float64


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
    """Decide the symbols b in y = H b + noise, or give the LLRs of their bits.

    There are K users, who each send P symbols, and each symbol is received as D samples. The noise is white, circular
    and Gaussian.

    Parameters
    ----------
    detector : str, dict or callable
        The detector, written as in a scenario: a name such as ``"gl-sic"``, a dict such as
        ``{"name": "gl-sic", "group": 3}``, or a function of your own.
    y : array_like, shape (D, P)
        The received samples, real or complex, with one symbol period in each column.
    H : array_like, shape (D, K)
        The users' signatures, real or complex, in the same units as `y`.
    noise_var : float
        σ², the variance of the noise in one complex sample. It may be 0. Half of it is taken to be in the real part,
        so for real samples whose noise has the variance v, give 2v.
    modulation : str, default "bpsk"
        ``bpsk``, ``qpsk`` or ``16qam``, which have 1, 2 and 4 bits in a symbol. Their points have unit mean energy.
    soft : bool, default False
        Whether to return LLRs instead of symbols.
    prior : array_like, shape (K, P · bits), optional
        What is known of each bit beforehand, as LLRs. Of the built-in detectors, ``mmse-pic`` and ``ep`` use it.

    Returns
    -------
    numpy.ndarray
        The decided constellation points, complex and of shape (K, P). With `soft`, the LLRs ln(P(0) / P(1)) instead,
        real and of shape (K, P · bits). They are extrinsic: a bit's LLR leaves out that bit's own prior.
        Column ``p * bits + i`` is bit i of symbol p. The Notes give the bits' labels, and how exact the LLRs are.

    Raises
    ------
    InputError
        If the detector or the modulation is unknown, or the detector cannot serve these users with this modulation.
        Also if an array has the wrong shape or holds NaN, if `y` or `H` is infinite, if `noise_var` is negative or not
        finite, or if `y` is more than about 1e15 times as large as `H`.
    PluginError
        If a detector of your own fails, or returns something that is not allowed.

    Warns
    -----
    NetsimWarning
        If the detector makes no use of a `prior` that is not all zero, if `prior` does not look like LLRs, or if
        ``ml`` ran out of its ``max_nodes`` for some symbols.

    Notes
    -----
    A symbol's bits are those of its real part, followed by those of its imaginary part. Each part has a sign bit, which
    is 0 for a positive level. In 16-QAM a size bit follows, which is 0 for the inner level. So the levels −3, −1, +1
    and +3 (over √10) have the bits 11, 10, 00 and 01.

    The LLRs are approximations. The linear detectors, ``mmse-pic`` and ``ep`` treat the interference that is left after
    their filters as Gaussian noise. All others, ``ml`` and a function that gives only decisions among them, have no
    LLRs of their own. For those, the metric ‖y − H b‖² of the decided list is compared with that of the best
    neighbouring list in which the bit is flipped, and the difference is divided by σ². If the residual y − H b is far
    above what `noise_var` explains, the residual's power takes the place of σ². That shrinks the LLRs, and makes each
    depend on the other symbols of the call.

    Examples
    --------
    >>> detect("gl-sic", [[0.9, -1.2], [-0.3, 0.8]], [[1, 0], [0, 1]], 0.1).real
    array([[ 1., -1.],
           [-1.,  1.]])

    One BPSK user with H = 1 has the LLRs 4 y / σ²:

    >>> detect("ep", [[0.5, -0.25]], [[1]], 1.0, soft=True)
    array([[ 2., -1.]])

    That would be 360, 400 and 1200 here. But noise of this variance cannot explain the last sample, so a detector
    without LLRs of its own trusts all three less, and that one least:

    >>> detect("gl-sic", [[0.9, 1, 3]], [[1]], 0.01, soft=True).round(1).tolist()
    [[180.0, 200.0, 1.5]]
    """
    chosen = _parse_detector(detector)
    constellation = CONSTELLATIONS[find_name(modulation, CONSTELLATIONS, "modulation")]
    chips, largest_chip = complex_matrix("y", y, "(D, P)")
    signatures, largest_signature = complex_matrix("H", H, "(D, K)")
    if len(chips) != len(signatures) or len(chips) == 0:
        raise InputError(f"y {chips.shape} and H {signatures.shape} should have the same number of rows, at least 1")
    noise_var = _checked_noise_var(noise_var)

    users = signatures.shape[1]
    count = chips.shape[1]
    llr_shape = (users, count * constellation.bits)
    _check_detector(chosen, users, constellation)
    if prior is not None:
        prior = _checked_prior(prior, llr_shape)
        if prior.any() and not chosen.takes_priors:
            warn(f"{chosen.name} makes no use of prior; mmse-pic and ep do")

    if users == 0 or count == 0:
        if soft:
            return np.empty(llr_shape)
        return np.empty((users, count), np.complex128)

    prior_planes = None
    if prior is not None and chosen.takes_priors:
        prior_planes = llrs_to_planes(prior, constellation.bits)

    # A user's own detector gets the arrays in the user's own units.
    scale = 1.0 if isinstance(chosen, OwnDetector) else _scale_for_float32(largest_chip, largest_signature)
    signatures = signatures * scale
    observation = Observation(
        chips=to_planes(chips, 2, scale),
        signatures=signatures,
        correlations=gram(signatures),
        noise_var=min(float(noise_var) * scale * scale, _LARGEST_NOISE_VAR),
        constellation=constellation,
        count=count,
    )

    if soft or prior_planes is not None:
        llrs, symbols, capped = chosen.soft(observation, prior_planes)
    elif isinstance(chosen, OwnDetector):
        return chosen.decide_arrays(chips.copy(), observation)  # which spares y the rounding to float32
    else:
        symbols, capped = chosen.decide(observation)
    if capped:
        warn(capped_notice(capped))
    if soft:
        return llrs_from_planes(llrs, constellation.bits, count)
    return constellation.to_complex(symbols, count)


def _parse_detector(written: Any) -> Detector:
    try:
        return DETECTORS.parse(written)
    except BadKeyError as error:
        raise error.within("detector") from None


def _check_detector(detector: Detector, users: int, constellation: Constellation) -> None:
    try:
        detector.check(users, constellation)
    except ValueError as error:
        raise BadKeyError("detector", str(error)) from None


def _checked_noise_var(noise_var: float) -> float:
    if isinstance(noise_var, np.ndarray) and noise_var.ndim == 0:
        noise_var = noise_var.item()
    if not isinstance(noise_var, numbers.Real) or not 0 <= noise_var < math.inf:
        raise InputError(f"noise_var should be a finite number, at least 0 (got {brief(noise_var)})")
    return noise_var


def _checked_prior(prior: ArrayLike, shape: tuple[int, int]) -> Floats:
    """The prior as an array of that shape, with infinite LLRs made finite."""
    given = real_matrix("prior", prior, "(K, P · bits)", "iuf")
    if given.size > 0:
        warn_if_not_signed("prior", given, float(given.min()), float(given.max()))
    llrs: Floats = np.clip(given.astype(float), -LARGEST_LLR, LARGEST_LLR)
    if llrs.shape != shape:
        raise InputError(f"prior should have the shape {shape}, not {llrs.shape}")
    return llrs


def _scale_for_float32(largest_chip: float, largest_signature: float) -> float:
    """The factor that brings H to about 1, or y if H is all zero. It is a power of two, which rounds nothing."""
    reference = largest_signature if largest_signature != 0 else largest_chip
    _, exponent = math.frexp(reference)
    scale = math.ldexp(1.0, min(-exponent, _LARGEST_EXPONENT))
    if largest_chip * scale > _LARGEST_Y:
        raise InputError(f"y is over {_LARGEST_Y:g} times as large as H; give them in the same units")
    return scale
