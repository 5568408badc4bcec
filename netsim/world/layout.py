"""Where the nodes of one run are, how they move, and the mean gain between any two.

Link arrays are symmetric, (nodes, nodes), in the order of `radio_names`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
NEAREST_M = 1.0  # path loss has no meaning in the near field


@dataclass(frozen=True)
class Layout:
    users: int
    relays: int
    offsets_db: Floats  # links: shadowing and given gains; −inf where there is no link
    by_distance: NDArray[np.bool_]  # links whose gain follows their length
    start_m: Floats | None = None  # (nodes, 2)
    movement: Callable[[float], Floats] | None = None
    path_loss_exponent: float = 0.0
    reference_m: float = 1.0
    range_m: float | None = None

    def positions(self, time_s: float) -> Floats | None:
        return self.start_m if self.movement is None else self.movement(time_s)

    def distances(self, time_s: float) -> Floats | None:
        positions = self.positions(time_s)
        if positions is None:
            return None
        return np.asarray(np.linalg.norm(positions[:, None] - positions, axis=-1))

    def gains_db(self, time_s: float) -> Floats:
        distances = self.distances(time_s)
        if distances is None:
            return self.offsets_db
        loss_db = 10 * self.path_loss_exponent * np.log10(np.maximum(distances, NEAREST_M) / self.reference_m)
        gains_db = self.offsets_db - np.where(self.by_distance, loss_db, 0)
        return gains_db if self.range_m is None else np.where(distances <= self.range_m, gains_db, -np.inf)

    def of_kinds(self, kinds: Iterable[str]) -> NDArray[np.bool_]:
        """The links whose ends are of those kinds, such as "sr"; each once, with its uplink sender as the row."""
        kind = np.array(["s"] * self.users + ["r"] * self.relays + ["d"])
        return np.triu(np.isin(np.char.add(kind[:, None], kind), list(kinds)), 1)

    def best_routes_db(self, kinds: Iterable[str]) -> Floats:
        """(K,): the gain of the weakest link on each user's best way to the destination, at the start."""
        usable = self.of_kinds(kinds)
        gains_db = np.where(usable | usable.T, self.gains_db(0.0), -np.inf)
        best, relays = gains_db[:, -1], slice(self.users, -1)
        for _ in range(self.relays):
            best, before = np.maximum(best, np.minimum(gains_db[:, relays], best[relays]).max(axis=1)), best
            if (best == before).all():
                break
        return np.asarray(best[: self.users])
