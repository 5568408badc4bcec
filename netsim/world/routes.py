"""The network as a weighted graph, and the shortest routes to the destination in it.

networkx is slow to import, so it is imported only when a graph is asked for.
"""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

from netsim.nodes import DESTINATION, source_names
from netsim.world.layout import Layout


class Route(NamedTuple):
    """The shortest way from a node to the destination.

    Attributes
    ----------
    nodes : list of str
        The nodes from the start to ``"d"``. It is empty if there is no way.
    length : float
        The sum of 1/(mean gain) over its links, with gains as plain ratios. It is infinite if there is no way.
    """

    nodes: list[str]
    length: float


def _weighted_graph(layout: Layout, time_s: float) -> Any:
    from netsim.world.graphs import to_graph

    graph = to_graph(layout, time_s, ("sd", "sr", "rd", "rr"))
    for _, _, edge in graph.edges(data=True):
        edge["weight"] = 10 ** (-edge["gain_db"] / 10)
    return graph


def _shortest_routes(graph: Any, sources: Collection[str], down: Collection[str]) -> dict[str, Route]:
    """From each node that has a way to d. The search starts at d, and works outwards."""
    import networkx as nx

    def weight(nearer: str, farther: str, edge: dict[str, float]) -> float | None:
        if nearer in sources or farther in down:
            return None  # networkx leaves such a link out: sources do not relay, and nor does a relay that is down
        return edge["weight"]

    lengths, paths = nx.single_source_dijkstra(graph, DESTINATION, weight=weight)
    return {name: Route(path[::-1], lengths[name]) for name, path in paths.items()}


def routes_at_the_start(layout: Layout) -> list[Route]:
    """The routes of the sources that have one, while every relay is up."""
    sources = source_names(layout.users)
    routes = _shortest_routes(_weighted_graph(layout, 0.0), sources, down=())
    return [routes[name] for name in sources if name in routes]


class Routes:
    """One run's graph and routes. They are worked out again only when a node has moved, failed or recovered."""

    def __init__(self, layout: Layout, nodes_move: bool) -> None:
        self._layout = layout
        self._nodes_move = nodes_move
        self._sources = set(source_names(layout.users))
        self._graph: Any = None
        self._graph_time_s: float | None = None
        self._routes: dict[str, Route] = {}
        self._routed_without: set[str] | None = None  # the nodes that were down; None until there are routes

    def graph(self, time_s: float) -> Any:
        if not self._nodes_move:
            time_s = 0.0
        if time_s != self._graph_time_s:
            self._graph = _weighted_graph(self._layout, time_s)
            self._graph_time_s = time_s
            self._routed_without = None
        return self._graph

    def to_destination(self, start: str, time_s: float, down: set[str]) -> Route:
        graph = self.graph(time_s)
        if down != self._routed_without:
            self._routes = _shortest_routes(graph, self._sources, down)
            self._routed_without = down
        if start not in self._routes:
            return Route([], math.inf)
        route = self._routes[start]
        return Route(list(route.nodes), route.length)  # a copy, since a protocol may change the list
