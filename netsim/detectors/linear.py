"""Linear detectors: one filter for each user, then a slicer. Estimates are unbiased before they are sliced."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from netsim.detectors.base import Decision, Detector, Observation, Soft, filtered, matched, no_prior
from netsim.detectors.demapping import demap
from netsim.detectors.slicing import slice_outputs
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Planes


def regularised_inverse(correlations: NDArray[Any], noise_var: float) -> NDArray[Any]:
    """(G + σ²I)⁻¹, or the pseudo-inverse where σ² is too small to keep a singular G away from rounding."""
    loaded = correlations + noise_var * np.eye(len(correlations))
    if noise_var > 1e-10 * correlations.diagonal().real.max():
        return np.linalg.inv(loaded)
    return np.linalg.pinv(loaded, rcond=1e-13, hermitian=True)


class Linear(Detector):
    def _mixing(self, seen: Observation) -> NDArray[Any] | None:
        """The filters are H times this (K, K); None stands for the identity."""
        raise NotImplementedError

    def _coupling(self, seen: Observation, mixing: NDArray[Any]) -> NDArray[Any]:
        return mixing @ seen.correlations  # type: ignore[no-any-return]

    def _decide(self, seen: Observation) -> Decision:
        mixing = self._mixing(seen)
        system = (
            matched(seen) if mixing is None else filtered(seen, seen.signatures @ mixing, self._coupling(seen, mixing))
        )
        return Decision(slice_outputs(system, system.outputs)[1])

    def soft(self, seen: Observation, prior: Planes | None = None) -> Soft:
        """What leaks through a filter counts as Gaussian noise."""
        mixing, axes = self._mixing(seen), seen.constellation.axes
        filters = seen.signatures if mixing is None else seen.signatures @ mixing
        system = filtered(seen, filters, filters.conj().T @ seen.signatures)
        gains = system.coupling.diagonal()
        leaks = np.square(system.coupling - np.diag(gains)).sum(axis=1) / axes
        noise = (np.abs(filters * system.scale) ** 2).sum(axis=0).repeat(axes) * seen.noise_var / 2
        estimates, symbols = slice_outputs(system, system.outputs)
        precisions = gains**2 / np.maximum(leaks + noise, 1e-12 * gains**2 + 1e-300)
        return Soft(demap(estimates, precisions, no_prior(seen), seen.constellation.grid[:2]), symbols)


class Rake(Linear):
    """The matched filter: slice Hᴴy and ignore the other users."""

    name: ClassVar[str] = "rake"
    slices_matched_filters: ClassVar[bool] = True

    def _mixing(self, seen: Observation) -> None:
        return None


class Decorrelator(Linear):
    """Slice G⁺Hᴴy: no interference, at the price of more noise."""

    name: ClassVar[str] = "decorrelator"

    def _mixing(self, seen: Observation) -> NDArray[Any]:
        return regularised_inverse(seen.correlations, 0.0)

    def _coupling(self, seen: Observation, mixing: NDArray[Any]) -> NDArray[Any]:
        return np.eye(len(mixing))


class Mmse(Linear):
    """Slice (G + σ²I)⁻¹Hᴴy."""

    name: ClassVar[str] = "mmse"

    def _mixing(self, seen: Observation) -> NDArray[Any]:
        return regularised_inverse(seen.correlations, seen.noise_var)


class WidelyLinearMmse(Linear):
    """MMSE that knows BPSK is real: slice (Re G + σ²/2 I)⁻¹ Re Hᴴy."""

    name: ClassVar[str] = "widely-linear-mmse"

    def check(self, users: int, constellation: Constellation) -> None:
        if constellation.axes != 1:
            raise ValueError(f"{self.name} is for bpsk only; with {constellation.name} it is the same as mmse")

    def _mixing(self, seen: Observation) -> NDArray[Any]:
        return regularised_inverse(seen.correlations.real, seen.noise_var / 2)

    def _coupling(self, seen: Observation, mixing: NDArray[Any]) -> NDArray[Any]:
        return mixing @ seen.correlations.real  # type: ignore[no-any-return]
