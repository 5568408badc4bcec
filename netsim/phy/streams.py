"""Addressed randomness: every draw is named by its seed, replication, purpose, node and frame.

An ordinary generator hands out its numbers in turn, so one more draw would shift all later ones. Here nothing is
consumed, and the same address always gives the same values. So a change in one place, such as another detector or a
relay that stays silent, moves no other draw.

The seed and the replication make the key of the generator in philox.py, and the rest goes into its counter. A "node"
is whatever number tells the draws of one purpose apart: it may also stand for a link or a packet.
"""

import functools
import hashlib
from enum import IntEnum

import numpy as np

from netsim.phy.philox import Words, fill_with_normals, random_words
from netsim.phy.planes import Complex, Floats, Ints, Planes, from_planes

_PURPOSE_SHIFT = 24  # the purpose and the node share one word of the counter, and the purpose starts at this bit


class Purpose(IntEnum):
    """What a draw is for. Every stored run depends on these numbers, so add to them, but never change one."""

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
def _as_array(node: int) -> Ints:
    """The kernels take an array of nodes. It is cached, because the same few are asked for in every frame."""
    return np.array([node])


class Streams:
    """All the randomness of one replication.

    A draw with more rows or columns contains the smaller draw at the same address, in its first rows and columns. So
    adding a user or a symbol leaves the values of the others as they were.
    """

    def __init__(self, seed: int, replication: int = 0) -> None:
        digest = hashlib.sha256(f"netsim {seed} {replication}".encode()).digest()
        self._key = int.from_bytes(digest[:8], "little") >> 1  # 63 bits, so that it fits a kernel's signed integer

    def words(self, purpose: Purpose, nodes: Ints | int, frame: int, rows: int, columns: int) -> Words:
        """Uniform 32-bit words, (nodes, `rows` rounded up to a multiple of 4, columns)."""
        if isinstance(nodes, int):
            nodes = _as_array(nodes)
        return random_words(self._key, purpose << _PURPOSE_SHIFT, nodes, frame, rows, columns)

    def uniform(self, purpose: Purpose, nodes: Ints | int, frame: int, rows: int, columns: int) -> Floats:
        """Numbers that are uniform on (0, 1) and never at either end, (nodes, rows, columns)."""
        words = self.words(purpose, nodes, frame, rows, columns)[:, :rows]
        return (words + 0.5) * 2.0**-32

    def gaussian(self, purpose: Purpose, nodes: Ints, frame: int, rows: int, columns: int) -> Complex:
        """Circular complex Gaussians with variance 1, (nodes, rows, columns)."""
        planes = np.empty((2 * len(nodes) * rows, columns), np.float32)
        fill_with_normals(planes, self._key, purpose << _PURPOSE_SHIFT, nodes, frame, 1.0)
        return from_planes(planes, columns).reshape(len(nodes), rows, columns)

    def fill_with_noise(self, chips: Planes, purpose: Purpose, node: int, frame: int, variance: float) -> None:
        """Overwrite `chips` (2D, W) with white noise. A complex sample has that variance, half of it in each part."""
        fill_with_normals(chips, self._key, purpose << _PURPOSE_SHIFT, _as_array(node), frame, variance)

    def generator(self, purpose: Purpose, node: int, frame: int = 0) -> np.random.Generator:
        """A new NumPy generator at this address, for draws that are few or are made by a user's own part."""
        counter = np.array([0, node, purpose, frame % 2**32], np.uint64)  # the generator counts up in the first word
        return np.random.Generator(np.random.Philox(key=self._key, counter=counter))
