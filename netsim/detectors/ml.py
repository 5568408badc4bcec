"""Exact maximum likelihood by sphere decoding.

With x the real form of a list and z = Hᴴy, the metric is xᵀGx − 2xᵀz plus a constant. G may be singular, so a
diagonal A is added to it and paid back level by level:

    metric + constant = ‖t − Rx‖² + Σ A_i (outer² − x_i²),   RᵀR = G + A,  Rᵀt = z.

Every term is non-negative, so pruning stays exact; for BPSK and QPSK the second sum is zero.
"""

from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.compiled.jit import inlined, kernel
from netsim.detectors.base import Decision, Detector, Observation, matched
from netsim.phy.planes import Floats, Ints, Planes

_TILE = 128


@kernel
def _sorted_cholesky(coupling: Floats, loading: Floats) -> tuple[Floats, Ints]:
    """R, and the dimension at each level. Weak dimensions go first, so that the search starts on strong ones."""
    size = len(coupling)
    rest, rows, order = coupling.copy(), np.zeros((size, size)), np.arange(size)
    for index in range(size):
        rest[index, index] += loading[index]
    for level in range(size):
        for other in range(level + 1, size):
            if rest[order[other], order[other]] < rest[order[level], order[level]]:
                order[level], order[other] = order[other], order[level]
        pivot = order[level]
        root = np.sqrt(rest[pivot, pivot])
        for index in range(size):
            rows[level, index] = rest[pivot, index] / root
        for other in order[level + 1 :]:
            weight = rows[level, other]
            for index in range(size):
                rest[other, index] -= weight * rows[level, index]
    factor = np.zeros((size, size))
    for level in range(size):
        for other in range(level, size):
            factor[level, other] = rows[level, order[other]]
    return factor, order


@inlined
def _first_descent(targets: Floats, factor: Floats, fees: Floats, levels: Floats, found: Floats) -> Floats:
    """The greedy list of each symbol in a tile, and (2, tile): its metric, and a floor under every other list's."""
    size, width = targets.shape
    bounds = np.zeros((2, width))
    metric, floor = bounds[0], bounds[1]
    floor[:] = np.inf
    centre, least, second = np.empty(width), np.empty(width), np.empty(width)
    for level in range(size - 1, -1, -1):
        for lane in range(width):
            centre[lane], least[lane], second[lane] = targets[level, lane], np.inf, np.inf
        for above in range(level + 1, size):
            weight = factor[level, above]
            for lane in range(width):
                centre[lane] -= weight * found[above, lane]
        for index in range(len(levels)):
            value, position, fee = levels[index], factor[level, level] * levels[index], fees[level, index]
            for lane in range(width):
                cost, record = (centre[lane] - position) ** 2 + fee, least[lane]
                found[level, lane] = value if cost < record else found[level, lane]
                second[lane], least[lane] = min(second[lane], max(cost, record)), min(cost, record)
        for lane in range(width):
            floor[lane] = min(floor[lane], metric[lane] + second[lane])
            metric[lane] += least[lane]
    return bounds


@kernel
def _search(
    outputs: Planes, count: int, factor: Floats, order: Ints, fees: Floats, levels: Floats, budget: int
) -> tuple[Planes, int]:
    size, choices = len(factor), len(levels)
    symbols, capped = np.empty_like(outputs), 0
    targets, found = np.zeros((size, _TILE)), np.zeros((size, _TILE))
    path, costs = np.empty(size), np.empty((size, choices))
    for start in range(0, outputs.shape[1], _TILE):
        width = min(_TILE, outputs.shape[1] - start)
        for level in range(size):  # solve Rᵀt = z
            target, output = targets[level], outputs[order[level], start : start + width]
            for lane in range(width):
                target[lane] = output[lane]
            for below in range(level):
                weight = factor[below, level]
                for lane in range(width):
                    target[lane] -= weight * targets[below, lane]
            weight = 1 / factor[level, level]
            for lane in range(width):
                target[lane] *= weight
        bounds = _first_descent(targets, factor, fees, levels, found)
        for lane in range(min(width, count - start)):
            radius = bounds[0, lane]
            if bounds[1, lane] >= radius:  # the greedy list is proven best
                continue
            level, spent, nodes = size, 0.0, 0
            while True:  # depth first, cheapest child first
                if level == 0:
                    radius = spent
                    for index in range(size):
                        found[index, lane] = path[index]
                else:
                    nodes += 1
                    if nodes > budget:
                        capped += 1
                        break
                    level -= 1
                    centre = targets[level, lane]
                    for above in range(size - 1, level, -1):
                        centre -= factor[level, above] * path[above]
                    for index in range(choices):
                        gap = centre - factor[level, level] * levels[index]
                        costs[level, index] = spent + gap * gap + fees[level, index]
                child = 0
                while level < size:
                    child, spent = 0, costs[level, 0]
                    for index in range(1, choices):
                        child, spent = index if costs[level, index] < spent else child, min(costs[level, index], spent)
                    if spent < radius:
                        break
                    level += 1
                if level == size:
                    break
                path[level], costs[level, child] = levels[child], np.inf
        for level in range(size):
            output = symbols[order[level], start : start + width]
            for lane in range(width):
                output[lane] = found[level, lane]
    return symbols, capped


class MaximumLikelihood(Detector):
    """The list of least metric among all, found by a sphere decoder."""

    name: ClassVar[str] = "ml"
    max_nodes: int = Field(
        100_000,
        ge=1,
        le=10**9,
        description="tree nodes for one symbol; past them it keeps its best list and is counted",
    )

    def _decide(self, seen: Observation) -> Decision:
        system, levels = matched(seen), seen.constellation.levels
        energies = system.coupling.diagonal()
        # Any positive loading is exact. MMSE's prunes best, until it dwarfs the signal or 16-QAM's fees.
        ceiling = energies * (1.0 if len(levels) == 2 else 0.05)
        mmse = seen.noise_var * system.scale * seen.constellation.axes / 2
        loading = np.maximum(np.minimum(mmse, ceiling), 1e-6 * energies + 1e-30)
        factor, order = _sorted_cholesky(system.coupling, loading)
        fees = np.multiply.outer(loading[order], seen.constellation.grid[1] ** 2 - levels**2)
        return Decision(*_search(system.outputs, seen.count, factor, order, fees, levels, self.max_nodes))
