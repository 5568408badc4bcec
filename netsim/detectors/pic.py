"""Parallel interference cancellation: plain PIC, and the greedy list-based GL-PIC from Section IV of the paper.

PIC starts from the rake's decisions. In each iteration, all users at once cancel the others and are sliced again:

    b_k ← Q((z_k − Σ_{j ≠ k} G_kj b_j) / G_kk)

The paper does not divide by G_kk. For slicing, that matters only where a constellation has levels of several sizes.
But in GL-PIC it also changes who is grey and who is re-examined, under BPSK too.

Errors in the first decisions spread, so GL-PIC (the paper's Table III) starts from better ones. For each symbol:

1. Slice the rake's soft estimates: u_k = z_k / G_kk and b_k = Q(u_k).
2. Check which estimates are grey (see slicing.py). Of those, take the at most n_q with the largest |u_k − Q(u_k)|.
3. Try all N_c constellation points for each of these users, while the others keep their decisions. Of these N_c^n_q
   lists, take the one with the least ‖y − H b‖².
4. Run the iterations of PIC from that list.

The options `reexamine` and `threshold` are the paper's n_q and d_th.
"""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from netsim.compiled.jit import kernel
from netsim.detectors.base import Decision, Detector, Observation, matched_filters
from netsim.detectors.front_end import FilteredSystem
from netsim.detectors.list_limits import check_list_count, within_list_limit
from netsim.detectors.slicing import RELIABLE, GreyDetector, are_grey, slice_outputs
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Floats, Ints, Mask, Planes, add_product

_NOBODY = -1  # fills up a symbol's re-examined users, where fewer than n_q are grey


class PicStep(NamedTuple):
    """All users' soft estimates and decisions for one symbol, each (axes · K, 1)."""

    soft: Planes
    symbols: Planes


@dataclass
class PicTrace:
    """The detector's own record of how it decided the symbol in `column`."""

    column: int
    is_grey: Mask | None = None  # (K,)
    reexamined: Ints | None = None  # the users of step 2, the least reliable first
    steps: list[PicStep] = field(default_factory=list)  # after step 1, after step 3, and after each iteration

    def record(self, soft: Planes, symbols: Planes) -> None:
        self.steps.append(PicStep(soft[:, [self.column]], symbols[:, [self.column]]))


def _outputs_after_cancelling(outputs: Planes, negated_leaks: Planes, symbols: Planes) -> Planes:
    """Return outputs + negated_leaks @ symbols, as a new array."""
    cancelled = outputs.copy()
    add_product(cancelled, negated_leaks, symbols)
    return cancelled


class Pic(Detector):
    """Start from the rake's decisions; in each iteration every user cancels all the others and slices again."""

    name: ClassVar[str] = "pic"
    slices_matched_filters: ClassVar[bool] = True
    iterations: int = Field(3, ge=0, le=1000, description="rounds of cancellation")

    def _decide(self, observation: Observation) -> Decision:
        system = matched_filters(observation)
        _, symbols = slice_outputs(system, system.outputs)
        return self._iterate(system, symbols, trace=None)

    def _iterate(self, system: FilteredSystem, symbols: Planes, trace: PicTrace | None) -> Decision:
        """Run the iterations of PIC from the first decisions `symbols`, (axes · K, W)."""
        negated_leaks = -system.coupling.astype(np.float32)
        np.fill_diagonal(negated_leaks, 0)  # a user does not cancel itself
        for _ in range(self.iterations):
            outputs = _outputs_after_cancelling(system.outputs, negated_leaks, symbols)
            soft, symbols = slice_outputs(system, outputs)
            if trace is not None:
                trace.record(soft, symbols)
        return Decision(symbols)


@kernel
def _least_reliable_users(squared_distances: Planes, count: int) -> Ints:
    """Step 2: for each symbol, the `count` grey users that are farthest from their points, the farthest first.

    `squared_distances` (K, W) comes from `GreyDetector.grey_squared_distances`. The result is (W, count), filled up
    with `_NOBODY`.
    """
    users, width = squared_distances.shape
    remaining = squared_distances.copy()
    reexamined = np.empty((width, count), np.int64)
    largest = np.empty(width, np.float32)
    farthest_user = np.empty(width, np.int32)
    for place in range(count):
        largest[:] = RELIABLE
        farthest_user[:] = _NOBODY
        for user in range(users):
            for column in range(width):  # both stores are unconditional, so that the compiler vectorises this loop
                squared_distance = remaining[user, column]
                so_far = largest[column]
                farthest_user[column] = user if squared_distance > so_far else farthest_user[column]
                largest[column] = squared_distance if squared_distance > so_far else so_far
        for column in range(width):
            reexamined[column, place] = farthest_user[column]
            # That user is not taken again. If there was nobody, user 0 is marked, who is not grey either.
            remaining[max(farthest_user[column], 0), column] = RELIABLE
    return reexamined


@kernel
def _take_best_lists(symbols: Planes, residual: Planes, reexamined: Ints, coupling: Floats, points: Planes) -> None:
    """Step 3: change `symbols` so that the re-examined users have the combination of points with the least metric.

    Moving the symbols by d changes the metric by dᵀR d − 2 dᵀr. Half of that is a sum over the moved rows i:

        Σ_i d_i (d_i R_ii / 2 − r_i + Σ_{j < i} R_ij d_j)

    A combination is a number in base N_c, with one digit for each user, and these numbers are counted through. Term i
    depends on no later row, so the sum is redone only from the first digit that has changed.

    `symbols` and their `residual` r are (axes · K, W), `reexamined` is (W, n_q), `coupling` is R, and `points` is
    (axes, N_c).
    """
    axes, point_count = points.shape
    most_users = reexamined.shape[1]
    digits = np.empty(most_users, np.int64)
    best_digits = np.empty(most_users, np.int64)
    rows = np.empty(axes * most_users, np.int64)  # those of the re-examined users
    moves = np.empty(axes * most_users)  # d, in those rows
    partial_sums = np.zeros(most_users + 1)  # over the first 0, 1, 2, … users
    for column in range(len(reexamined)):
        users = 0
        while users < most_users and reexamined[column, users] >= 0:
            for axis in range(axes):
                rows[axes * users + axis] = axes * reexamined[column, users] + axis
            digits[users] = 0
            users += 1
        if users == 0:
            continue

        least = np.inf
        first_changed = 0
        while first_changed >= 0:
            for place in range(first_changed, users):
                total = partial_sums[place]
                for axis in range(axes):
                    index = axes * place + axis
                    row = rows[index]
                    moves[index] = points[axis, digits[place]] - symbols[row, column]
                    bracket = 0.5 * moves[index] * coupling[row, row] - residual[row, column]
                    for earlier in range(index):
                        bracket += coupling[row, rows[earlier]] * moves[earlier]
                    total += moves[index] * bracket
                partial_sums[place + 1] = total
            if partial_sums[users] < least:
                least = partial_sums[users]
                for place in range(users):
                    best_digits[place] = digits[place]

            # Count on by one. After the last combination, the carry runs out to place −1.
            first_changed = users - 1
            while first_changed >= 0 and digits[first_changed] == point_count - 1:
                digits[first_changed] = 0
                first_changed -= 1
            if first_changed >= 0:
                digits[first_changed] += 1

        for place in range(users):
            for axis in range(axes):
                symbols[rows[axes * place + axis], column] = points[axis, best_digits[place]]


class GlPic(Pic, GreyDetector):
    """PIC that starts from the best of all lists for the few most doubtful users.

    `reexamine` is the paper's n_q.
    """

    name: ClassVar[str] = "gl-pic"
    reexamine: int = Field(3, ge=0, le=16, description="grey users whose points are all tried (the paper's n_q)")

    def check(self, users: int, constellation: Constellation) -> None:
        check_list_count("reexamine", self.reexamine, users, constellation)

    def trace(self, observation: Observation, column: int) -> tuple[Decision, PicTrace]:
        """Decide as usual, and record the steps for the symbol in `column`."""
        trace = PicTrace(column)
        decision = self._decide(observation, trace)
        return decision, trace

    def _decide(self, observation: Observation, trace: PicTrace | None = None) -> Decision:
        constellation = observation.constellation

        # Step 1: the rake's decisions.
        system = matched_filters(observation)
        soft, symbols = slice_outputs(system, system.outputs)

        # Step 2: the reliability check.
        squared_distances = self.grey_squared_distances(soft, constellation)
        most_users = within_list_limit(self.reexamine, system.users, constellation)
        reexamined = _least_reliable_users(squared_distances, min(most_users, system.users))
        if trace is not None:
            users = reexamined[trace.column]
            trace.is_grey = are_grey(squared_distances[:, trace.column])
            trace.reexamined = users[users != _NOBODY]
            trace.record(soft, symbols)

        # Step 3: the best of all lists for the least reliable users.
        residual = _outputs_after_cancelling(system.outputs, -system.coupling.astype(np.float32), symbols)
        _take_best_lists(symbols, residual, reexamined, system.coupling, constellation.point_planes)
        if trace is not None:
            trace.record(soft, symbols)

        # Step 4: plain PIC.
        return self._iterate(system, symbols, trace)
