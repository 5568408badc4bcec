"""The lists of GL-SIC and MB-MF-SIC: at a grey user, try every point, finish each branch, and keep the best."""

import functools
from typing import Any

import numpy as np

from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import (
    LANES,
    Lanes,
    any_of,
    load,
    scratch,
    spread,
    store,
    where,
)
from netsim.detectors.base import Matched
from netsim.detectors.cancellation import (
    FIELDS,
    FORCED,
    NOTHING,
    ORDER,
    RESIDUAL,
    SYMBOLS,
    ZERO,
    Block,
    Couplings,
    Lists,
    named_for,
    prepared,
    stage_runner,
    zeros,
)
from netsim.detectors.slicing import Grid
from netsim.phy.planes import Ints, Planes


@inlined
def _copy_block(target: Block, source: Block) -> None:
    for row in range(FIELDS * source.shape[1]):  # rows run on from one field into the next
        store(target, (0, row, 0), load(source, (0, row, 0)))


@inlined
def _take_if_better(best: Block, rival: Block, at: int, rivals: Lanes, changes: Any, terms: Planes) -> None:
    """In the lanes where `rivals` is positive. Metrics are compared by their difference, to which only users that
    differ add: so a strong user drowns no weak one. Ties go to the earlier list."""
    for lane in range(LANES):
        changes[lane] = 0
    for row in range(best.shape[1]):
        step = load(rival, (SYMBOLS, row, at)) - load(best, (SYMBOLS, row, at))
        store(terms, (0, 0), step * (load(rival, (RESIDUAL, row, at)) + load(best, (RESIDUAL, row, at))))
        for lane in range(LANES):
            changes[lane] -= terms[0, lane]
    for lane in range(LANES):
        terms[0, lane] = changes[lane] < 0
    wins = (load(terms, (0, 0)) > 0) & (rivals > 0)
    for row in range(FIELDS * best.shape[1] if any_of(wins) else 0):
        store(best, (0, row, at), where(wins, load(rival, (0, row, at)), load(best, (0, row, at))))


@kernel
def _find_splits(doubt: Planes, offset: int, group: int, splits: Planes, ends: Ints, columns: Ints) -> int:
    """For each column, into `splits` (2, W): the first step of its first stage with a grey user, and how many it has.

    The columns that have one go into `columns` in order of those two, so that a block's lanes have like work to do.
    Gives their number.
    """
    for at in range(0, doubt.shape[1], LANES):
        start, greys = spread(offset), spread(0)
        for first in range(0, len(doubt), group):
            count = spread(0)
            for step in range(first, min(first + group, len(doubt))):
                count = count + where(load(doubt, (step, at)) < 0, 0, 1)
            here = (greys == 0) & (count > 0)
            start, greys = where(here, first + offset, start), where(here, count, greys)
        store(splits, (0, at), start)
        store(splits, (1, at), greys)
    for placing in range(2):  # a counting sort
        for column in range(doubt.shape[1]):
            if splits[1, column] > 0:
                kind = int(splits[1, column] * len(doubt) + splits[0, column]) - offset
                if placing:
                    columns[ends[kind]] = column
                ends[kind + 1 - placing] += 1
        for kind in range(1, 0 if placing else len(ends)):
            ends[kind] += ends[kind - 1]
    return ends[-1]  # type: ignore[no-any-return]


@inlined
def _bits(points: Planes) -> int:
    return 1 if points.shape[1] == 2 else 2 if points.shape[1] == 4 else 4


@inlined
def _force(
    block: Block,
    lane: int,
    branch: int,
    doubt: Planes,
    column: int,
    first: int,
    group: int,
    offset: int,
    points: Planes,
) -> None:
    """Give the grey users of the stage that starts at step `first` the points that are the digits of `branch`."""
    axes, size = points.shape
    for step in range(min(first + group, offset + len(doubt)) - 1, first - 1, -1):
        if doubt[step - offset, column] >= 0:
            for axis in range(axes):
                block[FORCED, axes * step + axis, lane] = points[axis, branch & (size - 1)]
            branch >>= _bits(points)


@functools.cache
def _brancher(axes: int, ranked: bool, wide: bool) -> Any:
    stages = stage_runner(axes, ranked, wide)

    def branch_columns(
        outputs: Planes,
        tables: Planes,
        by_member: Planes,
        grid: Grid,
        group: int,
        lists: Planes,
        doubt: Planes,
        offset: int,
        points: Planes,
        splits: Planes,
        grey: Ints,
        seen: Planes,
    ) -> None:
        """The stages before a block's first split are run once, and every branch goes on from there.

        `lists` and `seen` have their fields one under the other, (FIELDS · axes · K, columns).
        """
        rows, users = len(outputs), len(tables) // 2
        known = Couplings(tables, by_member, scratch(by_member.shape[1] + 1))
        flat, changes = zeros(4 * FIELDS * rows), np.empty(LANES)
        blocks = flat.reshape(4, FIELDS, rows, LANES)
        trunk, branch, best, counts, terms = blocks[0], blocks[1], blocks[2], blocks[3, 0], blocks[3, 1]
        for begin in range(0, len(grey), LANES):
            lanes, start, most = min(LANES, len(grey) - begin), users, 0
            for lane in range(lanes):
                column = grey[begin + lane]
                count = 1 << int(splits[1, column]) * _bits(points)
                counts[0, lane], start, most = count, min(start, int(splits[0, column])), max(most, count)
                for row in range(rows):
                    trunk[RESIDUAL, row, lane] = outputs[row, column]
                for row in range(0 if ranked else rows):  # what was forced at earlier steps stands
                    trunk[FORCED, row, lane] = lists[FORCED * rows + row, column] if row < axes * offset else 0
                    trunk[ORDER, row, lane] = lists[ORDER * rows + row, column]
            for row in range(rows):
                store(trunk, (SYMBOLS, row, 0), 0)
            stages(trunk, known, grid, group, ZERO, start)
            for number in range(most):
                _copy_block(branch, trunk)
                for lane in range(lanes):
                    column = grey[begin + lane]
                    _force(branch, lane, number, doubt, column, int(splits[0, column]), group, offset, points)
                stages(branch, known, grid, group, start, users)
                if number:
                    _take_if_better(best, branch, ZERO, load(counts, (0, 0)) - number, changes, terms)
                else:
                    _copy_block(best, branch)
                for row in range(FIELDS * rows if number < seen.shape[1] else 0):
                    seen[row, number] = flat[FIELDS * rows + row, 0]
            for row in range(rows * (ORDER if ranked else FORCED), rows * FIELDS):
                for lane in range(lanes):
                    lists[np.uint64(row), np.uint64(grey[begin + lane])] = flat[
                        np.uint64(2 * FIELDS * rows + row), lane
                    ]

    return kernel(named_for(branch_columns, axes, ranked, wide))


def split(
    system: Matched,
    lists: Lists,
    doubt: Planes,
    *,
    offset: int = 0,
    group: int = 1,
    ranked: bool = False,
    watch: int = -1,
) -> Lists:
    """At each column's first stage with a grey user, try all points for the grey ones and keep the best branch.

    `doubt` covers the steps from `offset` on. Gives the finished branches of the column to `watch`.
    """
    constants, arguments = prepared(system, ranked, group)
    branch_columns = _brancher(*constants)
    points, flat = system.constellation.point_planes, lists.reshape(-1, lists.shape[2])
    splits, columns = np.empty((2, doubt.shape[1]), np.float32), np.empty(doubt.shape[1], np.int64)
    found = _find_splits(doubt, offset, group, splits, np.zeros((group + 1) * len(doubt) + 1, np.int64), columns)
    count = points.shape[1] ** int(splits[1, watch]) if watch >= 0 and splits[1, watch] else 0
    seen = np.empty((len(flat), count), np.float32)
    if count:  # alone, it runs in the first lane, which is the one that is seen
        branch_columns(*arguments, flat.copy(), doubt, offset, points, splits, np.array([watch]), seen)
    branch_columns(*arguments, flat, doubt, offset, points, splits, columns[:found], NOTHING)
    return seen.reshape(FIELDS, lists.shape[1], count)


@kernel
def keep_better_columns(lists: Lists, rivals: Lists) -> None:
    """Column by column, take the rival if its metric is less."""
    changes, terms = np.empty(LANES), scratch(1)
    for at in range(0, lists.shape[2], LANES):
        _take_if_better(lists, rivals, at, spread(1), changes, terms)
