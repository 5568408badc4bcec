"""Running a detector on what a node received."""

from typing import NamedTuple

import numpy as np

from netsim.detectors.base import Detector, Observation
from netsim.phy.planes import Complex, Floats, Mask, Planes
from netsim.phy.signatures import gram, matched_filter_sinr
from netsim.scenario.model import Scenario


class Detection(NamedTuple):
    seen: Observation  # what the detector was given: the users that are heard
    heard: Mask  # (K,)
    sinr: Floats  # (K,)
    symbols: Planes  # for all K; a user that is not heard gets the first point, which is a blind guess
    capped: int


class Receiver:
    def __init__(self, detector: Detector, scenario: Scenario) -> None:
        self._detector = detector
        self._known = (scenario.noise_var, scenario.constellation, scenario.packet_symbols)

    def detect(self, chips: Planes, signatures: Complex) -> Detection:
        seen = Observation(chips, signatures, gram(signatures), *self._known)
        sinr = matched_filter_sinr(seen.correlations, seen.noise_var)
        heard = sinr.astype(np.bool_)
        if np.count_nonzero(heard) == len(heard):
            return Detection(seen, heard, sinr, *self._detector.decide(seen))
        constellation, capped = seen.constellation, 0
        symbols = np.full((constellation.axes * len(heard), chips.shape[1]), constellation.levels[0], np.float32)
        signatures = signatures.compress(heard, axis=1)
        seen = seen._replace(signatures=signatures, correlations=gram(signatures))
        if heard.any():
            symbols[heard.repeat(constellation.axes)], capped = self._detector.decide(seen)
        return Detection(seen, heard, sinr, symbols, capped)
