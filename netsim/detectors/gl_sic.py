"""GL-SIC: greedy list-based successive interference cancellation."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.compiled.jit import kernel
from netsim.detectors.base import Decision, Matched, Observation, check_list_count, list_size, matched
from netsim.detectors.branching import keep_better_columns, split
from netsim.detectors.cancellation import ORDER, RESIDUAL, SOFT, SYMBOLS, Lists, cancel
from netsim.detectors.slicing import GreyDetector
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Floats, Planes


@dataclass
class SicPass:
    """What one pass through the users did to one symbol; lists are (FIELDS, axes · K, count)."""

    plain: Lists
    doubt: Planes
    branches: Lists
    winner: Lists


@dataclass
class SicTrace:
    """Filled in by the detector itself, for the symbol in `column`."""

    column: int
    passes: list[SicPass] = field(default_factory=list)
    best: Lists | None = None  # before the modified ML rule


@kernel
def _modified_ml_rule(best: Lists, others: Planes, coupling: Floats, axes: int) -> None:
    """User by user, take a value from another list (lists, axes · K, W) if the metric falls."""
    rows, step = len(coupling), np.empty(axes)
    for column in range(best.shape[2]):
        for first in range(0, rows, axes):
            for other in range(len(others)):
                change = 0.0
                for axis in range(axes):
                    row = first + axis
                    step[axis] = others[other, row, column] - best[SYMBOLS, row, column]
                    change += step[axis] * (step[axis] * coupling[row, row] - 2 * best[RESIDUAL, row, column])
                if change < 0:
                    for axis in range(axes):
                        best[SYMBOLS, first + axis, column] = others[other, first + axis, column]
                        for row in range(rows):
                            best[RESIDUAL, row, column] -= coupling[row, first + axis] * step[axis]


class GlSic(GreyDetector):
    """Ranked SIC in stages, which branches at the first stage with a grey user; the least metric wins.

    A stage takes the `group` (the paper's n) undecided users with the largest outputs. With `branches` (L_b) above 1,
    the winner's order is rotated, and at last reversed, to give more lists for the modified ML rule.
    """

    name: ClassVar[str] = "gl-sic"
    slices_matched_filters: ClassVar[bool] = True
    group: int = Field(2, ge=1, le=16, description="users decided in one stage (the paper's n)")
    branches: int = Field(1, ge=1, le=1024, description="detection orders tried; more than K + 1 adds nothing")

    def check(self, users: int, constellation: Constellation) -> None:
        check_list_count("group", self.group, users, constellation)

    def _decide(self, seen: Observation, trace: SicTrace | None = None) -> Decision:
        system = matched(seen)
        best = self._greedy_list_pass(system, None, trace)
        if self.branches > 1:
            found = [best[SYMBOLS].copy()]
            for order in self._other_orders(best[ORDER, : system.users].copy()):
                rival = self._greedy_list_pass(system, order, trace)
                found.append(rival[SYMBOLS].copy())
                keep_better_columns(best, rival)
            if trace:
                trace.best = best[:, :, [trace.column]]
            _modified_ml_rule(best, np.array(found), system.coupling, system.constellation.axes)
        return Decision(best[SYMBOLS])

    def _other_orders(self, order: Planes) -> Iterator[Planes]:
        """The multi-branch orders: shifted right by 1, 2, … places, and at last reversed."""
        for shift in range(1, min(self.branches, len(order) + 1)):
            yield np.roll(order, shift, axis=0) if shift < len(order) else order[::-1]

    def _greedy_list_pass(self, system: Matched, order: Planes | None, trace: SicTrace | None) -> Lists:
        """Plain SIC in stages; the reliability check of its soft estimates; then a list of branches where it fails."""
        group = list_size(self.group, system.users, system.constellation)
        lists = cancel(system, group, order)
        doubt = self.doubt(lists[SOFT], system.constellation)
        plain = lists[:, :, [trace.column]] if trace else lists
        branches = split(system, lists, doubt, group=group, ranked=order is None, watch=trace.column if trace else -1)
        if trace:
            trace.passes.append(SicPass(plain, doubt[:, trace.column], branches, lists[:, :, [trace.column]]))
        return lists

    def trace(self, seen: Observation, column: int) -> tuple[Decision, SicTrace]:
        trace = SicTrace(column)
        return self._decide(seen, trace), trace
