"""Fading: how a link's taps follow from random scatter and a power delay profile.

The *scatter* w is a circular Gaussian of variance 1 for each tap. It is drawn anew in each frame, or moves in time as
in doppler.py. The *profile* p (Lp,) is the mean power of each chip-spaced path, and sums to 1. A fading model turns the
two into the taps g. Path loss, shadowing and delays are applied afterwards.
"""

import math
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from netsim.compiled.jit import kernel
from netsim.errors import Notice
from netsim.parts import Part
from netsim.phy.planes import Complex, Floats

MAX_PATHS = 256


class TapRequest(NamedTuple):
    """Which taps are being drawn: those of some links in one frame.

    Attributes
    ----------
    links : list of (str, str)
        The sender and the listener of each link. The sender "sources" stands for each user's own source.
    antennas : list of int
        The listener's antenna on each link.
    frame : int
        The frame's number.
    line_of_sight : (links, K) or None
        Phasors of size 1 with random angles. They are drawn only for a model that `needs_line_of_sight`.
    """

    links: list[tuple[str, str]]
    antennas: list[int]
    frame: int
    line_of_sight: Complex | None


class LinksInUse(NamedTuple):
    """What a run asks of recorded taps. A link is (sender, listener, the listener's antenna).

    Attributes
    ----------
    possible : list of links
        Those on which somebody may listen in this run.
    needed : list of links
        Those of the possible links that the protocol uses.
    users : int
        The number of users.
    frames : int
        The number of frames, with the warm-up.
    shared_by : str or None
        The setting, if there is one, under which a sender has one set of taps for all users.
    """

    possible: list[tuple[str, str, int]]
    needed: list[tuple[str, str, int]]
    users: int
    frames: int
    shared_by: str | None


class Fading(Part):
    """A model of the taps of a link whose mean gain is 1."""

    needs_line_of_sight: ClassVar[bool] = False  # whether `taps` reads `TapRequest.line_of_sight`
    is_recorded: ClassVar[bool] = False  # whether its taps are listed by frame, and are the same in every replication

    def own_paths(self) -> int | None:
        """The number of paths, if the model sets it and ignores the scenario's profile."""
        return None

    def taps(self, scatter: Complex, powers: Floats, request: TapRequest) -> Complex:
        """Make the taps (links, Lp, K) from scatter of that shape and the profile `powers` (Lp,)."""
        raise NotImplementedError

    def variances(self, powers: Floats, request: TapRequest, users: int) -> Floats:
        """The mean power that a receiver expects of each tap, (links, Lp, K)."""
        return np.tile(powers[:, None], (len(request.links), 1, users))

    def notices(self, run: LinksInUse) -> Iterator[Notice]:
        """What to warn of, if a run uses those links."""
        return iter(())


@kernel
def _unit_norm_taps(scatter: Complex, powers: Floats) -> Complex:
    taps = np.empty_like(scatter)
    links, paths, users = scatter.shape
    for link in range(links):
        for user in range(users):
            energy = 0.0
            for path in range(paths):
                gaussian = scatter[link, path, user]
                uniform = complex(math.erf(gaussian.real), math.erf(gaussian.imag))
                tap = uniform * math.sqrt(powers[path])
                taps[link, path, user] = tap
                energy += tap.real**2 + tap.imag**2
            for path in range(paths):
                taps[link, path, user] *= 1 / math.sqrt(energy) if energy > 0 else 0.0
    return taps


class UnitNormFading(Fading):
    """Uniform real and imaginary parts, weighted by the profile and scaled to norm 1 (the paper's set-up).

        g = v / ‖v‖,   v_l = √p_l · (erf(Re w_l) + j erf(Im w_l))

    erf maps a Gaussian of variance ½ to a number that is uniform on (−1, 1). Starting from the scatter in this way lets
    Doppler drive this model too.
    """

    name: ClassVar[str] = "unit-norm"

    def taps(self, scatter: Complex, powers: Floats, request: TapRequest) -> Complex:
        return _unit_norm_taps(scatter, powers)


class RayleighFading(Fading):
    """Complex Gaussian taps whose variances are the profile.

    The taps are g_l = √p_l · w_l.
    """

    name: ClassVar[str] = "rayleigh"

    def taps(self, scatter: Complex, powers: Floats, request: TapRequest) -> Complex:
        return scatter * np.sqrt(powers)[:, None]


class RicianFading(Fading):
    """Rayleigh, with a steady line of sight in the first tap.

    With κ for `k_factor` and a random angle θ, the first tap is g_0 = √p_0 · (w_0 + √κ exp(jθ)) / √(1 + κ).
    """

    name: ClassVar[str] = "rician"
    needs_line_of_sight: ClassVar[bool] = True
    k_factor: float = Field(4.0, ge=0, description="steady over scattered power in the first tap, as a plain ratio")

    def taps(self, scatter: Complex, powers: Floats, request: TapRequest) -> Complex:
        assert request.line_of_sight is not None
        steady = math.sqrt(self.k_factor) * request.line_of_sight
        unit_taps = scatter.copy()
        unit_taps[:, 0] = (scatter[:, 0] + steady) / math.sqrt(1 + self.k_factor)
        return unit_taps * np.sqrt(powers)[:, None]


class NoFading(Fading):
    """Fixed real taps: the square root of the profile."""

    name: ClassVar[str] = "none"

    def taps(self, scatter: Complex, powers: Floats, request: TapRequest) -> Complex:
        return np.zeros_like(scatter) + np.sqrt(powers)[:, None]


class DelayProfile(NamedTuple):
    """The delay of each path after the first, and its mean power relative to the first."""

    delays_ns: tuple[float, ...]
    powers_db: tuple[float, ...]


# The channels of ITU-R M.1225, as IT++ lists them.
ITU_PROFILES = {
    "itu-pedestrian-a": DelayProfile(
        delays_ns=(0, 110, 190, 410),
        powers_db=(0, -9.7, -19.2, -22.8),
    ),
    "itu-pedestrian-b": DelayProfile(
        delays_ns=(0, 200, 800, 1200, 2300, 3700),
        powers_db=(0, -0.9, -4.9, -8, -7.8, -23.9),
    ),
    "itu-vehicular-a": DelayProfile(
        delays_ns=(0, 310, 710, 1090, 1730, 2510),
        powers_db=(0, -1, -9, -10, -15, -20),
    ),
}


def profile_powers(profile_db: tuple[float, ...]) -> Floats:
    """Turn the paths' powers in dB into plain ratios that sum to 1."""
    relative_db = np.array(profile_db, float) - max(profile_db)  # so that no power overflows
    powers = 10 ** (relative_db / 10)
    return powers / powers.sum()


def itu_powers(profile: str, chip_rate_hz: float) -> Floats:
    """The chip-spaced powers (Lp,) of an ITU profile. Each path goes to its nearest chip, and paths that meet add."""
    paths = ITU_PROFILES[profile]
    delays_in_chips = np.array(paths.delays_ns) * 1e-9 * chip_rate_hz
    nearest_chips = np.floor(delays_in_chips + 0.5).astype(np.int64)
    return np.bincount(nearest_chips, weights=profile_powers(paths.powers_db)).astype(np.float64)
