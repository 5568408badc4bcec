"""Where the nodes of one run are, how they move, and the mean gain of each link.

Link arrays are (1 + 2L, K): row 0 is each user's direct link, row 1 + l its link to relay l, and row 1 + L + l is
relay l's link to the destination, the same for every user.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
NEAREST_M = 1.0  # path loss has no meaning in the near field


def link_ends(users: int, relays: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The sender and the receiver of each link, as indices into `radio_names`."""
    sources, helpers, destination = np.arange(users), users + np.arange(relays), users + relays
    senders = np.vstack([np.tile(sources, (1 + relays, 1)), np.repeat(helpers[:, None], users, axis=1)])
    receivers = np.concatenate([[destination], helpers, np.full(relays, destination)])
    return senders, np.repeat(receivers[:, None], users, axis=1)


@dataclass(frozen=True)
class Layout:
    users: int
    relays: int
    offsets_db: Floats  # links: shadowing and given gains; −inf where there is no link
    by_distance: NDArray[np.bool_]  # links whose gain follows their length
    start_m: Floats | None = None  # (nodes, 2)
    velocity_mps: Floats | None = None  # (nodes, 2)
    area_m: Floats | None = None  # (2, 2): the corners that moving nodes bounce between
    path_loss_exponent: float = 0.0
    reference_m: float = 1.0
    range_m: float | None = None

    def positions(self, time_s: float) -> Floats | None:
        if self.start_m is None or self.velocity_mps is None or self.area_m is None:
            return self.start_m
        corner, span = self.area_m[0], self.area_m[1] - self.area_m[0]
        unfolded = (self.start_m - corner + self.velocity_mps * time_s) % np.where(span > 0, 2 * span, 1)
        return corner + np.where(span > 0, span - np.abs(unfolded - span), 0)

    def distances(self, time_s: float) -> Floats | None:
        positions = self.positions(time_s)
        if positions is None:
            return None
        senders, receivers = link_ends(self.users, self.relays)
        return np.asarray(np.linalg.norm(positions[senders] - positions[receivers], axis=-1))

    def gains_db(self, time_s: float) -> Floats:
        distances = self.distances(time_s)
        if distances is None:
            return self.offsets_db
        loss_db = 10 * self.path_loss_exponent * np.log10(np.maximum(distances, NEAREST_M) / self.reference_m)
        gains_db = self.offsets_db - np.where(self.by_distance, loss_db, 0)
        return gains_db if self.range_m is None else np.where(distances <= self.range_m, gains_db, -np.inf)

    def best_routes_db(self) -> Floats:
        """(K,): the gain of the weakest link on each user's best way to the destination, at the start."""
        gains_db = self.gains_db(0.0)
        relayed = np.minimum(gains_db[1 : 1 + self.relays], gains_db[1 + self.relays :])
        return np.asarray(np.vstack([gains_db[:1], relayed]).max(axis=0))
