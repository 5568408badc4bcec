"""Linear detectors: one filter for each user, and then a slicer.

The filters are F = H A, where each detector has its own (K, K) matrix of weights A. With the coupling C = FᴴH, user k
is decided as b_k = Q((Fᴴy)_k / C_kk). The division makes the estimate unbiased.
"""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from netsim.detectors.base import Decision, Detector, Observation, Soft, matched_filters, no_prior
from netsim.detectors.demapping import demap, level_sizes
from netsim.detectors.front_end import FilteredSystem, apply_filters
from netsim.detectors.slicing import slice_outputs
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Complex, Floats, Planes

Matrix = NDArray[Any]  # (K, K), real or complex

_LEAST_LOADING = 1e-10  # of the largest G_kk. With a smaller σ², rounding can leave G + σ²I singular.
_LEAST_SINGULAR_VALUE = 1e-13  # of the largest. The pseudo-inverse takes smaller ones for rounding errors.
_LEAST_VARIANCE = 1e-12  # of a soft estimate, so that LLRs stay finite without noise
_ALMOST_ZERO = 1e-300  # spares a user that is not heard the division 0 / 0


def regularised_inverse(correlations: Matrix, noise_var: float) -> Matrix:
    """(G + σ²I)⁻¹, or the pseudo-inverse where σ² is too small to make a singular G safe to invert."""
    loaded = correlations + noise_var * np.eye(len(correlations))
    if noise_var > _LEAST_LOADING * correlations.diagonal().real.max():
        return np.linalg.inv(loaded)
    return np.linalg.pinv(loaded, rcond=_LEAST_SINGULAR_VALUE, hermitian=True)


def _precisions(system: FilteredSystem, filters: Complex, noise_var: float) -> Floats:
    """1 / w for each axis i of each user, where w is the variance of the error in its soft estimate.

        w = (Σ_{j ≠ i} C_ij² / axes + ‖f‖² σ² / 2) / C_ii²

    Here C is in real form, f is the user's filter, and 1 / axes is the mean energy of a symbol on one axis.
    """
    axes = system.constellation.axes
    gains = system.coupling.diagonal()
    interference = np.square(system.coupling - np.diag(gains)).sum(axis=1) / axes
    filter_energies = (np.abs(filters * system.scale) ** 2).sum(axis=0)
    noise = filter_energies.repeat(axes) * noise_var / 2
    least = _LEAST_VARIANCE * gains**2 + _ALMOST_ZERO
    precisions: Floats = gains**2 / np.maximum(interference + noise, least)
    return precisions


class Linear(Detector):
    """A linear detector. A subclass defines `_weights`."""

    def _weights(self, observation: Observation) -> Matrix | None:
        """A, which is Hermitian. None stands for the identity."""
        raise NotImplementedError

    def _coupling(self, observation: Observation, weights: Matrix) -> Matrix:
        """C = A G. Hard decisions read only its diagonal."""
        coupling: Matrix = weights @ observation.correlations
        return coupling

    def _decide(self, observation: Observation) -> Decision:
        weights = self._weights(observation)
        if weights is None:
            system = matched_filters(observation)
        else:
            filters = observation.signatures @ weights
            coupling = self._coupling(observation, weights)
            system = apply_filters(observation.chips, observation.constellation, filters, coupling)
        _, symbols = slice_outputs(system, system.outputs)
        return Decision(symbols)

    def soft(self, observation: Observation, prior: Planes | None = None) -> Soft:
        """Give LLRs that treat the interference that leaks through a filter as Gaussian noise. The prior is ignored."""
        signatures = observation.signatures
        weights = self._weights(observation)
        filters = signatures if weights is None else signatures @ weights
        system = apply_filters(observation.chips, observation.constellation, filters, filters.conj().T @ signatures)
        estimates, symbols = slice_outputs(system, system.outputs)
        precisions = _precisions(system, filters, observation.noise_var)
        llrs = demap(estimates, precisions, no_prior(observation), level_sizes(observation.constellation))
        return Soft(llrs, symbols)


class Rake(Linear):
    """The matched filter: slice Hᴴy and ignore the other users."""

    name: ClassVar[str] = "rake"
    slices_matched_filters: ClassVar[bool] = True

    def _weights(self, observation: Observation) -> None:
        return None


class Decorrelator(Linear):
    """Slice G⁺Hᴴy: no interference, at the price of more noise."""

    name: ClassVar[str] = "decorrelator"

    def _weights(self, observation: Observation) -> Matrix:
        return regularised_inverse(observation.correlations, 0.0)

    def _coupling(self, observation: Observation, weights: Matrix) -> Matrix:
        return np.eye(len(weights))


class Mmse(Linear):
    """Slice (G + σ²I)⁻¹Hᴴy."""

    name: ClassVar[str] = "mmse"

    def _weights(self, observation: Observation) -> Matrix:
        return regularised_inverse(observation.correlations, observation.noise_var)


class WidelyLinearMmse(Linear):
    """MMSE that knows BPSK is real: slice (Re G + σ²/2 I)⁻¹ Re Hᴴy."""

    name: ClassVar[str] = "widely-linear-mmse"

    def check(self, users: int, constellation: Constellation) -> None:
        if constellation.axes != 1:
            raise ValueError(f"{self.name} is for bpsk only; with {constellation.name} it is the same as mmse")

    def _weights(self, observation: Observation) -> Matrix:
        return regularised_inverse(observation.correlations.real, observation.noise_var / 2)

    def _coupling(self, observation: Observation, weights: Matrix) -> Matrix:
        coupling: Matrix = weights @ observation.correlations.real
        return coupling
