"""Parallel interference cancellation, plain and greedy list-based (GL-PIC)."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.compiled.jit import kernel
from netsim.detectors.base import Decision, Detector, Matched, Observation, check_list_count, list_size, matched
from netsim.detectors.slicing import GreyDetector, slice_outputs
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Floats, Ints, Planes, add_product


@dataclass
class PicTrace:
    """Filled in by the detector itself, for the symbol in `column`."""

    column: int
    doubt: Planes | None = None
    examined: Ints | None = None  # users, most doubtful first
    rounds: list[tuple[Planes, Planes]] = field(default_factory=list)  # (soft, symbols): rake, list, iterations

    def note(self, soft: Planes, symbols: Planes) -> None:
        self.rounds.append((soft[:, [self.column]], symbols[:, [self.column]]))


def _cancelled(system: Matched, leaks: Planes, symbols: Planes) -> Planes:
    outputs = system.outputs.copy()
    add_product(outputs, leaks, symbols)
    return outputs


class Pic(Detector):
    """Start from the rake's decisions; in each iteration every user cancels all the others and slices again."""

    name: ClassVar[str] = "pic"
    slices_matched_filters: ClassVar[bool] = True
    iterations: int = Field(3, ge=0, le=1000, description="rounds of cancellation")

    def _decide(self, seen: Observation) -> Decision:
        system = matched(seen)
        return self._cancel_in_parallel(system, slice_outputs(system, system.outputs)[1], None)

    def _cancel_in_parallel(self, system: Matched, symbols: Planes, trace: PicTrace | None) -> Decision:
        leaks = -system.coupling.astype(np.float32)
        np.fill_diagonal(leaks, 0)
        for _ in range(self.iterations):
            soft, symbols = slice_outputs(system, _cancelled(system, leaks, symbols))
            if trace:
                trace.note(soft, symbols)
        return Decision(symbols)


@kernel
def _best_of_all_lists(symbols: Planes, residual: Planes, examined: Ints, coupling: Floats, points: Planes) -> None:
    """Give the examined users (W, n; −1 for nobody) the combination of points with the least metric."""
    axes, size = points.shape
    most = examined.shape[1]
    digits, best = np.empty(most, np.int64), np.empty(most, np.int64)
    steps, partial = np.empty(axes * most), np.zeros(most + 1)
    rows = np.empty(axes * most, np.int64)
    for column in range(len(examined)):
        count = 0
        while count < most and examined[column, count] >= 0:
            for axis in range(axes):
                rows[axes * count + axis] = axes * examined[column, count] + axis
            digits[count] = 0
            count += 1
        least, moved = np.inf, 0 if count else -1
        while moved >= 0:  # an odometer: only the terms from the digit that moved on are summed again
            for place in range(moved, count):
                change = partial[place]
                for axis in range(axes):
                    index = axes * place + axis
                    row = rows[index]
                    steps[index] = points[axis, digits[place]] - symbols[row, column]
                    pull = 0.5 * steps[index] * coupling[row, row] - residual[row, column]
                    for earlier in range(index):
                        pull += coupling[row, rows[earlier]] * steps[earlier]
                    change += steps[index] * pull
                partial[place + 1] = change
            if partial[count] < least:
                least = partial[count]
                for place in range(count):
                    best[place] = digits[place]
            moved = count - 1
            while moved >= 0 and digits[moved] == size - 1:
                digits[moved] = 0
                moved -= 1
            if moved >= 0:
                digits[moved] += 1
        for place in range(count):
            for axis in range(axes):
                symbols[rows[axes * place + axis], column] = points[axis, best[place]]


@kernel
def _least_reliable(doubt: Planes, count: int) -> Ints:
    """(W, count): each column's grey users, farthest from their points first, then −1."""
    left = doubt.copy()
    examined = np.empty((doubt.shape[1], count), np.int64)
    largest, who = np.empty(doubt.shape[1], np.float32), np.empty(doubt.shape[1], np.int32)
    for place in range(count):
        largest[:], who[:] = -1, -1
        for user in range(len(left)):
            for column in range(len(who)):
                value, record = left[user, column], largest[column]
                who[column] = user if value > record else who[column]
                largest[column] = value if value > record else record
        for column in range(len(who)):
            examined[column, place] = who[column]
            left[max(who[column], 0), column] = -1
    return examined


class GlPic(Pic, GreyDetector):
    """PIC that starts from the best of all lists for the few most doubtful users.

    `reexamine` is the paper's n_q.
    """

    name: ClassVar[str] = "gl-pic"
    reexamine: int = Field(3, ge=0, le=16, description="grey users whose points are all tried (the paper's n_q)")

    def check(self, users: int, constellation: Constellation) -> None:
        check_list_count("reexamine", self.reexamine, users, constellation)

    def _decide(self, seen: Observation, trace: PicTrace | None = None) -> Decision:
        """The rake's decisions; the reliability check; the best list for the n_q least reliable; then plain PIC."""
        system = matched(seen)
        soft, symbols = slice_outputs(system, system.outputs)
        doubt = self.doubt(soft, seen.constellation)
        reexamine = list_size(self.reexamine, system.users, seen.constellation)
        examined = _least_reliable(doubt, min(reexamine, system.users))
        if trace:
            trace.doubt, trace.examined = doubt[:, trace.column], examined[trace.column]
            trace.note(soft, symbols)
        residual = _cancelled(system, -system.coupling.astype(np.float32), symbols)
        _best_of_all_lists(symbols, residual, examined, system.coupling, seen.constellation.point_planes)
        if trace:
            trace.note(soft, symbols)
        return self._cancel_in_parallel(system, symbols, trace)

    def trace(self, seen: Observation, column: int) -> tuple[Decision, PicTrace]:
        trace = PicTrace(column)
        return self._decide(seen, trace), trace
