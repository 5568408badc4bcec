"""The network as a graph, and shortest paths in it."""

import math
from typing import Any, NamedTuple

from netsim.network.knowledge import Knowledge
from netsim.network.propagation import lay_out
from netsim.nodes import DESTINATION
from netsim.scenario.model import Scenario


class Route(NamedTuple):
    nodes: list[str]  # from the start to d; empty if there is no way
    length: float


class Routes:
    """networkx is slow to import, so nothing here is made until it is asked for."""

    def __init__(self, scenario: Scenario, knowledge: Knowledge) -> None:
        self._scenario, self._known = scenario, knowledge
        self._graph: tuple[float, Any] | None = None
        self._paths: Any = None  # what they were found for, lengths, paths
        self._layout: Any = None

    def graph(self, time_s: float) -> Any:
        time_s = time_s if self._scenario.topology.moves else 0.0
        if self._graph is None or self._graph[0] != time_s:
            from netsim.world.graphs import to_graph

            self._layout = self._layout or lay_out(self._scenario)
            graph = to_graph(self._layout, time_s, ("sd", "sr", "rd", "rr"))
            for *_, edge in graph.edges(data=True):
                edge["weight"] = 10 ** (-edge["gain_db"] / 10)
            self._graph = time_s, graph
        return self._graph[1]

    def to_destination(self, node: int, time_s: float) -> Route:
        graph, known = self.graph(time_s), self._known
        if self._paths is None or self._paths[0] != (graph, known.up):
            import networkx as nx

            def weight(nearer: str, farther: str, edge: dict[str, float]) -> float | None:
                return edge["weight"] if nearer[0] != "s" and known.up[known.nodes[farther]] else None

            self._paths = (graph, [*known.up]), *nx.single_source_dijkstra(graph, DESTINATION, weight=weight)
        name = known.names[node]
        return Route(self._paths[2].get(name, [])[::-1], self._paths[1].get(name, math.inf))
