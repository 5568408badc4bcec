"""Addressed randomness: every draw is named by seed, replication, purpose, node and frame.

Nothing is consumed, so a change in one place (another detector, a relay that stays silent) moves no other draw.
"""

import functools
import hashlib
from enum import IntEnum

import numpy as np

from netsim.phy.philox import Words, fill_with_normals, random_words
from netsim.phy.planes import Complex, Floats, Ints, Planes, from_planes


class Purpose(IntEnum):
    """These numbers are part of every stored run's meaning: add to them, never change them."""

    CODES = 1
    TAPS = 2
    BITS = 3
    FIRST_SLOT_NOISE = 4
    LATER_SLOT_NOISE = 5
    ESTIMATION_ERROR = 6
    DOPPLER = 7
    LINE_OF_SIGHT = 8
    ARRIVALS = 9
    PLACEMENT = 10
    SELECTION = 11
    PROTOCOL = 12
    PLUGINS = 13
    INTERLEAVER = 14
    DELAYS = 15
    PILOTS = 16
    PILOT_NOISE = 17


@functools.cache
def _only(node: int) -> Ints:
    return np.array([node])


class Streams:
    """All the randomness of one replication. A larger draw at one address begins with the smaller one."""

    def __init__(self, seed: int, replication: int = 0) -> None:
        digest = hashlib.sha256(f"netsim {seed} {replication}".encode()).digest()
        self._key = int.from_bytes(digest[:8], "little") >> 1

    def words(self, purpose: Purpose, nodes: Ints | int, frame: int, rows: int, columns: int) -> Words:
        """(nodes, at least `rows`, columns) uniform 32-bit words."""
        return random_words(
            self._key, purpose << 24, _only(nodes) if isinstance(nodes, int) else nodes, frame, rows, columns
        )

    def uniform(self, purpose: Purpose, nodes: Ints | int, frame: int, rows: int, columns: int) -> Floats:
        """(nodes, rows, columns), uniform on (0, 1)."""
        return (self.words(purpose, nodes, frame, rows, columns)[:, :rows] + 0.5) * 2.0**-32

    def gaussian(self, purpose: Purpose, nodes: Ints, frame: int, rows: int, columns: int) -> Complex:
        """(nodes, rows, columns), circular complex Gaussian with variance 1."""
        parts = np.empty((2 * len(nodes) * rows, columns), np.float32)
        fill_with_normals(parts, self._key, purpose << 24, nodes, frame, 1.0)
        return from_planes(parts, columns).reshape(len(nodes), rows, columns)

    def fill_with_noise(self, chips: Planes, purpose: Purpose, node: int, frame: int, variance: float) -> None:
        """`variance` is per complex sample."""
        fill_with_normals(chips, self._key, purpose << 24, _only(node), frame, variance)

    def generator(self, purpose: Purpose, node: int, frame: int = 0) -> np.random.Generator:
        """A NumPy generator at this address, for draws that are few or are made by a user's own part."""
        counter = np.array([0, node, purpose, frame % 2**32], np.uint64)
        return np.random.Generator(np.random.Philox(key=self._key, counter=counter))
