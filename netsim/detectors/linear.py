"""Linear detectors: one filter for each user, then a slicer. Estimates are unbiased before they are sliced."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from netsim.detectors.base import Decision, Detector, Observation, filtered, matched
from netsim.detectors.slicing import slice_outputs
from netsim.phy.constellations import Constellation


def regularised_inverse(correlations: NDArray[Any], noise_var: float) -> NDArray[Any]:
    """(G + σ²I)⁻¹, or the pseudo-inverse where σ² is too small to keep a singular G away from rounding."""
    loaded = correlations + noise_var * np.eye(len(correlations))
    if noise_var > 1e-10 * correlations.diagonal().real.max():
        return np.linalg.inv(loaded)
    return np.linalg.pinv(loaded, rcond=1e-13, hermitian=True)


def _slice_filtered(seen: Observation, inverse: NDArray[Any], coupling: NDArray[Any]) -> Decision:
    system = filtered(seen, seen.signatures @ inverse, coupling)
    return Decision(slice_outputs(system, system.outputs)[1])


class Rake(Detector):
    """The matched filter: slice Hᴴy and ignore the other users."""

    name: ClassVar[str] = "rake"

    def _decide(self, seen: Observation) -> Decision:
        system = matched(seen)
        return Decision(slice_outputs(system, system.outputs)[1])


class Decorrelator(Detector):
    """Slice G⁺Hᴴy: no interference, at the price of more noise."""

    name: ClassVar[str] = "decorrelator"

    def _decide(self, seen: Observation) -> Decision:
        return _slice_filtered(seen, regularised_inverse(seen.correlations, 0.0), np.eye(len(seen.correlations)))


class Mmse(Detector):
    """Slice (G + σ²I)⁻¹Hᴴy."""

    name: ClassVar[str] = "mmse"

    def _decide(self, seen: Observation) -> Decision:
        inverse = regularised_inverse(seen.correlations, seen.noise_var)
        return _slice_filtered(seen, inverse, inverse @ seen.correlations)


class WidelyLinearMmse(Detector):
    """MMSE that knows BPSK is real: slice (Re G + σ²/2 I)⁻¹ Re Hᴴy."""

    name: ClassVar[str] = "widely-linear-mmse"

    def check(self, users: int, constellation: Constellation) -> None:
        if constellation.axes != 1:
            raise ValueError(f"{self.name} is for bpsk only; with {constellation.name} it is the same as mmse")

    def _decide(self, seen: Observation) -> Decision:
        inverse = regularised_inverse(seen.correlations.real, seen.noise_var / 2)
        return _slice_filtered(seen, inverse, inverse @ seen.correlations.real)
