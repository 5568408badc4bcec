"""networkx graphs as topologies, and layouts as graphs."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np

from netsim.errors import Notice, brief, listed
from netsim.nodes import DESTINATION, is_a_remark, node_name, radio_names
from netsim.world.coordinates import GLOBE, PLANE, check_degrees, on_the_plane
from netsim.world.layout import Layout
from netsim.world.units import METRES

_OURS = ("kind", "distancem")  # what `to_graph` writes, and positions already say
_STAGE = {"s": 0, "r": 1, DESTINATION: 2}


def _tidy(attributes: Mapping[Any, Any], defaults: Any) -> dict[str, Any]:
    merged = {**(defaults if isinstance(defaults, Mapping) else {}), **attributes}
    return {re.sub(r"[\W_]+", "", str(key).lower()): value for key, value in merged.items() if value is not None}


def _numbers(values: Any, what: str) -> list[float]:
    pieces = re.split(r"[,;\s]+", values.strip("()[]! ")) if isinstance(values, str) else values
    try:
        return [float(piece) for piece in pieces]
    except (TypeError, ValueError):
        raise ValueError(f"{what} should be in plain numbers (got {brief(values)})") from None


def _take_pair(attributes: dict[str, Any], spellings: Mapping[str, tuple[str, ...]], node: str) -> list[float] | None:
    found = [next((attributes.pop(name) for name in names if name in attributes), None) for names in spellings.values()]
    if found.count(None) == 1:
        raise ValueError(f"{node} has only one of {' and '.join(spellings)}")
    return None if None in found else _numbers(found, f"{' and '.join(spellings)} of {node}")


class GraphReading:
    """`keys` for a `graph` topology, which a scenario file can hold, and the `notices` of what they leave out."""

    def __init__(self, graph: Any, where: str = "the graph") -> None:
        self._graph, self._where, self._unused = graph, where, dict[str, None]()
        self._names = self._name_nodes()
        positions, links, self._backward = self._positions(), *self._links()
        self.keys = {
            "name": "graph",
            "nodes": list(self._names.values()),
            "links": links,
            "positions": positions or None,
        }

    def _name_nodes(self) -> dict[Any, str]:
        """Drawing programs number their nodes, and keep the name in a label."""
        names = {}
        for node, attributes in self._graph.nodes(data=True):
            try:
                names[node] = node_name(node)
            except ValueError:
                tidy = _tidy(attributes, None)
                names[node] = node_name(tidy.get("label", tidy.get("name", node)))
        if len(set(names.values())) < len(names):
            raise ValueError("a node is given twice, in two spellings")
        return names

    def _positions(self) -> dict[str, Any]:
        metres, degrees = {}, {}
        for node, given in self._graph.nodes(data=True):
            name, attributes = self._names[node], _tidy(given, self._graph.graph.get("node_default"))
            drawn = _tidy(attributes.pop("graphics"), None) if isinstance(attributes.get("graphics"), Mapping) else {}
            place, on_earth = _take_pair(attributes, PLANE, name), _take_pair(attributes, GLOBE, name)
            if "pos" in attributes:
                pos = _numbers(attributes.pop("pos"), f"pos of {name}")
                if place not in (None, pos):
                    self._unused["the node attributes x and y, which pos overrides"] = None
                place = pos
            if on_earth and place:
                self._unused["the node attributes lat and lon, which x and y override"] = None
            if place := place or (None if on_earth else _take_pair(drawn, PLANE, name)):
                metres[name] = place
            elif on_earth:
                check_degrees(name, *on_earth)
                degrees[name] = on_earth
            self._note_unused("node", attributes)
        if metres and degrees:
            raise ValueError(f"{listed(degrees)} have lat and lon but {listed(metres)} have metres; use one for all")
        if degrees:
            home = degrees.get(DESTINATION, next(iter(degrees.values())))
            return dict(zip(degrees, on_the_plane(list(degrees.values()), home), strict=True))
        return metres

    def _links(self) -> tuple[list[dict[str, Any]], list[str]]:
        links, backward = [], []
        for first, second, given in self._graph.edges(data=True):
            tx, rx = self._names[first], self._names[second]
            attributes = _tidy(given, self._graph.graph.get("edge_default"))
            gain_db = attributes.pop("gaindb", None)
            if gain_db is None and "distancem" in attributes and "pos" not in self._graph.nodes[first]:
                self._unused["the edge attribute distance_m (distances come from positions)"] = None
            self._note_unused("edge", attributes)
            if not self._graph.is_directed() or _STAGE[tx[0]] < _STAGE[rx[0]]:
                links.append({"tx": tx, "rx": rx, "gain_db": gain_db})
            elif self._graph.has_edge(second, first) and tx[0] != rx[0]:
                continue  # the downlink of an uplink
            elif tx[0] == rx[0] == "r":
                self._note_two_gains(first, second, gain_db)
                links += [{"tx": tx, "rx": rx, "gain_db": gain_db}] * (
                    tx < rx or not self._graph.has_edge(second, first)
                )
            else:
                backward.append(f"{tx} → {rx}")
        return links, backward

    def _note_two_gains(self, first: Any, second: Any, gain_db: Any) -> None:
        """A link has one mean gain, so of two arrows between relays only one counts."""
        tx, rx = self._names[first], self._names[second]
        if tx <= rx or not self._graph.has_edge(second, first) or self._graph.is_multigraph():
            return
        opposite = _tidy(self._graph.edges[second, first], self._graph.graph.get("edge_default"))
        if opposite.get("gaindb") != gain_db:
            self._unused[f"the gain_db of {tx} → {rx}, as that of {rx} → {tx} holds both ways"] = None

    def _note_unused(self, owner: str, attributes: Mapping[str, Any]) -> None:
        names = (name for name in attributes if name not in _OURS and not is_a_remark(name))
        self._unused |= {f"the {owner} attribute {name}": None for name in names}

    def notices(self) -> Iterator[Notice]:
        if self._unused:
            known = "nodes have pos, x and y, or lat and lon, and edges have gain_db"
            yield Notice("attributes", f"{self._where}: netsim does not use {listed(self._unused)}; {known}")
        if self._backward:
            yield Notice("arrows", f"{self._where}: {listed(self._backward)} do not lead toward d, and are left out")
        if self.keys["positions"]:
            remarks = " ".join(value for value in self._graph.graph.values() if isinstance(value, str))
            yield from METRES.notices(remarks, self._where, "in its own attributes")


class _NodeAttributes(dict[str, Any]):
    """`pos` is x and y together. It is not stored, because GraphML cannot hold a pair."""

    def __missing__(self, key: str) -> tuple[float, float]:
        if key != "pos" or "x" not in self:
            raise KeyError(key)
        return self["x"], self["y"]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or (key == "pos" and super().__contains__("x"))

    def __setitem__(self, key: str, value: Any) -> None:
        self.update({"x": value[0], "y": value[1]} if key == "pos" else {key: value})

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


class PlacedGraph(nx.Graph):  # type: ignore[misc]
    node_attr_dict_factory = _NodeAttributes


def to_graph(layout: Layout, time_s: float, kinds: Iterable[str]) -> Any:
    """Nodes have `kind` and, if placed, `x`, `y` and `pos`; edges have `gain_db` and `distance_m`."""
    names, graph = radio_names(layout.users, layout.relays), PlacedGraph()
    positions, distances, gains_db = layout.positions(time_s), layout.distances(time_s), layout.gains_db(time_s)
    for index, name in enumerate(names):
        place = {} if positions is None else dict(zip("xy", positions[index].tolist(), strict=True))
        graph.add_node(name, kind={"s": "source", "r": "relay", "d": "destination"}[name[0]], **place)
    for link in zip(*np.nonzero(np.isfinite(gains_db) & layout.of_kinds(kinds)), strict=True):
        length = {} if distances is None else {"distance_m": float(distances[link])}
        graph.add_edge(names[link[0]], names[link[1]], gain_db=float(gains_db[link]), **length)
    return graph
