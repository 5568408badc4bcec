"""Latitude and longitude as metres on a plane, and telling when positions are in the wrong unit."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from netsim.errors import Notice, listed
from netsim.world.layout import NEAREST_M

EARTH_RADIUS_M = 6_371_008.8  # the mean radius
# The spellings of each coordinate, as a column or an attribute.
PLANE = {"x": ("x", "xm"), "y": ("y", "ym")}
GLOBE = {"lat": ("lat", "latitude", "latdeg"), "lon": ("lon", "long", "lng", "longitude", "londeg")}
Places = Mapping[str, Sequence[float]]


def check_degrees(node: str, latitude: float, longitude: float) -> None:
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise ValueError(
            f"{node} has latitude {latitude:g} and longitude {longitude:g}, which are not degrees on Earth"
        )


def on_the_plane(degrees: Sequence[Sequence[float]], home: Sequence[float]) -> list[list[float]]:
    """(latitude, longitude) -> metres east and north of `home`, true in distance and bearing from it."""
    (home_lat, home_lon), (lat, lon) = np.radians(home), np.radians(np.array(degrees)).T
    east = np.cos(lat) * np.sin(lon - home_lon)
    north = np.cos(home_lat) * np.sin(lat) - np.sin(home_lat) * np.cos(lat) * np.cos(lon - home_lon)
    up = np.sin(home_lat) * np.sin(lat) + np.cos(home_lat) * np.cos(lat) * np.cos(lon - home_lon)
    scale = EARTH_RADIUS_M / np.sinc(np.arctan2(np.hypot(east, north), up) / np.pi)
    return list(np.column_stack([east * scale, north * scale]).round(6).tolist())


def about_units(places: Places, where: str) -> Iterator[Notice]:
    points = np.array(list(places.values()), float)
    sizes, span = np.sort(np.abs(points).max(axis=0)), float(np.ptp(points, axis=0).max())
    if span < 2 * NEAREST_M:
        degrees = sizes[0] <= 90 and 2 * span < sizes[1] <= 180
        guess = "degrees, which go under the names lat and lon" if degrees else "kilometres"
        yield Notice(
            "units", f"{where}: positions are read as metres, and span only {span:.3g} m; they look like {guess}"
        )
        return
    names = list(places)
    gaps = np.linalg.norm(points[:, None] - points, axis=-1)
    pairs = [(names[i], names[j]) for i, j in np.argwhere(np.triu(gaps < NEAREST_M, 1))]
    if close := [f"{first}–{second}" for first, second in pairs if first[0] != second[0]]:
        yield Notice("close", f"{where}: {listed(close)} lie under {NEAREST_M:g} m apart, and count as that far")
