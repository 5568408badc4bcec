"""What a receiver does about the error in its estimates of the taps.

With estimated signatures H, it gets y = H b + E u + noise. Each column of E is one way in which a signature can be off,
and u is uncorrelated with unit variance. LLRs that left E out would grow with the SNR while their errors stayed. So
they are made from W y and W H, where W = (I + E Eᴴ / σ²)^(−1/2) turns E u + noise into white noise of variance σ².
"""

import numpy as np

from netsim.detectors.base import Observation
from netsim.phy.planes import Complex, add_product, product, real_form
from netsim.phy.signatures import gram

_LEAST_NOISE = 1e-6  # of the largest error's power: with less, W would bring out the rounding of y


class Doubt:
    def __init__(self, errors: Complex, noise_var: float) -> None:
        """`errors` is E, (D, any number of columns). W is kept in factors, since D can be thousands."""
        directions, sizes, _ = np.linalg.svd(errors, full_matrices=False)
        powers = sizes**2
        noise = max(noise_var, _LEAST_NOISE * powers.max(initial=0))
        taken_off = 1 - 1 / np.sqrt(1 + powers / noise)
        self._along = np.ascontiguousarray(directions.conj().T)
        self._back = np.ascontiguousarray(-directions * taken_off)
        self._gain = float(np.sqrt(noise_var / noise))

    def whiten(self, seen: Observation) -> Observation:
        signatures = self._gain * (seen.signatures + self._back @ (self._along @ seen.signatures))
        chips = seen.chips.copy()
        add_product(chips, real_form(self._back, 2), product(real_form(self._along, 2), seen.chips))
        chips *= self._gain
        return seen._replace(chips=chips, signatures=signatures, correlations=gram(signatures))


def block_diagonal(blocks: list[Complex]) -> Complex:
    """E for stacked antennas or slots, whose errors are independent."""
    whole = np.zeros((sum(len(block) for block in blocks), sum(block.shape[1] for block in blocks)), np.complex128)
    row = column = 0
    for block in blocks:
        height, width = block.shape
        whole[row : row + height, column : column + width] = block
        row += height
        column += width
    return whole
