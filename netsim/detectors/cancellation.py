"""The one successive canceller. Every SIC detector is a choice of its order, its group size and where it branches.

A symbol's candidate list is a column of an array (FIELDS, axes · K, W). A kernel works on a *block* of such columns,
one in each lane, so that every lane follows an order of its own with the same code.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from netsim.compiled.jit import inlined, kernel, subroutine
from netsim.compiled.lanes import (
    LANES,
    PERMUTES,
    Lanes,
    any_of,
    load,
    maximum,
    permute,
    scratch,
    spread,
    store,
    take_rows,
    where,
)
from netsim.detectors.base import Matched
from netsim.detectors.slicing import Grid, nearest_level
from netsim.phy.planes import Ints, Planes

# Rows by user: SYMBOLS (0 while undecided) and RESIDUAL, Hᴴ(y − Hb). Rows by step: FORCED (0 is free), ORDER and SOFT.
FORCED, ORDER, SOFT, SYMBOLS, RESIDUAL = range(5)
FIELDS = 5
_ZERO: Any = np.int64(0)  # Numba would compile a helper once more for a literal 0
Lists = Planes
Block = Planes  # (FIELDS, axes · K, LANES)


class Couplings(NamedTuple):
    """`Matched.tables`, and what looking things up in them needs where a row is *wide*: too long to permute."""

    tables: Planes
    by_member: Planes  # their transpose, (K, 2 · padded K)
    found: Planes


@inlined
def _zeros(rows: int) -> Planes:
    memory: Planes = scratch(rows)
    for row in range(rows):
        store(memory, (row, 0), 0)
    return memory


@inlined
def _pick(block: Block, step: int, users: int, axes: int, ranked: bool) -> tuple[Lanes, Lanes, Lanes]:
    """Who is next, and its output: the undecided user with the largest output, unless the order is given."""
    chosen = spread(0) if ranked else load(block, (ORDER, step, 0))
    real, imaginary, strongest, number = spread(0), spread(0), spread(-1), spread(0)
    for user in range(users):
        x, y = load(block, (RESIDUAL, axes * user, 0)), load(block, (RESIDUAL, axes * user + axes - 1, 0))
        if ranked:
            size = where(load(block, (SYMBOLS, axes * user, 0)) == 0, abs(x) if axes == 1 else x * x + y * y, -1)
            taken = size > strongest
            chosen, strongest = where(taken, number, chosen), maximum(size, strongest)
        else:
            taken = chosen == number
        real, imaginary, number = where(taken, x, real), where(taken, y, imaginary), number + 1
    store(block, (ORDER, step, 0), chosen)
    return chosen, real, imaginary


@inlined
def _weight_by_permuting(known: Couplings, user: Lanes) -> Lanes:
    """1 / G_kk."""
    return permute(load(known.tables, (len(known.tables) - 1, 0)), user)


@inlined
def _weight_by_lane(known: Couplings, user: Lanes) -> Lanes:
    store(known.found, (0, 0), user)
    for lane in range(LANES):
        known.found[0, lane] = known.tables[len(known.tables) - 1, np.uint32(known.found[0, lane])]
    return load(known.found, (0, 0))


@inlined
def _fetch_leaks(known: Couplings, member: Lanes, users: int, axes: int) -> None:
    """Into `found`, where rows are wide."""
    width = known.tables.shape[1]
    for part in range(axes):
        for start in range(part * width, part * width + users, LANES):
            take_rows(known.found, start, known.by_member, member)


@inlined
def _decision(block: Block, row: int, grid: Grid) -> Lanes:
    forced = load(block, (FORCED, row, 0))
    return where(forced == 0, nearest_level(load(block, (SOFT, row, 0)), grid), forced)


@inlined
def _slice(block: Block, step: int, axis: int, soft: Lanes, chosen: Lanes, users: int, axes: int, grid: Grid) -> None:
    """Take the level nearest to the soft estimate, unless a branch forces another, and file it under its user."""
    store(block, (SOFT, axes * step + axis, 0), soft)
    level, number = _decision(block, axes * step + axis, grid), spread(0)
    for user in range(users):
        row = axes * user + axis
        store(block, (SYMBOLS, row, 0), where(chosen == number, level, load(block, (SYMBOLS, row, 0))))
        number = number + 1


@inlined
def _subtract(block: Block, step: int, known: Couplings, users: int, axes: int, wide: bool, grid: Grid) -> None:
    """Take what that step's user leaks into each output away from it."""
    member, width = load(block, (ORDER, step, 0)), known.tables.shape[1]
    x, y = _decision(block, axes * step, grid), _decision(block, axes * step + axes - 1, grid)
    for user in range(users):
        row = axes * user
        leak = load(known.found, (user, 0)) if wide else permute(load(known.tables, (user, 0)), member)
        if axes == 1:
            store(block, (RESIDUAL, row, 0), load(block, (RESIDUAL, row, 0)) - leak * x)
        else:
            cross = (
                load(known.found, (width + user, 0)) if wide else permute(load(known.tables, (users + user, 0)), member)
            )
            store(block, (RESIDUAL, row, 0), load(block, (RESIDUAL, row, 0)) - (leak * x - cross * y))
            store(block, (RESIDUAL, row + 1, 0), load(block, (RESIDUAL, row + 1, 0)) - (leak * y + cross * x))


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
def _canceller(axes: int, ranked: bool, wide: bool) -> tuple[Any, Any]:
    """The two kernels with these three as constants, which takes every branch out of their inner loops."""

    def run_stages(block: Block, known: Couplings, grid: Grid, group: int, start: int, stop: int) -> None:
        users = len(known.tables) // 2
        for first in range(start, stop, group):
            stage = range(first, min(first + group, users))
            for step in stage:
                chosen, real, imaginary = _pick(block, step, users, axes, ranked)
                weight = _weight_by_lane(known, chosen) if wide else _weight_by_permuting(known, chosen)
                for axis in range(axes):
                    _slice(block, step, axis, (imaginary if axis else real) * weight, chosen, users, axes, grid)
            for step in stage:
                if wide:
                    _fetch_leaks(known, load(block, (ORDER, step, 0)), users, axes)
                _subtract(block, step, known, users, axes, wide, grid)

    def cancel_columns(
        outputs: Planes, tables: Planes, by_member: Planes, grid: Grid, group: int, order: Planes
    ) -> Lists:
        (rows, width), known = outputs.shape, Couplings(tables, by_member, scratch(by_member.shape[1] + 1))
        lists, block = np.empty((FIELDS, rows, width), np.float32), _zeros(FIELDS * rows).reshape(FIELDS, rows, LANES)
        for at in range(0, width, LANES):
            for row in range(rows):
                store(block, (RESIDUAL, row, 0), load(outputs, (row, at)))
                store(block, (SYMBOLS, row, 0), 0)
            for step in range(0 if ranked else rows // axes):
                store(block, (ORDER, step, 0), load(order, (step, at)))
            stages(block, known, grid, group, _ZERO, rows // axes)
            for row in range(rows * (ORDER if ranked else FORCED), rows * FIELDS):
                store(lists, (0, row, at), load(block, (0, row, 0)))
        return lists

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
        flat, changes = _zeros(4 * FIELDS * rows), np.empty(LANES)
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
            stages(trunk, known, grid, group, _ZERO, start)
            for number in range(most):
                _copy_block(branch, trunk)
                for lane in range(lanes):
                    column = grey[begin + lane]
                    _force(branch, lane, number, doubt, column, int(splits[0, column]), group, offset, points)
                stages(branch, known, grid, group, start, users)
                if number:
                    _take_if_better(best, branch, _ZERO, load(counts, (0, 0)) - number, changes, terms)
                else:
                    _copy_block(best, branch)
                for row in range(FIELDS * rows if number < seen.shape[1] else 0):
                    seen[row, number] = flat[FIELDS * rows + row, 0]
            for row in range(rows * (ORDER if ranked else FORCED), rows * FIELDS):
                for lane in range(lanes):
                    lists[np.uint64(row), np.uint64(grey[begin + lane])] = flat[
                        np.uint64(2 * FIELDS * rows + row), lane
                    ]

    # The name becomes the linker's symbol, which has to differ between closures that are loaded from the cache.
    for function in (run_stages, cancel_columns, branch_columns):
        function.__qualname__ = f"{function.__name__}_{axes}_{ranked}_{wide}"
    stages = subroutine(run_stages)
    return kernel(cancel_columns), kernel(branch_columns)


_NOTHING = np.empty((0, 0), np.float32)


def _kernels(system: Matched, ranked: bool, group: int) -> tuple[Any, Any, tuple[Any, ...]]:
    """The two kernels for this system, and the arguments that both start with."""
    tables, users, by_member = system.tables, system.users, _NOTHING
    if wide := users > LANES or not PERMUTES:
        by_member = np.zeros((users, 2, tables.shape[1]), np.float32)
        by_member[:, :, :users] = tables[:-1, :users].T.reshape(users, 2, users)
        by_member = by_member.reshape(users, -1)
    arguments = system.outputs, tables, by_member, system.constellation.grid, group
    return *_canceller(system.constellation.axes, ranked, wide), arguments


def cancel(system: Matched, group: int = 1, order: Planes | Ints | None = None) -> Lists:
    """Slice and cancel `group` users at a time: in `order`, (K, 1) or (K, W), or else strongest output first."""
    cancel_columns, _, arguments = _kernels(system, order is None, group)
    given = _NOTHING
    if order is not None:
        given = np.broadcast_to(order, (len(order), system.outputs.shape[1])).astype(np.float32, order="C")
    return cancel_columns(*arguments, given)  # type: ignore[no-any-return]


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
    _, branch_columns, arguments = _kernels(system, ranked, group)
    points, flat = system.constellation.point_planes, lists.reshape(-1, lists.shape[2])
    splits, columns = np.empty((2, doubt.shape[1]), np.float32), np.empty(doubt.shape[1], np.int64)
    found = _find_splits(doubt, offset, group, splits, np.zeros((group + 1) * len(doubt) + 1, np.int64), columns)
    count = points.shape[1] ** int(splits[1, watch]) if watch >= 0 and splits[1, watch] else 0
    seen = np.empty((len(flat), count), np.float32)
    if count:  # alone, it runs in the first lane, which is the one that is seen
        branch_columns(*arguments, flat.copy(), doubt, offset, points, splits, np.array([watch]), seen)
    branch_columns(*arguments, flat, doubt, offset, points, splits, columns[:found], _NOTHING)
    return seen.reshape(FIELDS, lists.shape[1], count)


@kernel
def keep_better_columns(lists: Lists, rivals: Lists) -> None:
    """Column by column, take the rival if its metric is less."""
    changes, terms = np.empty(LANES), scratch(1)
    for at in range(0, lists.shape[2], LANES):
        _take_if_better(lists, rivals, at, spread(1), changes, terms)
