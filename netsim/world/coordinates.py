"""Latitude and longitude as metres on a plane, and telling when positions are in the wrong unit."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from netsim.errors import Notice, listed
from netsim.world.layout import NEAREST_M, Floats, kind_of

EARTH_RADIUS_M = 6_371_008.8  # the mean radius

# How each coordinate may be spelt as a column or an attribute, in lower case and without punctuation.
PLANE = {"x": ("x", "xm"), "y": ("y", "ym")}
GLOBE = {"lat": ("lat", "latitude", "latdeg"), "lon": ("lon", "long", "lng", "longitude", "londeg")}

Places = Mapping[str, Sequence[float]]  # x and y in metres, by the node's name


def check_degrees(node: str, latitude: float, longitude: float) -> None:
    """Raise ValueError unless these can be degrees. Longitudes may run from −180 to 180, or from 0 to 360."""
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise ValueError(
            f"{node} has latitude {latitude:g} and longitude {longitude:g}, which are not degrees on Earth"
        )


def on_the_plane(degrees: Sequence[Sequence[float]], home: Sequence[float]) -> list[list[float]]:
    """Turn pairs of latitude and longitude into metres east and north of `home`, to the micrometre.

    This is the azimuthal equidistant projection of a sphere of radius R, which keeps each place's distance and bearing
    from `home`. Let (east, north, up) be the unit vector from the Earth's centre to the place, in the directions that
    hold at `home`, and let c be its angle from the vertical there. Then (x, y) = (R c / sin c) · (east, north).
    """
    home_lat, home_lon = np.radians(home)
    lat, lon = np.radians(np.array(degrees)).T
    lon_from_home = lon - home_lon

    east = np.cos(lat) * np.sin(lon_from_home)
    north = np.cos(home_lat) * np.sin(lat) - np.sin(home_lat) * np.cos(lat) * np.cos(lon_from_home)
    up = np.sin(home_lat) * np.sin(lat) + np.cos(home_lat) * np.cos(lat) * np.cos(lon_from_home)

    angle = np.arctan2(np.hypot(east, north), up)
    scale = EARTH_RADIUS_M / np.sinc(angle / np.pi)  # this sinc is sin c / c, which is 1 at home itself
    metres = np.column_stack([east * scale, north * scale])
    return list(metres.round(6).tolist())


def about_units(places: Places, where: str) -> Iterator[Notice]:
    """Warn of positions that lie too close together to be metres. `where` names the file or key that gave them."""
    points = np.array(list(places.values()), float)
    span = float(np.ptp(points, axis=0).max())
    if span < 2 * NEAREST_M:
        unit = _likely_unit(points, span)
        text = f"{where}: positions are read as metres, and span only {span:.3g} m; they look like {unit}"
        yield Notice("units", text)
        return
    close_pairs = _close_pairs(list(places), points)
    if close_pairs:
        yield Notice("close", f"{where}: {listed(close_pairs)} lie under {NEAREST_M:g} m apart, and count as that far")


def _likely_unit(points: Floats, span: float) -> str:
    """Degrees stay within ±90 and ±180, in either order, and a network's lie far from 0 compared with their span."""
    smaller, larger = np.sort(np.abs(points).max(axis=0))
    if smaller <= 90 and 2 * span < larger <= 180:
        return "degrees, which go under the names lat and lon"
    return "kilometres"


def _close_pairs(names: list[str], points: Floats) -> list[str]:
    """The pairs of nodes that are too close for path loss. Nodes of one kind, such as two sources, may share a spot."""
    distances = np.linalg.norm(points[:, None] - points, axis=-1)
    pairs = []
    for row, column in np.argwhere(np.triu(distances < NEAREST_M, 1)):
        first = names[row]
        second = names[column]
        if kind_of(first) != kind_of(second):
            pairs.append(f"{first}–{second}")
    return pairs
