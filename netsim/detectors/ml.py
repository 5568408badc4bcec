"""Exact maximum likelihood by sphere decoding.

In real form, the metric of a list b is bᵀR b − 2 bᵀz plus a constant. A sphere decoder needs the Cholesky factor of R,
but R may be singular. So a positive diagonal *loading* A is added to R, and a *penalty* for each level makes up for it:

    metric + constant = ‖t − U b‖² + Σ_i A_i (outer² − b_i²),   where UᵀU = R + A and Uᵀt = z.

`outer` is the largest level, so no term is negative. With BPSK and QPSK the penalties are all zero.

U is upper triangular, so term i of both sums depends only on b_i and the entries after it. That makes the lists the
leaves of a tree, which has one *layer* for each i and is searched from the last layer to the first. The cost of a path
only grows, so one that already costs as much as the best list so far can be dropped, and the result is still exact.

Below, n = axes · K is the number of layers.
"""

from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.compiled.jit import inlined, kernel
from netsim.detectors.base import Decision, Detector, Observation, matched_filters
from netsim.detectors.demapping import level_sizes
from netsim.detectors.front_end import FilteredSystem
from netsim.phy.planes import Floats, Ints, Planes

_TILE = 128  # the symbols that go through the vectorised steps together

# Limits of the loading A_i, as shares of R_ii.
_MOST_LOADING = 1.0  # more would dwarf the signal
_MOST_LOADING_WITH_PENALTIES = 0.05  # for 16-QAM, whose penalties grow with the loading and spoil the pruning
_LEAST_LOADING = 1e-6  # keeps R + A positive definite in spite of rounding
_ALMOST_ZERO = 1e-30  # does the same for a user that is not heard


@kernel
def _sorted_cholesky(coupling: Floats, loading: Floats) -> tuple[Floats, Ints]:
    """Return U (n, n), and for each layer the row of R that it stands for.

    The weakest rows get the first layers, so that the search starts on the strong ones.
    """
    layers = len(coupling)
    remainder = coupling.copy()  # what is still to be factorised
    unsorted_factor = np.zeros((layers, layers))  # its columns are in the order of R
    order = np.arange(layers)
    for index in range(layers):
        remainder[index, index] += loading[index]

    for layer in range(layers):
        for other in range(layer + 1, layers):
            if remainder[order[other], order[other]] < remainder[order[layer], order[layer]]:
                order[layer], order[other] = order[other], order[layer]
        pivot = order[layer]
        root = np.sqrt(remainder[pivot, pivot])
        for index in range(layers):
            unsorted_factor[layer, index] = remainder[pivot, index] / root
        for other in order[layer + 1 :]:
            weight = unsorted_factor[layer, other]
            for index in range(layers):
                remainder[other, index] -= weight * unsorted_factor[layer, index]

    factor = np.zeros((layers, layers))
    for layer in range(layers):
        for other in range(layer, layers):
            factor[layer, other] = unsorted_factor[layer, order[other]]
    return factor, order


@inlined
def _solve_for_targets(targets: Floats, outputs: Planes, start: int, width: int, factor: Floats, order: Ints) -> None:
    """Solve Uᵀt = z by forward substitution, for `width` symbols from `start` on. t goes into `targets`, (n, tile)."""
    for layer in range(len(factor)):
        target = targets[layer]
        output = outputs[order[layer], start : start + width]
        for column in range(width):
            target[column] = output[column]
        for earlier in range(layer):
            weight = factor[earlier, layer]
            for column in range(width):
                target[column] -= weight * targets[earlier, column]
        weight = 1 / factor[layer, layer]
        for column in range(width):
            target[column] *= weight


@inlined
def _descend_greedily(
    best: Floats, targets: Floats, factor: Floats, penalties: Floats, levels: Floats
) -> tuple[Floats, Floats]:
    """Take the cheapest level in each layer, for all symbols of a tile at once, and put these lists into `best`.

    Return the cost of each symbol's list, and a lower bound on the cost of all its other lists. Any other list leaves
    the greedy path in some layer, and there it pays at least for the second cheapest level.
    """
    layers, width = targets.shape
    costs = np.zeros(width)
    lower_bounds = np.full(width, np.inf)
    centre = np.empty(width)  # t_i − Σ_{j > i} U_ij b_j
    cheapest = np.empty(width)
    second_cheapest = np.empty(width)
    for layer in range(layers - 1, -1, -1):
        for column in range(width):
            centre[column] = targets[layer, column]
            cheapest[column] = np.inf
            second_cheapest[column] = np.inf
        for later in range(layer + 1, layers):
            weight = factor[layer, later]
            for column in range(width):
                centre[column] -= weight * best[later, column]
        for index in range(len(levels)):
            level = levels[index]
            position = factor[layer, layer] * level
            penalty = penalties[layer, index]
            for column in range(width):
                cost = (centre[column] - position) ** 2 + penalty
                so_far = cheapest[column]
                best[layer, column] = level if cost < so_far else best[layer, column]
                second_cheapest[column] = min(second_cheapest[column], max(cost, so_far))
                cheapest[column] = min(cost, so_far)
        for column in range(width):
            lower_bounds[column] = min(lower_bounds[column], costs[column] + second_cheapest[column])
            costs[column] += cheapest[column]
    return costs, lower_bounds


@inlined
def _search_trees(
    best: Floats, targets: Floats, count: int, factor: Floats, penalties: Floats, levels: Floats, max_nodes: int
) -> int:
    """Put the best list of each of a tile's first `count` symbols into `best`, (n, tile).

    The search goes depth first, and takes the cheapest child first. Return how many symbols ran out of nodes.
    """
    layers = len(factor)
    path = np.empty(layers)  # the levels on the way to the present node
    child_costs = np.empty((layers, len(levels)))  # in each layer of that path; infinite for a child that was visited
    capped = 0
    greedy_costs, lower_bounds = _descend_greedily(best, targets, factor, penalties, levels)
    for column in range(count):
        radius = greedy_costs[column]  # the cost of the best list so far
        if lower_bounds[column] >= radius:  # no list can beat the greedy one
            continue
        layer = layers  # the root
        cost = 0.0
        nodes = 0
        while True:
            if layer == 0:
                # This is a leaf inside the sphere, and so the best list so far.
                radius = cost
                for index in range(layers):
                    best[index, column] = path[index]
            else:
                # Work out the costs of this node's children.
                nodes += 1
                if nodes > max_nodes:
                    capped += 1
                    break
                layer -= 1
                centre = targets[layer, column]
                for later in range(layers - 1, layer, -1):
                    centre -= factor[layer, later] * path[later]
                for index in range(len(levels)):
                    gap = centre - factor[layer, layer] * levels[index]
                    child_costs[layer, index] = cost + gap * gap + penalties[layer, index]

            # Go to the cheapest child that is left. While that lies outside the sphere, back up by one layer.
            child = 0
            while layer < layers:
                child = 0
                cost = child_costs[layer, 0]
                for index in range(1, len(levels)):
                    child = index if child_costs[layer, index] < cost else child
                    cost = min(child_costs[layer, index], cost)
                if cost < radius:
                    break
                layer += 1
            if layer == layers:  # back at the root, with nothing left to try
                break
            path[layer] = levels[child]
            child_costs[layer, child] = np.inf
    return capped


@kernel
def _sphere_decode(
    outputs: Planes, count: int, factor: Floats, order: Ints, penalties: Floats, levels: Floats, max_nodes: int
) -> tuple[Planes, int]:
    """Return the best lists (n, W) for the outputs z (n, W), and how many of the `count` symbols ran out of nodes.

    `factor` and `order` come from `_sorted_cholesky`. `penalties` has a row for each layer and a column for each level.
    """
    layers = len(factor)
    symbols = np.empty_like(outputs)
    targets = np.zeros((layers, _TILE))
    best = np.zeros((layers, _TILE))
    capped = 0
    for start in range(0, outputs.shape[1], _TILE):
        width = min(_TILE, outputs.shape[1] - start)
        _solve_for_targets(targets, outputs, start, width, factor, order)
        capped += _search_trees(best, targets, min(width, count - start), factor, penalties, levels, max_nodes)
        for layer in range(layers):
            decided = symbols[order[layer], start : start + width]
            for column in range(width):
                decided[column] = best[layer, column]
    return symbols, capped


def _loading(system: FilteredSystem, noise_var: float) -> Floats:
    """The diagonal of A, (n,). Any positive one is exact, and that of the MMSE filter prunes best, within limits."""
    constellation = system.constellation
    energies = system.coupling.diagonal()
    has_penalties = len(constellation.sizes) > 1
    most = energies * (_MOST_LOADING_WITH_PENALTIES if has_penalties else _MOST_LOADING)
    least = _LEAST_LOADING * energies + _ALMOST_ZERO
    of_mmse = noise_var * system.scale * constellation.axes / 2
    loading: Floats = np.maximum(np.minimum(of_mmse, most), least)
    return loading


class MaximumLikelihood(Detector):
    """The list of least metric among all, found by a sphere decoder."""

    name: ClassVar[str] = "ml"
    max_nodes: int = Field(
        100_000,
        ge=1,
        le=10**9,
        description="tree nodes for one symbol; past them it keeps its best list and is counted",
    )

    def _decide(self, observation: Observation) -> Decision:
        system = matched_filters(observation)
        levels = observation.constellation.levels
        _, outer = level_sizes(observation.constellation)
        loading = _loading(system, observation.noise_var)
        factor, order = _sorted_cholesky(system.coupling, loading)
        symbols, capped = _sphere_decode(
            outputs=system.outputs,
            count=observation.count,
            factor=factor,
            order=order,
            penalties=np.multiply.outer(loading[order], outer**2 - levels**2),
            levels=levels,
            max_nodes=self.max_nodes,
        )
        return Decision(symbols, capped)
