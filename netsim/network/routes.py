"""The network as a graph, and shortest paths in it."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

from netsim.network.knowledge import Knowledge
from netsim.network.propagation import lay_out
from netsim.nodes import DESTINATION, source_names
from netsim.scenario.model import Scenario
from netsim.world.layout import Layout


class Route(NamedTuple):
    nodes: list[str]  # from the start to d; empty if there is no way
    length: float


def _weighted_graph(layout: Layout, time_s: float) -> Any:
    from netsim.world.graphs import to_graph

    graph = to_graph(layout, time_s, ("sd", "sr", "rd", "rr"))
    for *_, edge in graph.edges(data=True):
        edge["weight"] = 10 ** (-edge["gain_db"] / 10)
    return graph


def _shortest_routes(graph: Any, down: Collection[str]) -> dict[str, Route]:
    """From each node that has a way to d, over relays that are up."""
    import networkx as nx

    def weight(nearer: str, farther: str, edge: dict[str, float]) -> float | None:
        return edge["weight"] if nearer[0] != "s" and farther not in down else None

    lengths, paths = nx.single_source_dijkstra(graph, DESTINATION, weight=weight)
    return {name: Route(path[::-1], lengths[name]) for name, path in paths.items()}


def routes_at_the_start(layout: Layout) -> list[Route]:
    """Of the sources that have one, while every relay is up."""
    routes = _shortest_routes(_weighted_graph(layout, 0.0), down=())
    return [routes[name] for name in source_names(layout.users) if name in routes]


class Routes:
    """networkx is slow to import, so nothing here is made until it is asked for."""

    def __init__(self, scenario: Scenario, knowledge: Knowledge) -> None:
        self._scenario, self._known = scenario, knowledge
        self._graph: tuple[float, Any] | None = None
        self._routes: dict[str, Route] = {}
        self._routed_for: tuple[Any, list[bool]] | None = None  # the graph, and which nodes were up
        self._layout: Layout | None = None

    def graph(self, time_s: float) -> Any:
        time_s = time_s if self._scenario.topology.moves else 0.0
        if self._graph is None or self._graph[0] != time_s:
            self._layout = self._layout or lay_out(self._scenario)
            self._graph = time_s, _weighted_graph(self._layout, time_s)
        return self._graph[1]

    def to_destination(self, node: int, time_s: float) -> Route:
        graph, known = self.graph(time_s), self._known
        if self._routed_for != (graph, known.up):
            down = {name for name, is_up in zip(known.names, known.up, strict=True) if not is_up}
            self._routes = _shortest_routes(graph, down)
            self._routed_for = graph, [*known.up]
        route = self._routes.get(known.names[node], Route([], math.inf))
        return Route([*route.nodes], route.length)  # a copy, since a protocol may change the list
