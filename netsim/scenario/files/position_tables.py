"""Reading a CSV table of the nodes' positions. A node with several rows moves, and each row is then a waypoint."""

import collections
import functools
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from netsim.errors import InputError
from netsim.nodes import DESTINATION
from netsim.phy.planes import Floats
from netsim.scenario.files.csv_rows import bad_line
from netsim.scenario.files.csv_tables import Table, read_columns
from netsim.scenario.files.dates import seconds_since
from netsim.scenario.files.file_parts import read_node
from netsim.scenario.files.headings import LooseHeadings
from netsim.scenario.files.time_cells import LOOSE_TIME_HEADINGS, TIME_HEADINGS, Time, check_one_kind, read_times
from netsim.scenario.text_files import InputFile
from netsim.world.coordinates import GLOBE, PLANE, check_degrees, on_the_plane

_IN_METRES = {"node": ("node",), **PLANE}
_IN_DEGREES = {"node": ("node",), **GLOBE}
_OPTIONAL_COLUMNS = {"time": TIME_HEADINGS}
_FALLBACKS = {"node": LooseHeadings(clear=("nodeid", "nodename"), weak=("name", "label", "id"))}
_LARGEST_COORDINATE_M = 1e8

_Place = list[float]  # x and y in metres, or latitude and longitude in degrees
_PlacesByTime = dict[Decimal, _Place]  # of one node; a row without a time has the time 0


class Positions(NamedTuple):
    """What a file of positions holds."""

    table: Table
    places: dict[str, _PlacesByTime]  # by node, in metres
    dates: list[Time]  # its times if they are dates and some node moves, and otherwise none


class Track(NamedTuple):
    """One node's W waypoints, in the order of time. Each array has the shape (W,)."""

    times_s: Floats  # since the start of the run
    x_m: Floats
    y_m: Floats


@functools.lru_cache(maxsize=8)
def read_positions(file: InputFile) -> Positions:
    """Read a file of positions. The result is cached and shared, so it must not be modified."""
    table = read_columns(file, [_IN_METRES, _IN_DEGREES], _FALLBACKS, optional=_OPTIONAL_COLUMNS)
    nodes = [read_node(file, row.line, table.cell(row, "node")) for row in table.rows]
    has_waypoints = len(set(nodes)) < len(nodes)
    # Only waypoints need a time, so in any other file a column such as `date` may mean what it likes.
    if has_waypoints and "time" not in table.columns:
        fallbacks = {**_FALLBACKS, "time": LOOSE_TIME_HEADINGS}
        table = read_columns(file, [_IN_METRES, _IN_DEGREES], fallbacks, optional=_OPTIONAL_COLUMNS)

    coordinates = _read_coordinates(table, nodes)
    times: list[Time | None] = [None] * len(nodes)
    if "time" in table.columns:
        try:
            times = _read_times_of_nodes(table, nodes)
        except InputError:
            if has_waypoints:
                raise
            # Nothing moves, so the positions are good without the times.
            table = replace(table, unused=[*table.unused, table.headings["time"]])

    places = _group_by_node(table, nodes, times, coordinates)
    if _is_in_degrees(table) and DESTINATION in places:  # a file without d is refused when it is checked
        places = _in_metres(places)

    dates = [time for time in times if time is not None and time.is_date]
    if dates and all(_stands_still(places_of_node) for places_of_node in places.values()):
        # These dates say only when the places were surveyed, and must not shift the scenario's other files.
        places = {node: {Decimal(0): _first_place(places_of_node)} for node, places_of_node in places.items()}
        dates = []
    return Positions(table, places, dates)


@functools.lru_cache(maxsize=8)
def read_tracks(file: InputFile, origin: Decimal | None) -> dict[str, Track]:
    """Return each node's track, with times that count from the scenario's origin."""
    tracks = {}
    for node, places in read_positions(file).places.items():
        times = sorted(places)
        times_s = np.array([seconds_since(origin, time) for time in times])
        x_m, y_m = np.array([places[time] for time in times]).T
        tracks[node] = Track(times_s, x_m, y_m)
    return tracks


def _is_in_degrees(table: Table) -> bool:
    return "lat" in table.columns


def _coordinate_names(table: Table) -> list[str]:
    return list(GLOBE) if _is_in_degrees(table) else list(PLANE)


def _read_coordinates(table: Table, nodes: Sequence[str]) -> list[_Place]:
    """Read the place of each row, in the file's own unit."""
    places = table.numbers_under(*_coordinate_names(table))
    for row, node, place in zip(table.rows, nodes, places, strict=True):
        if _is_in_degrees(table):
            latitude, longitude = place
            try:
                check_degrees(node, latitude, longitude)
            except ValueError as error:
                raise bad_line(table.file, row.line, str(error)) from None
        elif any(abs(coordinate) > _LARGEST_COORDINATE_M for coordinate in place):
            raise bad_line(table.file, row.line, f"{node} is more than 1e8 m from the origin")
    return places


def _read_times_of_nodes(table: Table, nodes: Sequence[str]) -> list[Time | None]:
    """Read the time of each row.

    A node with only one row needs no time. So its time may be empty, and is dropped if it is a date among waypoints in
    seconds, or the other way round.
    """
    row_counts = collections.Counter(nodes)
    single_rows = {index for index, node in enumerate(nodes) if row_counts[node] == 1}
    times = read_times(table, beside=_coordinate_names(table), may_be_empty=single_rows)

    waypoint_times = [time for index, time in enumerate(times) if time is not None and index not in single_rows]
    if not waypoint_times:
        return times
    check_one_kind(table.file, waypoint_times)
    waypoints_have_dates = waypoint_times[0].is_date
    for index in single_rows:
        time = times[index]
        if time is not None and time.is_date != waypoints_have_dates:
            times[index] = None
    return times


def _group_by_node(
    table: Table, nodes: Sequence[str], times: Sequence[Time | None], coordinates: Sequence[_Place]
) -> dict[str, _PlacesByTime]:
    places: dict[str, _PlacesByTime] = {}
    for row, node, time, place in zip(table.rows, nodes, times, coordinates, strict=True):
        places_of_node = places.setdefault(node, {})
        seconds = Decimal(0) if time is None else time.seconds
        if seconds in places_of_node:
            raise bad_line(table.file, row.line, _placed_twice(node, time))
        places_of_node[seconds] = place
    return places


def _placed_twice(node: str, time: Time | None) -> str:
    if time is None:
        return f"{node} is placed twice; to move it, add a column `time`, in seconds or as dates"
    if time.is_date:
        return f"{node} is placed twice at {time.cell}"
    return f"{node} is placed twice at {float(time.seconds):g} s"


def _first_place(places: _PlacesByTime) -> _Place:
    return places[min(places)]


def _stands_still(places: _PlacesByTime) -> bool:
    distinct_places = {tuple(place) for place in places.values()}
    return len(distinct_places) == 1


def _in_metres(places_in_degrees: dict[str, _PlacesByTime]) -> dict[str, _PlacesByTime]:
    """Turn latitudes and longitudes into metres east and north of the place where the destination starts."""
    reference = _first_place(places_in_degrees[DESTINATION])
    places_in_metres = {}
    for node, degrees_by_time in places_in_degrees.items():
        metres = on_the_plane(list(degrees_by_time.values()), reference)
        places_in_metres[node] = dict(zip(degrees_by_time.keys(), metres, strict=True))
    return places_in_metres
