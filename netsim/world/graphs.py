"""A run's layout as a networkx graph."""

from collections.abc import Iterable
from typing import Any

import networkx as nx
import numpy as np

from netsim.nodes import radio_names
from netsim.world.layout import Layout, kind_of

_KIND_IN_WORDS = {"s": "source", "r": "relay", "d": "destination"}


class _NodeAttributes(dict[str, Any]):
    """A node's attributes, in which `pos` stands for the pair of `x` and `y`.

    networkx draws a graph from `pos`, but GraphML cannot hold a pair. So `pos` can be read and set, but is not stored.
    """

    def __missing__(self, key: str) -> tuple[float, float]:
        if key == "pos" and "x" in self:
            return self["x"], self["y"]
        raise KeyError(key)

    def __contains__(self, key: object) -> bool:
        if key == "pos" and super().__contains__("x"):
            return True
        return super().__contains__(key)

    def __setitem__(self, key: str, value: Any) -> None:
        if key == "pos":
            self.update(x=value[0], y=value[1])
        else:
            super().__setitem__(key, value)

    def get(self, key: str, default: Any = None) -> Any:
        """A dict's own `get` would not ask `__missing__`."""
        if key in self:
            return self[key]
        return default


class PlacedGraph(nx.Graph):  # type: ignore[misc]
    """A graph whose nodes have a `pos` if they have an `x` and a `y`."""

    node_attr_dict_factory = _NodeAttributes


def to_graph(layout: Layout, time_s: float, kinds: Iterable[str]) -> Any:
    """The network at that time, with an edge for each link of those kinds that exists.

    Nodes have the attribute `kind`, and edges have `gain_db`. If the layout has positions, nodes also have `x`, `y` and
    `pos`, and edges have `distance_m`.
    """
    names = radio_names(layout.users, layout.relays)
    graph = PlacedGraph()

    positions = layout.positions(time_s)
    for index, name in enumerate(names):
        node: dict[str, Any] = {"kind": _KIND_IN_WORDS[kind_of(name)]}
        if positions is not None:
            node["x"], node["y"] = positions[index].tolist()
        graph.add_node(name, **node)

    distances = layout.distances(time_s)
    gains_db = layout.gains_db(time_s)
    is_edge = np.isfinite(gains_db) & layout.of_kinds(kinds)
    for sender, listener in np.argwhere(is_edge).tolist():
        edge = {"gain_db": float(gains_db[sender, listener])}
        if distances is not None:
            edge["distance_m"] = float(distances[sender, listener])
        graph.add_edge(names[sender], names[listener], **edge)
    return graph
