"""A user's own law of fading."""

from typing import ClassVar

import numpy as np

from netsim.phy.fading import Fading, TapRequest
from netsim.phy.planes import Complex, Floats
from netsim.plugins import answers, rng_addresses
from netsim.plugins.plugin import COMMON_EXTRAS, Plugin


class OwnFading(Plugin, Fading):
    """``f(scatter, powers, **options)``, which turns Gaussian draws into channel taps.

    With Lp paths and K users, `scatter` holds complex Gaussians of unit variance (links, Lp, K), and `powers` is the
    power of each path (Lp,). The function returns the taps, in the shape of `scatter`.
    """

    argument_names: ClassVar = ("scatter", "powers")
    offered_extras: ClassVar = ("links", *COMMON_EXTRAS)
    rng_address: ClassVar = rng_addresses.FADING

    def taps(self, scatter: Complex, powers: Floats, request: TapRequest) -> Complex:
        """The function's taps (links, Lp, K), in a new array that the function cannot change later."""
        answer = self.call(scatter.copy(), powers.copy(), extras={"links": request.links.copy})
        taps = answers.finite_numbers(answer, self.name, shape=scatter.shape, kinds=answers.REAL_OR_COMPLEX)
        return np.array(taps, np.complex128, order="C")
