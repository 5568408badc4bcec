"""Topologies that come from a file: a CSV table of positions, or a GraphML or GML graph."""

import functools
import io
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from netsim.errors import InputError, Notice
from netsim.nodes import DESTINATION, node_name
from netsim.phy.planes import Floats
from netsim.scenario.csv_tables import Table, bad_line, read_columns
from netsim.scenario.file_parts import TIME_HEADINGS, File
from netsim.scenario.text_files import InputFile, decode
from netsim.world.coordinates import GLOBE, PLANE, check_degrees, on_the_plane
from netsim.world.layout import Layout
from netsim.world.movement import Waypoints
from netsim.world.topology import Generators, GraphTopology, PlacedTopology, check_all_placed

_NODE = {"node": ("node",)}


@functools.lru_cache(maxsize=8)
def _tracks(file: InputFile) -> tuple[dict[str, Floats], Table]:
    """For each node, (3, rows): times in order, x and y."""
    table = read_columns(file, {**_NODE, **PLANE}, {**_NODE, **GLOBE}, optional={"time": TIME_HEADINGS})
    places, nodes = table.numbers(dict(enumerate(table.columns[1:3], 1))), []
    for (line, cells), place in zip(table.rows, places, strict=True):
        try:
            nodes.append(node_name(cells[0]))
            if "lat" in table.columns:
                check_degrees(nodes[-1], *place)
        except ValueError as error:
            raise bad_line(file, line, str(error)) from None
        if max(map(abs, place)) > 1e8:
            raise bad_line(file, line, f"{nodes[-1]} is more than 1e8 m from the origin")
    times = [0.0] * len(nodes)
    if "time" in table.columns and len(set(nodes)) < len(nodes):  # a node that stands still needs no time
        rows = [
            (line, [*cells[:3], cells[3] or ("0" if nodes.count(node) == 1 else "")])
            for (line, cells), node in zip(table.rows, nodes, strict=True)
        ]
        times = [time_s for *_, time_s in replace(table, rows=rows).numbers(dict(enumerate(table.columns[1:], 1)))]
    if "lat" in table.columns and nodes:
        places = on_the_plane(places, places[nodes.index(DESTINATION) if DESTINATION in nodes else 0])
    tracks: dict[str, dict[float, list[float]]] = {}
    for (line, _), node, time_s, place in zip(table.rows, nodes, times, places, strict=True):
        if time_s in tracks.setdefault(node, {}):
            hint = f" at {time_s:g} s" if "time" in table.columns else "; to move it, add a column `time`, in seconds"
            raise bad_line(file, line, f"{node} is placed twice{hint}")
        tracks[node][time_s] = place
    return {node: np.array([(t, *track[t]) for t in sorted(track)]).T.copy() for node, track in tracks.items()}, table


class CsvTopology(PlacedTopology):
    """Positions, or timed waypoints, listed in a CSV file."""

    name: ClassVar[str] = "csv"
    file: File = Field(
        description="columns `node`; `x` and `y` (metres) or `lat` and `lon`; for waypoints, `time` (seconds)"
    )

    @property
    def _has_waypoints(self) -> bool:
        return any(track.shape[1] > 1 for track in _tracks(self.file)[0].values())

    @property
    def moves(self) -> bool:
        return self.speed_mps > 0 or self._has_waypoints

    def check(self, users: int, relays: int) -> None:
        check_all_placed(_tracks(self.file)[0], users, relays, str(self.file.path))
        if self.speed_mps and self._has_waypoints:
            raise ValueError(f"{self.file} has waypoints, so leave out speed_mps")

    def notices(self, users: int, relays: int, kinds: Collection[str]) -> Iterator[Notice]:
        tracks, table = _tracks(self.file)
        yield from table.notices()
        starts = {node: track[1:, 0].tolist() for node, track in tracks.items()}
        spread = np.ptp(np.hstack(list(tracks.values()))[1:], axis=1).max() if self._has_waypoints else 0
        yield from self._about_nodes(list(tracks), {} if spread > 10 else starts, users, relays, str(self.file))

    def notices_after(self, end_s: float) -> Iterator[Notice]:
        tracks, table = _tracks(self.file)
        if late := sum(max(int((track[0] >= end_s).sum()) - 1, 0) for track in tracks.values()):
            text = f"{self.file}: {late:,} of its {len(table.rows):,} rows are not approached"
            yield Notice("late waypoints", f"{text} before the run's end at {end_s:.4g} s", unused=True)

    def _place(self, names: list[str], lots: Floats) -> Floats:
        return Waypoints([_tracks(self.file)[0][name] for name in names])(0.0)

    def _movement(self, names: list[str], positions: Floats, headings: Floats) -> Callable[[float], Floats]:
        if self._has_waypoints:
            return Waypoints([_tracks(self.file)[0][name] for name in names])
        return super()._movement(names, positions, headings)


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
