"""What a detector is given, what it returns, and the methods that it has."""

from typing import ClassVar, NamedTuple

import numpy as np

from netsim.detectors.demapping import level_sizes
from netsim.detectors.front_end import FilteredSystem, apply_filters
from netsim.detectors.neighbours import neighbour_llrs
from netsim.parts import Part
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Complex, Ints, Planes

_COLUMNS_AT_ONCE = 2048  # a longer packet is decided in pieces, so that working arrays stay in the processor's cache


class Observation(NamedTuple):
    """All that a receiver knows about y = H b + noise.

    Attributes
    ----------
    chips : (2D, W)
        y, as planes.
    signatures : (D, K)
        H, as the receiver knows it.
    correlations : (K, K)
        G = HᴴH.
    noise_var : float
        σ², for one complex chip.
    constellation : Constellation
        What the symbols are taken from.
    count : int
        P, the number of symbols in the packet. The columns after them are filler.
    node : str
        The name of the receiving node.
    users : (K,) or None
        The user that each column of H belongs to. None stands for 0, 1, …, K − 1.
    doubt_var : float
        Read it as `disturbance_var`. The field cannot be renamed, since stored pickles and digests may hold its name.
    """

    chips: Planes
    signatures: Complex
    correlations: Complex
    noise_var: float
    constellation: Constellation
    count: int  # type: ignore[assignment]
    node: str = "d"
    users: Ints | None = None
    doubt_var: float = 0.0

    @property
    def disturbance_var(self) -> float:
        """The most variance that the noise and a known disturbance have together after whitening.

        It exceeds σ² where the disturbance was only partly whitened, and is 0 if there is none.
        """
        return self.doubt_var


class Decision(NamedTuple):
    """A detector's hard output."""

    symbols: Planes  # (axes · K, W)
    capped: int = 0  # the number of symbols whose search ran out of its budget


class Soft(NamedTuple):
    """A detector's soft output, beside its hard output."""

    llrs: Planes  # (bits · K, W). They are extrinsic: a bit's LLR leaves out that bit's own prior.
    symbols: Planes  # (axes · K, W)
    capped: int = 0  # the number of symbols whose search ran out of its budget


class Detector(Part):
    """A multiuser detector. A subclass defines `_decide`, and also `soft` if it has LLRs of its own."""

    # Whether `soft` makes use of its prior.
    takes_priors: ClassVar[bool] = False
    # Whether it slices the outputs of matched filters, which works only while the signatures are far from parallel.
    slices_matched_filters: ClassVar[bool] = False

    def check(self, users: int, constellation: Constellation) -> None:
        """Raise ValueError if this detector cannot serve that many users with that constellation."""

    def decide(self, observation: Observation) -> Decision:
        """Decide all symbols of all users."""
        if observation.count <= _COLUMNS_AT_ONCE:
            return self._decide(observation)
        starts = range(0, observation.count, _COLUMNS_AT_ONCE)
        pieces = [self._decide(columns_of(observation, start, _COLUMNS_AT_ONCE)) for start in starts]
        symbols = np.hstack([piece.symbols for piece in pieces])
        return Decision(symbols, capped=sum(piece.capped for piece in pieces))

    def _decide(self, observation: Observation) -> Decision:
        """Decide a short packet, or one piece of a long one."""
        raise NotImplementedError

    def soft(self, observation: Observation, prior: Planes | None = None) -> Soft:
        """Decide all symbols, and give each bit's LLR. `prior` holds LLRs too, (bits · K, W).

        This default ignores the prior. It compares each decision with the lists next to it, as neighbours.py explains.
        """
        symbols, capped = self.decide(observation)
        system = matched_filters(observation)
        llrs = neighbour_llrs(
            outputs=system.outputs,
            coupling=system.coupling.astype(np.float32),
            symbols=symbols,
            sizes=level_sizes(observation.constellation),
            noise_var=observation.noise_var * system.scale,
            disturbance_var=observation.disturbance_var * system.scale,
            count=observation.count,
        )
        return Soft(llrs, symbols, capped)


def matched_filters(observation: Observation) -> FilteredSystem:
    """The rake front end: the outputs z = Hᴴy, and their coupling G."""
    return apply_filters(observation.chips, observation.constellation, observation.signatures, observation.correlations)


def no_prior(observation: Observation) -> Planes:
    """LLRs of 0 for all bits, (bits · K, W)."""
    rows = observation.constellation.bits * len(observation.correlations)
    return np.zeros((rows, observation.chips.shape[1]), np.float32)


def columns_of(observation: Observation, start: int, width: int) -> Observation:
    """The observation of at most `width` symbols from `start` on. Both must be multiples of the block size."""
    chips = np.ascontiguousarray(observation.chips[:, start : start + width])
    return observation._replace(chips=chips, count=min(width, observation.count - start))
