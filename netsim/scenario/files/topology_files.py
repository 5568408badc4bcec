"""Topologies that come from a file: a CSV table of positions, or a GraphML or GML graph."""

import collections
import functools
import io
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from netsim.errors import InputError, Notice
from netsim.nodes import DESTINATION
from netsim.phy.planes import Floats
from netsim.scenario.files.csv_tables import Loose, Table, bad_line, read_columns
from netsim.scenario.files.dates import TimedPart, seconds_since
from netsim.scenario.files.file_parts import File, read_node
from netsim.scenario.files.time_cells import LOOSE_TIME_HEADINGS, TIME_HEADINGS, Time, check_one_kind, read_times
from netsim.scenario.text_files import InputFile, decode
from netsim.world.coordinates import GLOBE, PLANE, check_degrees, on_the_plane
from netsim.world.layout import Layout
from netsim.world.movement import Waypoints
from netsim.world.topology import Generators, GraphTopology, PlacedTopology, check_all_placed
from netsim.world.units import METRES, SECONDS_AND_METRES

_NODE = {"node": ("node",)}
_FALLBACKS = {"node": Loose(clear=("nodeid", "nodename"), weak=("name", "label", "id"))}
_TIME_COLUMN = 3


class _Survey(NamedTuple):
    table: Table
    places: dict[str, dict[Decimal, list[float]]]  # for each node, its x and y in metres at each of its times
    dates: list[Time]


def _coordinates(table: Table, nodes: list[str]) -> list[list[float]]:
    places = table.numbers({1: table.columns[1], 2: table.columns[2]})
    for (line, _), node, place in zip(table.rows, nodes, places, strict=True):
        try:
            if "lat" in table.columns:
                check_degrees(node, *place)
        except ValueError as error:
            raise bad_line(table.file, line, str(error)) from None
        if max(map(abs, place)) > 1e8:
            raise bad_line(table.file, line, f"{node} is more than 1e8 m from the origin")
    return places


def _times(table: Table, nodes: list[str]) -> list[Time | None]:
    """A node that stands still needs no time, so its time is kept only if it is of the same kind as the others."""
    rows_of = collections.Counter(nodes)
    moving = [index for index, node in enumerate(nodes) if rows_of[node] > 1]
    standing = {index for index, node in enumerate(nodes) if rows_of[node] == 1}
    times = read_times(table, _TIME_COLUMN, beside=(1, 2), may_be_empty=standing)
    waypoint_times = [time for index in moving if (time := times[index])]
    check_one_kind(table.file, waypoint_times)
    if not waypoint_times:
        return times
    return [time if time and time.is_date == waypoint_times[0].is_date else None for time in times]


def _read(file: InputFile) -> tuple[Table, list[str]]:
    """The table, and the node of each row."""
    layouts = ({**_NODE, **PLANE}, {**_NODE, **GLOBE})
    optional = {"time": TIME_HEADINGS}
    table = read_columns(file, *layouts, optional=optional, fallbacks=_FALLBACKS)
    nodes = [read_node(file, line, cells[0]) for line, cells in table.rows]
    # Only waypoints need a time, so in any other file a column such as `date` may mean what it likes.
    if "time" not in table.columns and len(set(nodes)) < len(nodes):
        table = read_columns(file, *layouts, optional=optional, fallbacks={**_FALLBACKS, "time": LOOSE_TIME_HEADINGS})
    return table, nodes


def _stands_still(track: dict[Decimal, list[float]]) -> bool:
    return len(set(map(tuple, track.values()))) == 1


@functools.lru_cache(maxsize=8)
def _survey(file: InputFile) -> _Survey:
    table, nodes = _read(file)
    places = _coordinates(table, nodes)
    times: list[Time | None] = [None] * len(nodes)
    if "time" in table.columns:
        try:
            times = _times(table, nodes)
        except InputError:
            if len(set(nodes)) < len(nodes):
                raise
            # Nothing moves, so the positions are good without the times.
            table = replace(table, unused=[*table.unused, table.headings["time"]])
    by_node: dict[str, dict[Decimal, list[float]]] = {}
    for (line, cells), node, time, place in zip(table.rows, nodes, times, places, strict=True):
        seconds = time.seconds if time else Decimal(0)
        if seconds in by_node.setdefault(node, {}):
            hint = "; to move it, add a column `time`, in seconds or as dates"
            if time:
                hint = f" at {cells[_TIME_COLUMN]}" if time.is_date else f" at {float(seconds):g} s"
            raise bad_line(file, line, f"{node} is placed twice{hint}")
        by_node[node][seconds] = place
    if "lat" in table.columns and DESTINATION in by_node:  # a file without d is refused when it is checked
        by_node = _in_metres(by_node)
    dates = [time for time in times if time and time.is_date]
    if dates and all(map(_stands_still, by_node.values())):
        # These dates say only when the places were surveyed, and must not shift the scenario's other files.
        by_node = {node: {Decimal(0): track[min(track)]} for node, track in by_node.items()}
        dates = []
    return _Survey(table, by_node, dates)


def _in_metres(degrees: dict[str, dict[Decimal, list[float]]]) -> dict[str, dict[Decimal, list[float]]]:
    """East and north of the place where d starts."""
    home = degrees[DESTINATION][min(degrees[DESTINATION])]
    return {
        node: dict(zip(track, on_the_plane(list(track.values()), home), strict=True)) for node, track in degrees.items()
    }


@functools.lru_cache(maxsize=8)
def _tracks(file: InputFile, origin: Decimal | None) -> dict[str, Floats]:
    """For each node, (3, rows): times of the run in order, x and y."""
    return {
        node: np.array([(seconds_since(origin, time), *places[time]) for time in sorted(places)]).T.copy()
        for node, places in _survey(file).places.items()
    }


class CsvTopology(PlacedTopology, TimedPart):
    """Positions, or timed waypoints, listed in a CSV file."""

    name: ClassVar[str] = "csv"
    file: File = Field(
        description="columns `node`; `x` and `y` (metres) or `lat` and `lon`; for waypoints, `time` (seconds or dates)"
    )

    def dates(self) -> list[Time]:
        return _survey(self.file).dates

    @property
    def has_waypoints(self) -> bool:
        return any(len(places) > 1 for places in _survey(self.file).places.values())

    @property
    def moves(self) -> bool:
        return self.speed_mps > 0 or self.has_waypoints

    def check(self, users: int, relays: int) -> None:
        check_all_placed(_survey(self.file).places, users, relays, str(self.file.path))
        if self.speed_mps and self.has_waypoints:
            raise ValueError(f"{self.file} has waypoints, so leave out speed_mps")

    def notices(self, users: int, relays: int, kinds: Collection[str]) -> Iterator[Notice]:
        has_seconds = self.has_waypoints and not self.dates()
        yield from _survey(self.file).table.notices(SECONDS_AND_METRES if has_seconds else METRES)
        tracks = _tracks(self.file, self.origin)
        starts = {node: track[1:, 0].tolist() for node, track in tracks.items()}
        spread = np.ptp(np.hstack(list(tracks.values()))[1:], axis=1).max() if self.has_waypoints else 0
        yield from self._about_nodes(list(tracks), {} if spread > 10 else starts, users, relays, str(self.file))

    def notices_after(self, end_s: float) -> Iterator[Notice]:
        tracks = _tracks(self.file, self.origin)
        start_s = min((track[0, 0] for track in tracks.values() if track.shape[1] > 1), default=0.0)
        if self.dates() and start_s >= end_s:
            yield self._late_start("its first waypoint", start_s, end_s)
        elif late := sum(max(int((track[0] >= end_s).sum()) - 1, 0) for track in tracks.values()):
            rows = len(_survey(self.file).table.rows)
            text = (
                f"{self.file}: {late:,} of its {rows:,} rows are not approached before the run's end at {end_s:.4g} s"
            )
            yield Notice("late waypoints", f"{text}; {self.how_times_count()}", unused=True)

    def _waypoints(self, names: list[str]) -> Waypoints:
        tracks = _tracks(self.file, self.origin)
        return Waypoints([tracks[name] for name in names])

    def _place(self, names: list[str], lots: Floats) -> Floats:
        return self._waypoints(names)(0.0)

    def _movement(self, names: list[str], positions: Floats, headings: Floats) -> Callable[[float], Floats]:
        if self.has_waypoints:
            return self._waypoints(names)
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
