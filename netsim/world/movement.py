"""Where moving nodes are at any time: (nodes, 2), in metres."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Bouncing:
    """In straight lines, reflected at the edges of a box."""

    start_m: Floats
    velocity_mps: Floats
    area_m: Floats  # two corners

    def __call__(self, time_s: float) -> Floats:
        corner, span = self.area_m[0], self.area_m[1] - self.area_m[0]
        unfolded = (self.start_m - corner + self.velocity_mps * time_s) % np.where(span > 0, 2 * span, 1)
        return np.asarray(corner + np.where(span > 0, span - np.abs(unfolded - span), 0))


@dataclass(frozen=True)
class Waypoints:
    """At a steady speed from each waypoint to the next. A node waits at its first, and stays at its last."""

    tracks: list[Floats]  # for each node, (3, waypoints): times in order, x and y

    def __call__(self, time_s: float) -> Floats:
        return np.array([(np.interp(time_s, times, x), np.interp(time_s, times, y)) for times, x, y in self.tracks])
