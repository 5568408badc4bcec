"""Slicing soft estimates to points, and telling which estimates are grey (unreliable)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import LANES, Lanes, load, spread, store, where
from netsim.detectors.base import Detector, Matched
from netsim.parts import one_of
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Planes

Grid = tuple[float, float, float]


@inlined
def nearest_level(soft: Lanes, grid: Grid) -> Lanes:
    inner, outer, edge = grid
    size = where(abs(soft) > edge, outer, inner)
    return where(soft < 0, 0 - size, size)


@kernel
def _slice_rows(outputs: Planes, tables: Planes, axes: int, grid: Grid) -> tuple[Planes, Planes]:
    soft, symbols = np.empty_like(outputs), np.empty_like(outputs)
    for row in range(len(outputs)):
        weight = tables[len(tables) - 1, row // axes]
        for at in range(0, outputs.shape[1], LANES):
            estimate = load(outputs, (row, at)) * weight
            store(soft, (row, at), estimate)
            store(symbols, (row, at), nearest_level(estimate, grid))
    return soft, symbols


def slice_outputs(system: Matched, outputs: Planes) -> tuple[Planes, Planes]:
    """The soft estimates u_k = r_k / G_kk of all users, and their nearest points."""
    return _slice_rows(outputs, system.tables, system.constellation.axes, system.constellation.grid)


@kernel
def _doubt(soft: Planes, axes: int, grid: Grid, band: bool, threshold: float) -> Planes:
    doubt = np.empty((len(soft) // axes, soft.shape[1]), np.float32)
    for user in range(len(doubt)):
        for at in range(0, soft.shape[1], LANES):
            distance, margin = spread(0), spread(np.inf)
            for row in range(axes * user, axes * user + axes):
                estimate = load(soft, (row, at))
                offset = estimate - nearest_level(estimate, grid)
                distance = distance + offset * offset
                for gap in (abs(estimate), abs(abs(estimate) - grid[2])):
                    margin = where(gap < margin, gap, margin)
            grey = margin < threshold if band else distance > threshold * threshold
            store(doubt, (user, at), where(grey, distance, -1))
    return doubt


class GreyDetector(Detector):
    """A detector that gives unreliable estimates a second look."""

    threshold: float = Field(0.25, ge=0, le=1000, description="the size of the grey area")
    grey: Annotated[str, one_of("grey rule", "band", "disc")] = Field(
        "band", description="`band`: closer than the threshold to a boundary; `disc`: farther than it from any point"
    )

    def doubt(self, soft: Planes, constellation: Constellation) -> Planes:
        """(K, W): a grey estimate's squared distance to its nearest point; −1 for the others."""
        return _doubt(soft, constellation.axes, constellation.grid, self.grey == "band", self.threshold)
