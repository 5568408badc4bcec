"""From a listener's receptions to its copies of the packets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.detectors.base import Detector, Observation
from netsim.link.reception import Joint, chips_of
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Planes, padded
from netsim.phy.signatures import gram


class Detection(NamedTuple):
    joint: Joint
    seen: Observation | None  # what the detector was given: the streams that are heard. Kept for a replay only.
    symbols: Planes  # for all streams; one that is not heard gets the first point, which is a blind guess
    capped: int


class Receiver(NamedTuple):
    node: str
    detector: Detector
    noise_var: float
    constellation: Constellation
    symbols: int  # in a packet
    keeps_chips: bool

    def detect(self, joint: Joint) -> Detection:
        chips, constellation, heard = chips_of(joint.receptions, padded(self.symbols)), self.constellation, joint.heard
        known = self.noise_var, constellation, self.symbols, self.node
        seen = Observation(chips, joint.signatures, joint.correlations, *known, joint.users)
        if np.count_nonzero(heard) == len(heard):
            return Detection(joint, seen if self.keeps_chips else None, *self.detector.decide(seen))
        symbols = np.full((constellation.axes * len(heard), chips.shape[1]), constellation.levels[0], np.float32)
        signatures, capped = joint.signatures.compress(heard, axis=1), 0
        seen = seen._replace(signatures=signatures, correlations=gram(signatures), users=joint.users[heard])
        if heard.any():
            symbols[heard.repeat(constellation.axes)], capped = self.detector.decide(seen)
        return Detection(joint, seen if self.keeps_chips else None, symbols, capped)


def rows_of(columns: Sequence[int], axes: int) -> list[int]:
    """The rows of planes that hold those packets."""
    return [axes * column + axis for column in columns for axis in range(axes)]
