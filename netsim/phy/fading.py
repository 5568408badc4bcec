"""Fading: how unit Gaussian scatter becomes a link's taps, how it moves in time, and delay profiles."""

import math
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from netsim.compiled.jit import kernel
from netsim.errors import Notice
from netsim.parts import Part
from netsim.phy.philox import phasor
from netsim.phy.planes import Complex, Floats, Ints
from netsim.phy.streams import Purpose, Streams

MAX_PATHS = 256


class Moment(NamedTuple):
    """Which taps are being drawn."""

    links: list[tuple[str, str]]  # sender and listener
    antennas: list[int]
    frame: int
    line_of_sight: Complex | None  # unit phasors (links, K)


class LinksInUse(NamedTuple):
    """What a run asks of recorded taps. A link is (sender, listener, antenna)."""

    possible: list[tuple[str, str, int]]  # between the nodes of the run
    needed: list[tuple[str, str, int]]  # those of them that the topology has and the protocol uses
    users: int
    frames: int
    shared_by: str | None  # the setting, if any, that gives a sender one set of taps for all users


class Fading(Part):
    needs_line_of_sight: ClassVar[bool] = False
    is_recorded: ClassVar[bool] = False  # its taps go by frame, and are the same in every replication

    def own_paths(self) -> int | None:
        """If it does not follow the profile."""
        return None

    def taps(self, scatter: Complex, powers: Floats, moment: Moment) -> Complex:
        """Taps (links, Lp, K) from unit Gaussians of that shape and the profile (Lp,)."""
        raise NotImplementedError

    def variances(self, powers: Floats, moment: Moment, users: int) -> Floats:
        """The taps' mean powers, in their shape."""
        return np.tile(powers[:, None], (len(moment.links), 1, users))

    def notices(self, run: LinksInUse) -> Iterator[Notice]:
        return iter(())


@kernel
def _unit_norm_taps(scatter: Complex, powers: Floats) -> Complex:
    taps = np.empty_like(scatter)
    links, paths, users = scatter.shape
    for link in range(links):
        for user in range(users):
            energy = 0.0
            for path in range(paths):
                value = scatter[link, path, user]
                # erf maps a Gaussian of variance ½ to a uniform on (−1, 1), which lets Doppler drive this model too
                tap = complex(math.erf(value.real), math.erf(value.imag)) * math.sqrt(powers[path])
                taps[link, path, user] = tap
                energy += tap.real**2 + tap.imag**2
            for path in range(paths):
                taps[link, path, user] *= 1 / math.sqrt(energy) if energy > 0 else 0.0
    return taps


class UnitNormFading(Fading):
    """Uniform real and imaginary parts, weighted by the profile and scaled to norm 1 (the paper's set-up)."""

    name: ClassVar[str] = "unit-norm"

    def taps(self, scatter: Complex, powers: Floats, moment: Moment) -> Complex:
        return _unit_norm_taps(scatter, powers)


class RayleighFading(Fading):
    """Complex Gaussian taps whose variances are the profile."""

    name: ClassVar[str] = "rayleigh"

    def taps(self, scatter: Complex, powers: Floats, moment: Moment) -> Complex:
        return scatter * np.sqrt(powers)[:, None]


class RicianFading(Fading):
    """Rayleigh, with a steady line of sight in the first tap."""

    name: ClassVar[str] = "rician"
    needs_line_of_sight: ClassVar[bool] = True
    k_factor: float = Field(4.0, ge=0, description="steady over scattered power in the first tap, as a plain ratio")

    def taps(self, scatter: Complex, powers: Floats, moment: Moment) -> Complex:
        line_of_sight = moment.line_of_sight
        assert line_of_sight is not None
        mixed = scatter.copy()
        mixed[:, 0] = (scatter[:, 0] + math.sqrt(self.k_factor) * line_of_sight) / math.sqrt(1 + self.k_factor)
        return mixed * np.sqrt(powers)[:, None]


class NoFading(Fading):
    """Fixed real taps: the square root of the profile."""

    name: ClassVar[str] = "none"

    def taps(self, scatter: Complex, powers: Floats, moment: Moment) -> Complex:
        return np.zeros_like(scatter) + np.sqrt(powers)[:, None]


RAYS = 64  # deep fades are then about 1/(2 · RAYS) rarer than a true Gaussian's


@kernel
def _sum_rays(shifts: Floats, phases: Floats, cycles: float) -> Floats:
    total = np.zeros((2, shifts.shape[1]))
    for ray in range(RAYS):
        for tap in range(shifts.shape[1]):
            turns = shifts[ray, tap] * cycles + phases[ray, tap]
            cosine, sine = phasor(np.float32(turns - np.floor(turns + 0.5)))
            total[0, tap] += cosine
            total[1, tap] += sine
    return total


class ClarkeScatter:
    """Unit scatter with autocorrelation J0(2π f_d τ): equal rays from evenly spread, randomly turned angles.

    It is a function of time, not a recursion, so any instant can be evaluated alone.
    """

    def __init__(self, streams: Streams, links: Ints, paths: int, users: int, doppler_hz: float) -> None:
        self._shape, self._doppler_hz = (len(links), paths, users), doppler_hz
        draws = streams.uniform(Purpose.DOPPLER, links, 0, paths * (RAYS + 1), users)
        draws = draws.reshape(len(links), paths, RAYS + 1, users).transpose(2, 0, 1, 3).reshape(RAYS + 1, -1)
        # Half a circle gives every Doppler shift once; a whole one would pair rays that beat slowly.
        self._shifts = np.cos(np.pi * (np.arange(RAYS)[:, None] + draws[0]) / RAYS)
        self._phases = np.ascontiguousarray(draws[1:])

    def at(self, time_s: float) -> Complex:
        real, imaginary = _sum_rays(self._shifts, self._phases, self._doppler_hz * time_s) / math.sqrt(RAYS)
        return (real + 1j * imaginary).reshape(self._shape)


# Delays in ns and powers in dB of the ITU-R M.1225 channels, as IT++ lists them.
ITU_PROFILES = {
    "itu-pedestrian-a": ((0, 110, 190, 410), (0, -9.7, -19.2, -22.8)),
    "itu-pedestrian-b": ((0, 200, 800, 1200, 2300, 3700), (0, -0.9, -4.9, -8, -7.8, -23.9)),
    "itu-vehicular-a": ((0, 310, 710, 1090, 1730, 2510), (0, -1, -9, -10, -15, -20)),
}


def profile_powers(profile_db: tuple[float, ...]) -> Floats:
    """Powers that sum to 1."""
    powers = 10 ** ((np.array(profile_db, float) - max(profile_db)) / 10)
    return powers / powers.sum()


def itu_powers(profile: str, chip_rate_hz: float) -> Floats:
    """Chip-spaced powers: each path goes to its nearest chip, and paths that meet there add."""
    delays_ns, powers_db = ITU_PROFILES[profile]
    chips = np.floor(np.array(delays_ns) * 1e-9 * chip_rate_hz + 0.5).astype(np.int64)
    return np.bincount(chips, weights=profile_powers(powers_db)).astype(np.float64)
