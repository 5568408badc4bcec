"""Topologies that come from a file: a CSV table of positions, or a GraphML or GML graph."""

import functools
import io
from collections.abc import Callable, Collection, Iterator
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from netsim.errors import InputError, Notice
from netsim.phy.planes import Floats
from netsim.scenario.files.dates import TimedPart
from netsim.scenario.files.file_parts import File
from netsim.scenario.files.position_tables import Track, read_positions, read_tracks
from netsim.scenario.files.time_cells import Time
from netsim.scenario.text_files import InputFile, decode
from netsim.world.layout import Layout
from netsim.world.movement import Waypoints
from netsim.world.placement import Generators
from netsim.world.topology import GraphTopology, PlacedTopology, check_all_placed
from netsim.world.units import METRES, SECONDS_AND_METRES

if TYPE_CHECKING:
    from netsim.world.graph_reading import GraphReading

# Waypoints that span more than this are plainly in metres, even if the nodes start close together.
_SPAN_THAT_SHOWS_METRES = 10

_GRAPH_FORMAT_TITLES = {"graphml": "GraphML", "gml": "GML"}


def _span_m(tracks: Collection[Track]) -> float:
    """Return the longer side of the box around all waypoints."""
    x_m = np.concatenate([track.x_m for track in tracks])
    y_m = np.concatenate([track.y_m for track in tracks])
    return float(max(np.ptp(x_m), np.ptp(y_m)))


def _waypoints_not_approached(track: Track, end_s: float) -> int:
    """Count the waypoints that have no effect. When the run ends, the node is on its way to the first later one."""
    later_waypoints = int(np.count_nonzero(track.times_s >= end_s))
    return max(later_waypoints - 1, 0)


class CsvTopology(PlacedTopology, TimedPart):
    """Positions, or timed waypoints, listed in a CSV file."""

    name: ClassVar[str] = "csv"
    file: File = Field(
        description="columns `node`; `x` and `y` (metres) or `lat` and `lon`; for waypoints, `time` (seconds or dates)"
    )

    def dates(self) -> list[Time]:
        return read_positions(self.file).dates

    @property
    def has_waypoints(self) -> bool:
        """Whether the file places any node at more than one time."""
        return any(len(places) > 1 for places in read_positions(self.file).places.values())

    @property
    def moves(self) -> bool:
        return self.speed_mps > 0 or self.has_waypoints

    def check(self, users: int, relays: int) -> None:
        """Refuse a file that cannot be read or lacks a node, and a speed beside waypoints."""
        check_all_placed(read_positions(self.file).places, users, relays, str(self.file.path))
        if self.speed_mps and self.has_waypoints:
            raise ValueError(f"{self.file} has waypoints, so leave out speed_mps")

    def notices(self, users: int, relays: int, kinds: Collection[str]) -> Iterator[Notice]:
        """Warn of unused columns and nodes, and of positions that may be in another unit."""
        has_seconds = self.has_waypoints and not self.dates()
        units = SECONDS_AND_METRES if has_seconds else METRES
        yield from read_positions(self.file).table.notices(units)

        tracks = read_tracks(self.file, self.origin)
        is_plainly_in_metres = self.has_waypoints and _span_m(tracks.values()) > _SPAN_THAT_SHOWS_METRES
        places_to_judge = {}
        if not is_plainly_in_metres:
            places_to_judge = {node: [float(track.x_m[0]), float(track.y_m[0])] for node, track in tracks.items()}
        yield from self._about_nodes(list(tracks), places_to_judge, users, relays, str(self.file))

    def notices_after(self, end_s: float) -> Iterator[Notice]:
        """Warn of waypoints that came too late for a run that ended at `end_s`."""
        tracks = read_tracks(self.file, self.origin).values()
        starts_of_movers_s = [track.times_s[0] for track in tracks if len(track.times_s) > 1]
        start_s = min(starts_of_movers_s, default=0.0)
        late_rows = sum(_waypoints_not_approached(track, end_s) for track in tracks)
        if self.dates() and start_s >= end_s:
            yield self._late_start("its first waypoint", start_s, end_s)
        elif late_rows:
            rows = len(read_positions(self.file).table.rows)
            text = (
                f"{self.file}: {late_rows:,} of its {rows:,} rows are not approached before the run's end at "
                f"{end_s:.4g} s; {self.how_times_count()}"
            )
            yield Notice("late waypoints", text, unused=True)

    def _waypoints(self, names: list[str]) -> Waypoints:
        """Make the function that gives these nodes' positions at any time."""
        tracks = read_tracks(self.file, self.origin)
        return Waypoints([np.array(tracks[name]) for name in names])

    def _place(self, names: list[str], uniform_draws: Floats) -> Floats:
        """Return the positions (nodes, 2) at the start of the run, in metres. The file leaves nothing to chance."""
        positions_at = self._waypoints(names)
        return positions_at(0.0)

    def _movement(self, names: list[str], positions: Floats, headings: Floats) -> Callable[[float], Floats]:
        if self.has_waypoints:
            return self._waypoints(names)
        return super()._movement(names, positions, headings)


@functools.lru_cache(maxsize=8)
def _read_graph(file: InputFile, graph_format: str) -> "GraphReading":
    """Read a file in the format "graphml" or "gml"."""
    import networkx as nx  # it is slow to import, and a plain run does not need it

    from netsim.world.graph_reading import GraphReading

    try:
        if graph_format == "gml":
            graph = nx.parse_gml(decode(file.content, file.path), label=None)
        else:
            graph = nx.read_graphml(io.BytesIO(file.content))
    except Exception as error:  # networkx raises errors of many classes for a malformed file
        raise InputError(f"{file.path} cannot be read as {_GRAPH_FORMAT_TITLES[graph_format]}: {error}") from None
    try:
        return GraphReading(graph, str(file))
    except ValueError as error:
        raise InputError(f"{file.path}: {error}") from None


class GraphmlTopology(PlacedTopology):
    """A GraphML file, with the attributes that a networkx graph would have."""

    name: ClassVar[str] = "graphml"
    file: File = Field(description="nodes may have `x` and `y`, or `lat` and `lon`; edges may have `gain_db`")

    def _as_graph(self) -> GraphTopology:
        """Make the topology `graph` that has the file's nodes and links, and this part's other options."""
        keys = {**_read_graph(self.file, self.name).keys, **dict(self)}
        options = {key: value for key, value in keys.items() if key not in ("name", "file")}
        return GraphTopology(**options)

    def check(self, users: int, relays: int) -> None:
        """Refuse a file that cannot be read, or whose graph does not suit the scenario."""
        # The errors of reading name the file already, so they are raised here, before the others are given its name.
        _read_graph(self.file, self.name)
        try:
            self._as_graph().check(users, relays)
        except ValueError as error:
            raise InputError(f"{self.file.path}: {error}") from None

    def notices(self, users: int, relays: int, kinds: Collection[str]) -> Iterator[Notice]:
        yield from _read_graph(self.file, self.name).notices()
        yield from self._as_graph().notices(users, relays, kinds, str(self.file))

    def lay_out(self, users: int, relays: int, generators: Generators) -> Layout:
        return self._as_graph().lay_out(users, relays, generators)


class GmlTopology(GraphmlTopology):
    """A GML file, with the attributes that a networkx graph would have."""

    name: ClassVar[str] = "gml"
