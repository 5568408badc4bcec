"""Topologies that come from a file: a CSV table of positions, or a GraphML or GML graph."""

import functools
import io
from collections.abc import Collection, Iterator
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from netsim.errors import InputError, Notice
from netsim.nodes import node_name
from netsim.phy.planes import Floats
from netsim.scenario.csv_tables import Table, bad_line, read_columns
from netsim.scenario.file_parts import File
from netsim.scenario.text_files import InputFile, decode
from netsim.world.coordinates import GLOBE, PLANE, check_degrees, to_metres
from netsim.world.layout import Layout
from netsim.world.topology import Generators, GraphTopology, PlacedTopology, check_all_placed

_NODE = {"node": ("node",)}


@functools.lru_cache(maxsize=8)
def _positions(file: InputFile) -> tuple[dict[str, list[float]], Table]:
    table = read_columns(file, {**_NODE, **PLANE}, {**_NODE, **GLOBE})
    positions: dict[str, list[float]] = {}
    for (line, cells), place in zip(table.rows, table.numbers(dict(enumerate(table.columns[1:], 1))), strict=True):
        try:
            node = node_name(cells[0])
            if "lat" in table.columns:
                check_degrees(node, *place)
        except ValueError as error:
            raise bad_line(file, line, str(error)) from None
        if node in positions:
            raise bad_line(file, line, f"{node} is placed twice")
        if max(map(abs, place)) > 1e8:
            raise bad_line(file, line, f"{node} is more than 1e8 m from the origin")
        positions[node] = place
    return to_metres(positions) if "lat" in table.columns else positions, table


class CsvTopology(PlacedTopology):
    """Positions listed in a CSV file."""

    name: ClassVar[str] = "csv"
    file: File = Field(description="columns `node`, and `x` and `y` (metres) or `lat` and `lon` (degrees)")

    def check(self, users: int, relays: int) -> None:
        check_all_placed(_positions(self.file)[0], users, relays, str(self.file.path))

    def notices(self, users: int, relays: int, kinds: Collection[str]) -> Iterator[Notice]:
        positions, table = _positions(self.file)
        yield from table.notices()
        yield from self._about_nodes(list(positions), positions, users, relays, str(self.file))

    def _place(self, names: list[str], lots: Floats) -> Floats:
        return np.array([_positions(self.file)[0][name] for name in names])


@functools.lru_cache(maxsize=8)
def _reading(file: InputFile, kind: str) -> Any:
    import networkx as nx  # slow to import, and a plain run does not need it

    from netsim.world.graphs import GraphReading

    try:
        if kind == "gml":
            graph = nx.parse_gml(decode(file.content, file.path), label=None)
        else:
            graph = nx.read_graphml(io.BytesIO(file.content))
    except Exception as error:
        raise InputError(f"{file.path} cannot be read as {kind.upper().replace('GRAPH', 'Graph')}: {error}") from None
    try:
        return GraphReading(graph, str(file))
    except ValueError as error:
        raise InputError(f"{file.path}: {error}") from None


class GraphmlTopology(PlacedTopology):
    """A GraphML file, with the attributes that a networkx graph would have."""

    name: ClassVar[str] = "graphml"
    file: File = Field(description="nodes may have `x` and `y`, or `lat` and `lon`; edges may have `gain_db`")

    def _as_graph(self) -> GraphTopology:
        keys = {**_reading(self.file, self.name).keys, **dict(self)}
        return GraphTopology(**{key: value for key, value in keys.items() if key not in ("name", "file")})

    def check(self, users: int, relays: int) -> None:
        _ = _reading(self.file, self.name)
        try:
            self._as_graph().check(users, relays)
        except ValueError as error:
            raise InputError(f"{self.file.path}: {error}") from None

    def notices(self, users: int, relays: int, kinds: Collection[str]) -> Iterator[Notice]:
        yield from _reading(self.file, self.name).notices()
        yield from self._as_graph().notices(users, relays, kinds, str(self.file))

    def lay_out(self, users: int, relays: int, generators: Generators) -> Layout:
        return self._as_graph().lay_out(users, relays, generators)


class GmlTopology(GraphmlTopology):
    """A GML file, with the attributes that a networkx graph would have."""

    name: ClassVar[str] = "gml"
