"""Whitening a disturbance that does not fall with the noise, such as the error in a receiver's channel estimates.

With estimated signatures H (D, K), a receiver gets y = H b + E u + noise. Each column of E is one way in which a
signature can be off, and the entries of u are uncorrelated, with unit variance. LLRs that left E out would grow with
the SNR while their errors stayed. So they are made from W y and W H, where

    W = (I + E Eᴴ / σ²)^(−1/2)

turns E u + noise into white noise of variance σ².

As σ² vanishes, that W would remove the directions of E altogether. The signatures would then grow so alike that a
detector lost more packets at a higher SNR. `WhiteningLimit` prevents this.
"""

from typing import NamedTuple

import numpy as np

from netsim.detectors.base import Detector, Observation
from netsim.phy.planes import Complex, add_product, product, real_form
from netsim.phy.signatures import gram

# About how much whitening may weaken one direction against another, as a ratio of powers.
_MOST_ATTENUATION = 1e4
_MOST_ATTENUATION_FOR_MATCHED_FILTERS = 10.0


class WhiteningLimit(NamedTuple):
    """The two numbers in a limited whitening filter, W = gain · (I + E Eᴴ / assumed_var)^(−1/2).

    After it, the disturbance and the noise together have a variance of at most gain² · assumed_var in any direction.
    """

    assumed_var: float  # it stands in for σ², and is at least that large
    gain: float

    @classmethod
    def for_detector(cls, detector: Detector, strongest_power: float, noise_var: float) -> "WhiteningLimit":
        """The limit that suits this detector. `strongest_power` is the largest eigenvalue of E Eᴴ."""
        if detector.slices_matched_filters:
            # Its LLRs allow for what is left above the noise, so it needs no gain.
            assumed_var = max(noise_var, strongest_power / _MOST_ATTENUATION_FOR_MATCHED_FILTERS)
            return cls(assumed_var, gain=1.0)
        # The gain brings what is left down to σ², which is all that this detector expects.
        assumed_var = max(noise_var, strongest_power / _MOST_ATTENUATION)
        return cls(assumed_var, gain=float(np.sqrt(noise_var / assumed_var)))


class WhiteningFilter:
    """The whitening filter W for the `disturbance` E, which is (D, any number of columns).

    D can be thousands, so W is kept in factors. With the singular value decomposition E = U diag(s) Vᴴ,

        W = gain · (I − U diag(c) Uᴴ),   where c = 1 − 1 / √(1 + s² / assumed_var).
    """

    def __init__(self, disturbance: Complex, noise_var: float, detector: Detector) -> None:
        directions, singular_values, _ = np.linalg.svd(disturbance, full_matrices=False)
        powers = singular_values**2
        limit = WhiteningLimit.for_detector(detector, powers.max(initial=0), noise_var)
        shares_removed = 1 - 1 / np.sqrt(1 + powers / limit.assumed_var)
        self._projection = np.ascontiguousarray(directions.conj().T)  # Uᴴ
        self._correction = np.ascontiguousarray(-directions * shares_removed)  # −U diag(c)
        self._gain = limit.gain
        self._variance_left = limit.gain**2 * limit.assumed_var

    def whiten(self, observation: Observation) -> Observation:
        """Return the observation with W y in place of y, and W H in place of H."""
        projected_signatures = self._projection @ observation.signatures
        signatures = self._gain * (observation.signatures + self._correction @ projected_signatures)

        projected_chips = product(real_form(self._projection, 2), observation.chips)
        chips = observation.chips.copy()
        add_product(chips, real_form(self._correction, 2), projected_chips)
        chips *= self._gain

        return observation._replace(
            chips=chips, signatures=signatures, correlations=gram(signatures), doubt_var=self._variance_left
        )
