"""GL-SIC: greedy list-based successive interference cancellation, from Section III of the paper.

One *pass* is the paper's Table I. For each symbol it does this:

1. Decide the users in stages of n. A stage takes the n undecided users with the largest |r_k|, slices them as
   b_k = Q(r_k / G_kk), and then cancels them as r ← r − Σ_k G[:, k] b_k. See cancellation.py.
2. Check which soft estimates were grey. See slicing.py.
3. At the first stage with grey users, try all points for them. Finish each such branch by plain cancellation, and
   keep the list with the least ‖y − H b‖². See branching.py.

The paper checks each stage as it comes. Here all stages run first, which gives the same list, because nothing before
the first grey user depends on the check. Two things do change the result:

- Under BPSK, step 1 ranks the users by |Re r_k|. That is our choice; the paper orders them by power.
- The paper does not divide r_k by G_kk. Dividing puts every user's estimate on the constellation's scale. It changes
  who is grey in step 2, under BPSK too.

Multi-branch processing (Section III-B) goes on from there:

4. Take the order O in which the winning list was decided. There are K other orders: O shifted cyclically to the right
   by 1, 2, …, K − 1 places, and then O reversed. Make a further pass in each of the first L_b − 1 of them. So the
   reversed order is tried only if L_b > K.
5. Take the best list of all passes, and improve it by the modified ML rule of Table II.

The options `group`, `threshold` and `branches` are the paper's n, d_th and L_b. The paper calls both the lists of
step 3 and the passes of step 4 branches, and the option counts the passes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.compiled.jit import kernel
from netsim.detectors.base import Decision, Observation, matched_filters
from netsim.detectors.branching import all_branches, keep_best_branches, keep_better_lists
from netsim.detectors.cancellation import ORDER, RESIDUAL, SOFT, SYMBOLS, Lists, cancel
from netsim.detectors.front_end import FilteredSystem
from netsim.detectors.list_limits import check_list_count, within_list_limit
from netsim.detectors.slicing import GreyDetector, are_grey
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Floats, Mask, Planes


@dataclass
class SicPass:
    """What one pass did to one symbol. Each `Lists` is (FIELDS, axes · K, number of lists)."""

    group: int  # the users in a stage
    plain: Lists  # the one list of step 1
    is_grey: Mask  # (K,), for each position in that list's order
    branches: Lists  # all lists of step 3; there are none if no user was grey
    winner: Lists  # the one list that the pass kept


@dataclass
class SicTrace:
    """The detector's own record of how it decided the symbol in `column`."""

    column: int
    passes: list[SicPass] = field(default_factory=list)
    best: Lists | None = None  # the best list of all passes, before the modified ML rule; None with one branch


@kernel
def _modified_ml_rule(best: Lists, pass_symbols: Planes, coupling: Floats, axes: int) -> None:
    """Table II: for each user in turn, give the best list that user's point from any pass, if that lowers the metric.

    Moving one user's symbol by d changes the metric by Σ d_i (d_i R_ii − 2 r_i), summed over the user's axes i.
    `pass_symbols` is (passes, axes · K, W), and `coupling` is R.
    """
    rows = len(coupling)
    move = np.empty(axes)
    for column in range(best.shape[2]):
        for first_row in range(0, rows, axes):  # of each user
            for number in range(len(pass_symbols)):
                change = 0.0
                for axis in range(axes):
                    row = first_row + axis
                    move[axis] = pass_symbols[number, row, column] - best[SYMBOLS, row, column]
                    change += move[axis] * (move[axis] * coupling[row, row] - 2 * best[RESIDUAL, row, column])
                if change < 0:
                    for axis in range(axes):
                        moved_row = first_row + axis
                        best[SYMBOLS, moved_row, column] = pass_symbols[number, moved_row, column]
                        for row in range(rows):
                            best[RESIDUAL, row, column] -= coupling[row, moved_row] * move[axis]


class GlSic(GreyDetector):
    """Ranked SIC in stages, which branches at the first stage with a grey user; the least metric wins.

    A stage takes the `group` (the paper's n) undecided users with the largest outputs, of which only the real parts
    count under BPSK. With `branches` (L_b) above 1, the winner's order is rotated to give more lists for the modified
    ML rule. With more branches than users, it is also reversed.
    """

    name: ClassVar[str] = "gl-sic"
    slices_matched_filters: ClassVar[bool] = True
    group: int = Field(2, ge=1, le=16, description="users decided in one stage (the paper's n)")
    branches: int = Field(1, ge=1, le=1024, description="detection orders tried; more than K + 1 adds nothing")

    def check(self, users: int, constellation: Constellation) -> None:
        check_list_count("group", self.group, users, constellation)

    def trace(self, observation: Observation, column: int) -> tuple[Decision, SicTrace]:
        """Decide as usual, and record the steps for the symbol in `column`."""
        trace = SicTrace(column)
        decision = self._decide(observation, trace)
        return decision, trace

    def _decide(self, observation: Observation, trace: SicTrace | None = None) -> Decision:
        system = matched_filters(observation)
        best = self._run_pass(system, order=None, trace=trace)
        if self.branches > 1:
            self._try_other_orders(system, best, trace)
        return Decision(best[SYMBOLS])

    def _run_pass(self, system: FilteredSystem, order: Planes | None, trace: SicTrace | None) -> Lists:
        """Steps 1 to 3, in the `order` (K, W) or, if that is None, with the strongest outputs first."""
        group = within_list_limit(self.group, system.users, system.constellation)
        ranked = order is None
        lists = cancel(system, group, order)
        squared_distances = self.grey_squared_distances(lists[SOFT], system.constellation)
        if trace is None:
            keep_best_branches(system, lists, squared_distances, group=group, ranked=ranked)
            return lists

        plain = lists[:, :, [trace.column]]
        branches = all_branches(system, lists, squared_distances, column=trace.column, group=group, ranked=ranked)
        keep_best_branches(system, lists, squared_distances, group=group, ranked=ranked)
        winner = lists[:, :, [trace.column]]
        is_grey = are_grey(squared_distances[:, trace.column])
        trace.passes.append(SicPass(group=group, plain=plain, is_grey=is_grey, branches=branches, winner=winner))
        return lists

    def _try_other_orders(self, system: FilteredSystem, best: Lists, trace: SicTrace | None) -> None:
        """Steps 4 and 5. They improve `best`, the lists of the first pass, in place."""
        first_order = best[ORDER, : system.users].copy()
        pass_symbols = [best[SYMBOLS].copy()]
        for order in self._other_orders(first_order):
            rival = self._run_pass(system, order, trace)
            pass_symbols.append(rival[SYMBOLS].copy())
            keep_better_lists(best, rival)
        if trace is not None:
            trace.best = best[:, :, [trace.column]]
        _modified_ml_rule(best, np.array(pass_symbols), system.coupling, system.constellation.axes)

    def _other_orders(self, order: Planes) -> Iterator[Planes]:
        """The orders of step 4, each (K, W)."""
        users = len(order)
        for shift in range(1, min(self.branches, users)):
            yield np.roll(order, shift, axis=0)
        if self.branches > users:
            yield order[::-1]
