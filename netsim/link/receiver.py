"""Running a detector on what a listener has."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.detectors.base import Detector, Observation
from netsim.link.doubt import Doubt
from netsim.link.equaliser import Equaliser, run_detector
from netsim.link.format import Format
from netsim.link.reception import Joint, chips_of
from netsim.phy.planes import Complex, Mask, Planes, add_product, padded, real_form
from netsim.phy.signatures import gram


class Detection(NamedTuple):
    """One detector's work on one joint system."""

    joint: Joint
    streams: Mask  # those that it decided: heard, and not cancelled
    seen: Observation | None  # what it was given; kept for a replay only
    symbols: Planes  # for all streams; one that it did not decide gets the first point, which is a blind guess
    llrs: Planes | None  # for those that it decided
    capped: int


class Receiver(NamedTuple):
    node: str
    detector: Detector
    noise_var: float
    format: Format
    rounds: int
    combines: bool  # it keeps LLRs from one frame to the next
    equaliser: Equaliser | None  # where symbols overlap
    keeps_chips: bool

    def chips(self, joint: Joint) -> Planes:
        return chips_of(joint.receptions, padded(self.format.symbols))

    def detect(
        self,
        joint: Joint,
        chips: Planes | None = None,
        *,
        soft: bool = False,
        known: tuple[Mask, Planes] | None = None,
        prior: Planes | None = None,
        tap_errors: Complex | None = None,
    ) -> Detection:
        """`known` streams, with their symbols, are cancelled. `prior` is for the others that are heard.

        With `tap_errors`, which is E in doubt.py, the error in the signatures counts as noise.
        """
        chips, constellation = self.chips(joint) if chips is None else chips, self.format.constellation
        streams, signatures, correlations, users = joint.heard, joint.signatures, joint.correlations, joint.users
        if known is not None:
            streams, chips = streams & ~known[0], chips.copy()
            add_product(chips, real_form(-signatures.compress(known[0], axis=1), constellation.axes), known[1])
            if self.equaliser:
                self.equaliser.cancel_neighbours(
                    chips, signatures.compress(known[0], axis=1), known[1], self.format.symbols
                )
        everyone = np.count_nonzero(streams) == len(streams)
        if not everyone:
            signatures, users = signatures.compress(streams, axis=1), users[streams]
            correlations = gram(signatures)
        seen = Observation(
            chips, signatures, correlations, self.noise_var, constellation, self.format.symbols, self.node, users
        )
        llrs, symbols, capped = None, None, 0
        if len(users) and self.equaliser:
            (llrs, symbols, capped), seen = self.equaliser.detect(
                seen, prior, self.detector, soft, self.keeps_chips, tap_errors
            )
        elif len(users):
            if tap_errors is not None:
                seen = Doubt(tap_errors, self.noise_var, self.detector).whiten(seen)
            llrs, symbols, capped = run_detector(self.detector, seen, prior, soft)
        if symbols is None or not everyone:
            decided, symbols = (
                symbols,
                np.full((constellation.axes * len(streams), chips.shape[1]), constellation.levels[0], np.float32),
            )
            if decided is not None:
                symbols[streams.repeat(constellation.axes)] = decided
        return Detection(joint, streams, seen if self.keeps_chips else None, symbols, llrs, capped)


def rows_of(columns: Sequence[int], axes: int) -> list[int]:
    """The rows of planes that hold those packets."""
    return [axes * column + axis for column in columns for axis in range(axes)]
