"""What a receiver does about a disturbance that does not fall with the noise, such as the error in its estimates.

With estimated signatures H, it gets y = H b + E u + noise. Each column of E is one way in which a signature can be off,
and u is uncorrelated with unit variance. LLRs that left E out would grow with the SNR while their errors stayed. So
they are made from W y and W H, where W = (I + E Eᴴ / σ²)^(−1/2) turns E u + noise into white noise of variance σ².
"""

import numpy as np

from netsim.phy.planes import Complex, Planes, add_product, product, real_form

_LEAST_NOISE = 1e-6  # of the largest error's power: with less, W would bring out the rounding of y


class Doubt:
    def __init__(self, errors: Complex, noise_var: float) -> None:
        """`errors` is E, (D, any number of columns). W is kept in factors, since D can be thousands."""
        self.errors = errors
        directions, sizes, _ = np.linalg.svd(errors, full_matrices=False)
        powers = sizes**2
        noise = max(noise_var, _LEAST_NOISE * powers.max(initial=0))
        taken_off = 1 - 1 / np.sqrt(1 + powers / noise)
        self._along = np.ascontiguousarray(directions.conj().T)
        self._back = np.ascontiguousarray(-directions * taken_off)
        self._gain = float(np.sqrt(noise_var / noise))

    def white_signatures(self, signatures: Complex) -> Complex:
        """W H."""
        return self._gain * (signatures + self._back @ (self._along @ signatures))

    def white_chips(self, chips: Planes) -> Planes:
        """W y."""
        white = chips.copy()
        add_product(white, real_form(self._back, 2), product(real_form(self._along, 2), chips))
        white *= self._gain
        return white
