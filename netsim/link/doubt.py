"""What a receiver does about a disturbance that does not fall with the noise, such as the error in its estimates.

With estimated signatures H, it gets y = H b + E u + noise. Each column of E is one way in which a signature can be off,
and u is uncorrelated with unit variance. LLRs that left E out would grow with the SNR while their errors stayed. So
they are made from W y and W H, where W = (I + E Eᴴ / σ²)^(−1/2) turns E u + noise into white noise of variance σ².
"""

from typing import NamedTuple

import numpy as np

from netsim.detectors.base import Detector, Observation
from netsim.phy.planes import Complex, add_product, product, real_form
from netsim.phy.signatures import gram

# By how much whitening may weaken one direction against another, as a ratio of powers. As σ² vanishes it would give up
# those directions altogether, and the signatures would grow so alike that a detector lost more at a higher SNR.
_DEEPEST = 1e4
_DEEPEST_FOR_MATCHED_FILTERS = 10.0


class Depth(NamedTuple):
    """W = `gain` · (I + E Eᴴ / `noise_var`)^(−1/2)."""

    noise_var: float
    gain: float

    @classmethod
    def of(cls, detector: Detector, strongest: float, noise_var: float) -> "Depth":
        """For a disturbance whose strongest direction has that power."""
        if detector.slices_matched_filters:  # its LLRs allow for what is left above the noise, so it needs no gain
            return cls(max(noise_var, strongest / _DEEPEST_FOR_MATCHED_FILTERS), 1.0)
        assumed = max(noise_var, strongest / _DEEPEST)
        return cls(assumed, float(np.sqrt(noise_var / assumed)))


class Doubt:
    def __init__(self, disturbance: Complex, noise_var: float, detector: Detector) -> None:
        """`disturbance` is E, (D, any number of columns). W is kept in factors, since D can be thousands."""
        directions, sizes, _ = np.linalg.svd(disturbance, full_matrices=False)
        powers = sizes**2
        depth = Depth.of(detector, powers.max(initial=0), noise_var)
        taken_off = 1 - 1 / np.sqrt(1 + powers / depth.noise_var)
        self._along = np.ascontiguousarray(directions.conj().T)
        self._back = np.ascontiguousarray(-directions * taken_off)
        self._gain = depth.gain
        self._variance_left = depth.gain**2 * depth.noise_var

    def whiten(self, seen: Observation) -> Observation:
        signatures = self._gain * (seen.signatures + self._back @ (self._along @ seen.signatures))
        chips = seen.chips.copy()
        add_product(chips, real_form(self._back, 2), product(real_form(self._along, 2), seen.chips))
        chips *= self._gain
        return seen._replace(
            chips=chips, signatures=signatures, correlations=gram(signatures), doubt_var=self._variance_left
        )
