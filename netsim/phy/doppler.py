"""Fading that moves in time: Clarke's model, as a sum of rays."""

import math

import numpy as np

from netsim.compiled.jit import kernel
from netsim.phy.philox import phasor
from netsim.phy.planes import Complex, Floats, Ints
from netsim.phy.streams import Purpose, Streams

RAYS = 64  # with this many, deep fades are rarer than a true Gaussian's by a share of about 1 / (2 · RAYS)


@kernel
def _sum_rays(shifts: Floats, phases: Floats, cycles: float) -> Floats:
    """The real and imaginary parts (2, taps) of Σ_n exp(j 2π (shifts_n · cycles + phases_n)).

    `shifts` and `phases` are (RAYS, taps), and `cycles` is f_d t.
    """
    taps = shifts.shape[1]
    total = np.zeros((2, taps))
    for ray in range(RAYS):
        for tap in range(taps):
            turns = shifts[ray, tap] * cycles + phases[ray, tap]
            # Whole turns are taken off in double precision, or a long run would lose the phase to rounding.
            within_half_a_turn = np.float32(turns - np.floor(turns + 0.5))
            cosine, sine = phasor(within_half_a_turn)
            total[0, tap] += cosine
            total[1, tap] += sine
    return total


class ClarkeScatter:
    """Scatter of unit power whose autocorrelation is J0(2π f_d τ), where f_d is the greatest Doppler shift.

    Each tap is the sum of R = `RAYS` equally strong rays:

        g(t) = (1 / √R) Σ_n exp(j 2π (f_d t cos α_n + φ_n)),   α_n = π (n + u) / R,   n = 0, …, R − 1.

    The angles of arrival α_n are evenly spread, and turned together by u. Every tap has its own u and phases φ_n, all
    uniform on (0, 1). This is a function of time and not a recursion, so any instant can be evaluated alone.
    """

    def __init__(self, streams: Streams, links: Ints, paths: int, users: int, doppler_hz: float) -> None:
        """Draw the rays of every tap. `links` holds the address of each link's draws."""
        self._shape = (len(links), paths, users)
        self._doppler_hz = doppler_hz

        draws_per_tap = 1 + RAYS  # u, and then the phases
        draws = streams.uniform(Purpose.DOPPLER, links, frame=0, rows=paths * draws_per_tap, columns=users)
        draws = draws.reshape(len(links), paths, draws_per_tap, users)
        draws = draws.transpose(2, 0, 1, 3).reshape(draws_per_tap, -1)  # one column for each tap
        rotations = draws[0]

        # Half a circle gives every Doppler shift once. A whole one would make pairs of rays that beat slowly.
        angles = np.pi * (np.arange(RAYS)[:, None] + rotations) / RAYS
        self._shifts = np.cos(angles)
        self._phases = np.ascontiguousarray(draws[1:])

    def at(self, time_s: float) -> Complex:
        """The scatter g(t) of every tap at that time, (links, Lp, K)."""
        real, imaginary = _sum_rays(self._shifts, self._phases, self._doppler_hz * time_s) / math.sqrt(RAYS)
        return (real + 1j * imaginary).reshape(self._shape)
