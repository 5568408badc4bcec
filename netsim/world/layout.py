"""Where the nodes of one run are, how they move, and the mean gain between any two.

Nodes are in the order of `radio_names`: the sources, the relays, and then the destination. An array over links is
(nodes, nodes), and is symmetric unless it says otherwise.

The *kind* of a node is "s", "r" or "d". The kind of a link is that of its two ends, such as "sr".
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

NEAREST_M = 1.0  # path loss has no meaning in the near field, so a shorter link counts as this long


def kind_of(node: str) -> str:
    """The kind of the node with this name: "s" for a source, "r" for a relay and "d" for the destination."""
    return node[0]


@dataclass(frozen=True)
class Layout:
    """The geometry of one replication, as a topology has laid it out.

    Attributes
    ----------
    users, relays : int
        The numbers of sources and of relays.
    offsets_db : (nodes, nodes)
        Each link's gain apart from path loss: its shadowing, plus any gain that was given for it. It is −inf where
        there is no link.
    by_distance : (nodes, nodes)
        Whether a link has path loss.
    start_m : (nodes, 2) or None
        Each node's x and y at the start, if the nodes have positions.
    movement : callable or None
        Gives the positions (nodes, 2) at a time in seconds, if any node moves.
    path_loss_exponent : float
        The mean gain falls as the distance to this power.
    reference_m : float
        The distance at which the path loss is 0 dB.
    range_m : float or None
        A link is absent while it is longer than this.
    """

    users: int
    relays: int
    offsets_db: Floats
    by_distance: NDArray[np.bool_]
    start_m: Floats | None = None
    movement: Callable[[float], Floats] | None = None
    path_loss_exponent: float = 0.0
    reference_m: float = 1.0
    range_m: float | None = None

    def positions(self, time_s: float) -> Floats | None:
        """Each node's x and y in metres at that time, (nodes, 2). It is None if the nodes have no positions."""
        if self.movement is None:
            return self.start_m
        return self.movement(time_s)

    def distances(self, time_s: float) -> Floats | None:
        """Each link's length in metres at that time. It is None if the nodes have no positions."""
        positions = self.positions(time_s)
        if positions is None:
            return None
        return np.asarray(np.linalg.norm(positions[:, None] - positions, axis=-1))

    def gains_db(self, time_s: float) -> Floats:
        """Each link's mean gain at that time, and −inf where there is no link.

        For a link of length d that has path loss, it is offset − 10 · exponent · log10(max(d, 1 m) / reference).
        """
        distances = self.distances(time_s)
        if distances is None:
            return self.offsets_db
        relative_distances = np.maximum(distances, NEAREST_M) / self.reference_m
        path_loss_db = 10 * self.path_loss_exponent * np.log10(relative_distances)
        gains_db = self.offsets_db - np.where(self.by_distance, path_loss_db, 0)
        if self.range_m is None:
            return gains_db
        return np.where(distances <= self.range_m, gains_db, -np.inf)

    def of_kinds(self, kinds: Iterable[str]) -> NDArray[np.bool_]:
        """A mask of the links of those kinds, whether they exist or not.

        It has each link once, above the diagonal. So the row is the end that sends on the uplink.
        """
        node_kinds = np.array(["s"] * self.users + ["r"] * self.relays + ["d"])
        link_kinds = np.char.add(node_kinds[:, None], node_kinds)
        return np.triu(np.isin(link_kinds, list(kinds)), 1)

    def best_routes_db(self, kinds: Iterable[str]) -> Floats:
        """The gain of the weakest link on each user's best route to the destination, at the start, (K,).

        Routes use only links of those kinds, and pass only through relays. A user without a route has −inf. Each node
        begins with its direct link, and each round of

            best[node] = max(best[node], max over relays r of min(gain[node, r], best[r]))

        allows one more hop.
        """
        usable = self.of_kinds(kinds)
        gains_db = np.where(usable | usable.T, self.gains_db(0.0), -np.inf)
        destination = self.users + self.relays
        relays = slice(self.users, destination)

        best_db = gains_db[:, destination]
        for _ in range(self.relays):
            over_a_relay_db = np.minimum(gains_db[:, relays], best_db[relays]).max(axis=1)
            previous_db = best_db
            best_db = np.maximum(previous_db, over_a_relay_db)
            if (best_db == previous_db).all():
                break
        return np.asarray(best_db[: self.users])
