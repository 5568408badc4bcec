"""What a detector is given, what it returns, and the front end that most of them share."""

from typing import ClassVar, NamedTuple

import numpy as np

from netsim.compiled.jit import kernel
from netsim.detectors.neighbours import neighbour_llrs
from netsim.parts import Part
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Complex, Floats, Ints, Planes, padded, product

MAX_LISTS = 2**16  # candidate lists for one symbol
_SLAB = 2048  # columns decided at once, which keeps working arrays in the processor's cache


class Observation(NamedTuple):
    """All that a receiver knows: y = H b + noise."""

    chips: Planes  # y, (2D, padded count)
    signatures: Complex  # H, (D, K)
    correlations: Complex  # G = HᴴH
    noise_var: float
    constellation: Constellation
    count: int  # type: ignore[assignment]  # symbols in the packet
    node: str = "d"
    users: Ints | None = None  # whose each column is
    doubt_var: float = 0.0  # of a known disturbance and the noise together, where whitening has left more than noise


class Decision(NamedTuple):
    symbols: Planes  # (axes · K, padded count)
    capped: int = 0  # symbols whose search ran out of budget


class Soft(NamedTuple):
    llrs: Planes  # extrinsic and positive for 0, (bits · K, padded count)
    symbols: Planes
    capped: int = 0


class Detector(Part):
    takes_priors: ClassVar[bool] = False
    slices_matched_filters: ClassVar[bool] = False  # so it needs signatures that are far apart

    def check(self, users: int, constellation: Constellation) -> None:
        """Raise ValueError if this detector cannot serve that many users with that constellation."""

    def decide(self, seen: Observation) -> Decision:
        if seen.count <= _SLAB:
            return self._decide(seen)
        slabs = [self._decide(columns_of(seen, start, _SLAB)) for start in range(0, seen.count, _SLAB)]
        return Decision(np.hstack([slab.symbols for slab in slabs]), sum(slab.capped for slab in slabs))

    def _decide(self, seen: Observation) -> Decision:
        raise NotImplementedError

    def soft(self, seen: Observation, prior: Planes | None = None) -> Soft:
        """Unless a detector knows better, from the neighbours of its decisions."""
        symbols, capped = self.decide(seen)
        system = matched(seen)
        coupling = system.coupling.astype(np.float32)
        noise = seen.noise_var * system.scale
        doubt = seen.doubt_var * system.scale
        llrs = neighbour_llrs(system.outputs, coupling, symbols, seen.constellation.grid[:2], noise, doubt, seen.count)
        return Soft(llrs, symbols, capped)


def no_prior(seen: Observation) -> Planes:
    return np.zeros((seen.constellation.bits * len(seen.correlations), seen.chips.shape[1]), np.float32)


def columns_of(seen: Observation, start: int, width: int) -> Observation:
    """`width` symbols from `start` on; both are multiples of the block size."""
    chips = np.ascontiguousarray(seen.chips[:, start : start + width])
    return seen._replace(chips=chips, count=min(width, seen.count - start))


def _most_in_a_list(constellation: Constellation) -> int:
    return (MAX_LISTS.bit_length() - 1) // constellation.bits


def list_size(asked: int, streams: int, constellation: Constellation) -> int:
    """A scenario is checked for its users, but a system can have several packets, or stretches, of one user."""
    most = _most_in_a_list(constellation)
    return asked if streams <= most else min(asked, most)


def check_list_count(option: str, value: int, users: int, constellation: Constellation) -> None:
    most = _most_in_a_list(constellation)
    if min(value, users) > most:
        raise ValueError(
            f"{option} = {value} would try {len(constellation.points)}^{min(value, users)} lists for one symbol; "
            f"with {constellation.name} it can be at most {most}"
        )


class Matched(NamedTuple):
    """Filter outputs and how users leak into them, in one common scale: outputs = coupling @ symbols + noise."""

    outputs: Planes  # (axes · K, W)
    coupling: Floats  # the real form of G, (axes · K, axes · K)
    tables: Planes  # (2K + 1, padded K), for lookups by user: Re G, then Im G, then 1 / G_kk
    scale: float
    constellation: Constellation

    @property
    def users(self) -> int:
        return len(self.tables) // 2


@kernel
def _fill_real_system(front: Planes, real: Floats, tables: Planes, filters: Complex, coupling: Complex) -> float:
    """Gives the scale."""
    (chips, users), axes = filters.shape, len(real) // len(coupling)
    strongest = 0.0
    for user in range(users):
        strongest = max(strongest, coupling[user, user].real)
    scale = 1 / strongest if strongest > 0 else 1.0  # keeps float32 far from overflow, whatever the units
    for user in range(users):
        row = axes * user
        for chip in range(chips):
            weight = filters[chip, user] * scale
            front[row, 2 * chip], front[row, 2 * chip + 1] = weight.real, weight.imag
            if axes == 2:
                front[row + 1, 2 * chip], front[row + 1, 2 * chip + 1] = -weight.imag, weight.real
        for other in range(users):
            leak = coupling[user, other] * scale
            tables[user, other], tables[users + user, other] = leak.real, leak.imag
            real[row, axes * other] = leak.real
            if axes == 2:
                real[row, 2 * other + 1], real[row + 1, 2 * other] = -leak.imag, leak.imag
                real[row + 1, 2 * other + 1] = leak.real
        if real[row, row] > 1e-30:
            tables[2 * users, user] = 1 / real[row, row]
    return scale


def filtered(seen: Observation, filters: Complex, coupling: Complex) -> Matched:
    """Wᴴy for filters W (D, K), given their coupling WᴴH."""
    filters, coupling = np.ascontiguousarray(filters, np.complex128), np.ascontiguousarray(coupling, np.complex128)
    users, rows = len(coupling), seen.constellation.axes * len(coupling)
    front, real = np.empty((rows, 2 * len(filters)), np.float32), np.empty((rows, rows))
    tables = np.zeros((2 * users + 1, padded(users)), np.float32)
    scale = _fill_real_system(front, real, tables, filters, coupling)
    return Matched(product(front, seen.chips), real, tables, scale, seen.constellation)


def matched(seen: Observation) -> Matched:
    """Hᴴy and G."""
    return filtered(seen, seen.signatures, seen.correlations)
