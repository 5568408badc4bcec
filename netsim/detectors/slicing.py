"""Slicing soft estimates to constellation points, and the reliability check that tells which estimates are grey.

The paper draws the grey area C_grey in a figure, and gives it the size d_th. There are two ways to read that:

- ``band``: u is grey if it is nearer than d_th to a decision boundary, on either axis.
- ``disc``: u is grey if |u − Q(u)| > d_th, where Q(u) is the nearest point.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import LANES, Lanes, load, spread, store, where
from netsim.detectors.base import Detector
from netsim.detectors.front_end import FilteredSystem, inverse_gain_row
from netsim.parts import one_of
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Mask, Planes

# The size of the inner levels, that of the outer ones, and the boundary between them, as `Constellation.grid` gives
# them. It is a plain tuple, since Numba takes longer to pass a named one to a kernel.
LevelGrid = tuple[float, float, float]
RELIABLE = -1  # stands in place of the squared distance of an estimate that is not grey, and is below any real one


@inlined
def nearest_level(soft: Lanes, grid: LevelGrid) -> Lanes:
    """The slicer Q(u), on one axis."""
    inner, outer, boundary = grid
    size = where(abs(soft) > boundary, outer, inner)
    return where(soft < 0, 0 - size, size)


@kernel
def _slice_rows(outputs: Planes, tables: Planes, axes: int, grid: LevelGrid) -> tuple[Planes, Planes]:
    soft = np.empty_like(outputs)
    symbols = np.empty_like(outputs)
    users = len(tables) // 2
    for row in range(len(outputs)):
        inverse_gain = tables[inverse_gain_row(users), row // axes]
        for column in range(0, outputs.shape[1], LANES):
            estimate = load(outputs, (row, column)) * inverse_gain
            store(soft, (row, column), estimate)
            store(symbols, (row, column), nearest_level(estimate, grid))
    return soft, symbols


def slice_outputs(system: FilteredSystem, outputs: Planes) -> tuple[Planes, Planes]:
    """Return all users' soft estimates u_k = outputs_k / C_kk, and their nearest points Q(u_k).

    C is the system's coupling. `outputs` and both results are (axes · K, W).
    """
    return _slice_rows(outputs, system.tables, system.constellation.axes, system.constellation.grid)


@kernel
def _grey_squared_distances(soft: Planes, axes: int, grid: LevelGrid, is_band: bool, threshold: float) -> Planes:
    _, _, boundary = grid
    squared_distances = np.empty((len(soft) // axes, soft.shape[1]), np.float32)
    for user in range(len(squared_distances)):
        for column in range(0, soft.shape[1], LANES):
            squared_distance = spread(0)  # to the nearest point
            margin = spread(np.inf)  # the distance to the nearest decision boundary
            for row in range(axes * user, axes * user + axes):
                estimate = load(soft, (row, column))
                error = estimate - nearest_level(estimate, grid)
                squared_distance = squared_distance + error * error
                to_sign_boundary = abs(estimate)
                to_size_boundary = abs(abs(estimate) - boundary)
                for gap in (to_sign_boundary, to_size_boundary):
                    margin = where(gap < margin, gap, margin)
            is_grey = margin < threshold if is_band else squared_distance > threshold * threshold
            store(squared_distances, (user, column), where(is_grey, squared_distance, RELIABLE))
    return squared_distances


def are_grey(squared_distances: Planes) -> Mask:
    """Which estimates are grey, given their entries in `GreyDetector.grey_squared_distances`."""
    return squared_distances > RELIABLE


class GreyDetector(Detector):
    """A detector that gives unreliable estimates a second look."""

    threshold: float = Field(0.25, ge=0, le=1000, description="the size of the grey area")
    grey: Annotated[str, one_of("grey rule", "band", "disc")] = Field(
        "band", description="`band`: closer than the threshold to a boundary; `disc`: farther than it from any point"
    )

    def grey_squared_distances(self, soft: Planes, constellation: Constellation) -> Planes:
        """Check the reliability of the soft estimates u, (axes · K, W).

        The result is (K, W). It holds |u − Q(u)|² where u is grey, and the negative mark `RELIABLE` elsewhere.
        """
        return _grey_squared_distances(
            soft, constellation.axes, constellation.grid, self.grey == "band", self.threshold
        )
