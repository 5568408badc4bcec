"""A drawn scenario's channel code alone, on many blocks at once."""

from typing import NamedTuple

import numpy as np
from laws.drawing import all_but, among, scenarios
from laws.own_parts import Repetition

import netsim
from netsim.coding.base import Code

_CODE_BITS_IN_ALL = 200_000


class Blocks(NamedTuple):
    code: Code
    bits: np.ndarray  # (blocks, k)
    signs: np.ndarray  # (blocks, n), +1 for 0

    @classmethod
    def of(cls, scenario, count=None):
        codec = scenario.packet_format().codec
        count = count or max(_CODE_BITS_IN_ALL // codec.length, 8)
        bits = np.random.default_rng(scenario.seed).integers(0, 2, (count, codec.k))
        return cls(scenario.coding, bits, 1.0 - 2.0 * netsim.encode(scenario.coding, bits, codec.n))

    def llrs(self, snr_db, noise):
        """True ones, for BPSK at that Es/N0 and unit noise."""
        snr = 10 ** (snr_db / 10)
        return 4 * snr * self.signs + np.sqrt(8 * snr) * noise

    def failed(self, llrs):
        return (netsim.decode(self.code, llrs, self.bits.shape[1]) != self.bits).any(axis=1)

    def waterfall_db(self, noise):
        """Where about a quarter of the first blocks fail, so that a change for the worse shows."""
        few = self._replace(bits=self.bits[:16], signs=self.signs[:16])
        low, high = -20.0, 20.0
        for _ in range(7):
            middle = (low + high) / 2
            if few.failed(few.llrs(middle, noise[:16])).mean() > 0.25:
                low = middle
            else:
                high = middle
        return high


def coded_scenarios(names=None):
    """With packets of up to 8,000 bits, which one block alone can afford."""
    lengths = [*range(16, 700), *range(700, 2000, 7)]
    return scenarios(
        {"coding": among(*(names or all_but("coding", "none", Repetition))), "packet_symbols": among(*lengths)}
    )
