"""Ways for nodes to move. Each is called with a time in seconds, and gives the positions (nodes, 2) in metres."""

from dataclasses import dataclass

import numpy as np

from netsim.world.layout import Floats


@dataclass(frozen=True)
class Bouncing:
    """Nodes go in straight lines, and are reflected at the edges of a box.

    Along an axis on which the box runs from c to c + w, a node that starts at x0 with the velocity v is at

        x(t) = c + w − |u − w|,   u = (x0 − c + v t) mod 2w.

    Attributes
    ----------
    start_m : (nodes, 2)
        The positions at time 0.
    velocity_mps : (nodes, 2)
        The velocities before any reflection.
    area_m : (2, 2)
        The box's corner with the least x and y, and then the opposite one.
    """

    start_m: Floats
    velocity_mps: Floats
    area_m: Floats

    def __call__(self, time_s: float) -> Floats:
        corner, opposite_corner = self.area_m
        widths = opposite_corner - corner
        has_room = widths > 0  # the box around nodes that stand in one line can be flat
        round_trips = np.where(has_room, 2 * widths, 1)
        unfolded = (self.start_m - corner + self.velocity_mps * time_s) % round_trips
        from_corner = np.where(has_room, widths - np.abs(unfolded - widths), 0)
        return np.asarray(corner + from_corner)


@dataclass(frozen=True)
class Waypoints:
    """Nodes go at a steady speed from each waypoint to the next. A node waits at its first, and stays at its last.

    Attributes
    ----------
    tracks : list of (3, waypoints)
        For each node, the times in rising order, the x at each time and the y at each time.
    """

    tracks: list[Floats]

    def __call__(self, time_s: float) -> Floats:
        positions = []
        for times, xs, ys in self.tracks:
            x = np.interp(time_s, times, xs)
            y = np.interp(time_s, times, ys)
            positions.append((x, y))
        return np.array(positions)
