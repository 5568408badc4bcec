"""The one successive canceller. Every SIC detector is a choice of its order, group size and forced decisions.

Candidate lists are columns of one array (FIELDS, axes · K, W). A branch is a copy of a column with some decisions
forced, cancelled again from the start: that wastes a few stages but keeps every lane busy with the same code.
"""

import functools
from collections.abc import Callable

import numpy as np

from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import LANES, Lanes, load, maximum, permute, scratch, spread, store, where
from netsim.detectors.base import Matched
from netsim.detectors.slicing import Grid, nearest_level
from netsim.phy.planes import BLOCK, Ints, Planes

# Rows by user: SYMBOLS and RESIDUAL (Hᴴ(y − Hb)). Rows by step: FORCED (0 is free), ORDER and SOFT.
FORCED, ORDER, SOFT, SYMBOLS, RESIDUAL = range(5)
FIELDS = 5
_BRANCHES_AT_ONCE = 4096

Lists = Planes
BranchWatcher = Callable[[Lists, Ints], None]  # sees finished branches, and the symbol that each belongs to


@inlined
def _lookup(tables: Planes, row: int, user: Lanes, wide: bool) -> Lanes:
    """tables[row, user], with another user in every lane. `wide`: the row is longer than one vector."""
    value = permute(load(tables, (row, 0)), user)
    if wide:
        for start in range(LANES, len(tables) // 2, LANES):
            value = where(user >= start, permute(load(tables, (row, start)), user), value)
    return value


@functools.cache
def _canceller(axes: int, ranked: bool, wide: bool) -> Callable[[Lists, Planes, Planes, Grid, int], None]:
    """The kernel with these three as constants, which takes every branch out of its inner loops."""
    last = axes - 1  # the imaginary row's offset; with one axis, what is computed from it goes unused

    def cancel_columns(lists: Lists, filtered: Planes, tables: Planes, grid: Grid, group: int) -> None:
        users = len(tables) // 2
        outputs, symbols = scratch(axes * users), scratch(axes * users)
        stage_symbols = scratch(axes * group)
        for at in range(0, lists.shape[2], LANES):
            for row in range(axes * users):
                store(outputs, (row, 0), load(filtered, (row, at)))
                store(symbols, (row, 0), 0)
            chosen, x_decided, y_decided = spread(-1), spread(0), spread(0)
            for first in range(0, users, group):
                end = min(first + group, users)
                for step in range(first, end):
                    previous, chosen = chosen, spread(0) if ranked else load(lists, (ORDER, step, at))
                    real, imaginary, strongest, number = spread(0), spread(0), spread(-1), spread(0)
                    for user in range(users):
                        row = axes * user
                        # The last step's decision is filed in this scan, which saves a scan of its own.
                        symbol = where(previous == number, x_decided, load(symbols, (row, 0)))
                        store(symbols, (row, 0), symbol)
                        if axes == 2:
                            store(
                                symbols, (row + 1, 0), where(previous == number, y_decided, load(symbols, (row + 1, 0)))
                            )
                        x, y = load(outputs, (row, 0)), load(outputs, (row + last, 0))
                        if ranked:
                            size = where(symbol == 0, abs(x) if axes == 1 else x * x + y * y, -1)
                            taken = size > strongest
                            chosen, strongest = where(taken, number, chosen), maximum(size, strongest)
                        else:
                            taken = chosen == number
                        real, imaginary, number = where(taken, x, real), where(taken, y, imaginary), number + 1
                    store(lists, (ORDER, step, at), chosen)
                    weight = _lookup(tables, 2 * users, chosen, wide)
                    for axis in range(axes):
                        soft = (imaginary if axis else real) * weight
                        forced = load(lists, (FORCED, axes * step + axis, at))
                        y_decided = where(forced == 0, nearest_level(soft, grid), forced)
                        x_decided = x_decided if axis else y_decided
                        store(lists, (SOFT, axes * step + axis, at), soft)
                        store(stage_symbols, (axes * (step - first) + axis, 0), y_decided)
                for step in range(first, end):
                    member, place = load(lists, (ORDER, step, at)), axes * (step - first)
                    x, y = load(stage_symbols, (place, 0)), load(stage_symbols, (place + last, 0))
                    for user in range(users):
                        row, leak = axes * user, _lookup(tables, user, member, wide)
                        if axes == 1:
                            store(outputs, (row, 0), load(outputs, (row, 0)) - leak * x)
                        else:
                            cross = _lookup(tables, users + user, member, wide)
                            store(outputs, (row, 0), load(outputs, (row, 0)) - (leak * x - cross * y))
                            store(outputs, (row + 1, 0), load(outputs, (row + 1, 0)) - (leak * y + cross * x))
            for row in range(axes * users):
                symbol = load(symbols, (row, 0))
                store(lists, (SYMBOLS, row, at), where(symbol == 0, y_decided if row % axes else x_decided, symbol))
                store(lists, (RESIDUAL, row, at), load(outputs, (row, 0)))

    # The name becomes the linker's symbol, which has to differ between closures that are loaded from the cache.
    cancel_columns.__qualname__ = f"cancel_columns_{axes}_{ranked}_{wide}"
    return kernel(cancel_columns)


def _cancel(system: Matched, lists: Lists, filtered: Planes, group: int, ranked: bool) -> None:
    constellation = system.constellation
    _canceller(constellation.axes, ranked, system.users > LANES)(
        lists, filtered, system.tables, constellation.grid, group
    )


def cancel(system: Matched, group: int = 1, order: Planes | Ints | None = None) -> Lists:
    """Slice and cancel `group` users at a time: in `order`, (K, 1) or (K, W), or else strongest output first."""
    lists = np.empty((FIELDS, *system.outputs.shape), np.float32)
    lists[FORCED].fill(0)
    if order is not None:
        lists[ORDER, : len(order)] = order
    _cancel(system, lists, system.outputs, group, order is None)
    return lists


@kernel
def _first_grey_stages(doubt: Planes, offset: int, group: int, points: int) -> tuple[Planes, Ints]:
    """Per column, the step at which its first grey stage starts; and the running total of branches."""
    found = np.empty((2, doubt.shape[1]), np.float32)
    for at in range(0, doubt.shape[1], LANES):
        start, branches = spread(0), spread(0)
        for first in range(0, len(doubt), group):
            combinations = spread(1)
            for step in range(first, min(first + group, len(doubt))):
                combinations = where(load(doubt, (step, at)) < 0, combinations, combinations * points)
            splits = (branches == 0) & (combinations > 1)
            start, branches = where(splits, first + offset, start), where(splits, combinations, branches)
        store(found, (0, at), start)
        store(found, (1, at), branches)
    totals = np.zeros(doubt.shape[1] + 1, np.int64)
    for column in range(doubt.shape[1]):
        totals[column + 1] = totals[column] + int(found[1, column])
    return found[0], totals


@kernel
def _take_columns(target: Planes, source: Planes, columns: Ints) -> None:
    for row in range(len(target)):
        for index in range(len(columns)):
            target[row, index] = source[row, np.uint64(columns[index])]


@kernel
def _open_branches(
    lists: Lists, doubt: Planes, offset: int, group: int, starts: Planes, totals: Ints, points: Planes, begin: int
) -> tuple[Lists, Ints]:
    """Branches from number `begin` on with their forced decisions, and the column that each came from."""
    axes, size = points.shape
    count = min(_BRANCHES_AT_ONCE, totals[-1] - begin)
    branches = np.empty((FIELDS, lists.shape[1], -(-count // BLOCK) * BLOCK), np.float32)
    parents = np.empty(branches.shape[2], np.int64)
    parent = 0
    for branch in range(len(parents)):
        while branch < count and totals[parent + 1] <= begin + branch:
            parent += 1
        parents[branch] = parent
    for row in range(lists.shape[1]):
        for branch in range(len(parents)):  # what was forced at earlier steps stands
            branches[FORCED, row, branch] = lists[FORCED, row, parents[branch]] if row < axes * offset else 0
    for branch in range(count):
        parent = parents[branch]
        combination, first = begin + branch - totals[parent], int(starts[parent])
        for step in range(min(first + group, offset + len(doubt)) - 1, first - 1, -1):
            if doubt[step - offset, parent] >= 0:
                for axis in range(axes):
                    branches[FORCED, axes * step + axis, branch] = points[axis, combination % size]
                combination //= size
    return branches, parents


@inlined
def _is_better(rivals: Lists, rival: int, holders: Lists, holder: int) -> bool:
    """Compares metrics by their difference, to which only users that differ add: a strong user drowns no weak one."""
    change = 0.0
    for row in range(rivals.shape[1]):
        step = rivals[SYMBOLS, row, rival] - holders[SYMBOLS, row, holder]
        change -= step * (rivals[RESIDUAL, row, rival] + holders[RESIDUAL, row, holder])
    return change < 0


@kernel
def keep_better(lists: Lists, rivals: Lists, parents: Ints, first_must_win: int) -> None:
    """Replace each column of `lists` by the rival of least metric among those that name it as their parent.

    Ties go to the earlier list. A column below `first_must_win` competes too; the others hold nothing to keep.
    """
    winner = 0
    for rival in range(len(parents)):
        parent = parents[rival]
        if rival == 0 or parents[rival - 1] != parent or _is_better(rivals, rival, rivals, winner):
            winner = rival
        if rival + 1 < len(parents) and parents[rival + 1] == parent:
            continue
        if parent >= first_must_win or _is_better(rivals, winner, lists, parent):
            for field in range(FIELDS):
                for row in range(lists.shape[1]):
                    lists[field, row, parent] = rivals[field, row, winner]


def keep_better_columns(lists: Lists, rivals: Lists) -> None:
    """Column by column, take the rival if its metric is less."""
    keep_better(lists, rivals, np.arange(lists.shape[2]), lists.shape[2])


def split(
    system: Matched,
    lists: Lists,
    doubt: Planes,
    *,
    offset: int = 0,
    group: int = 1,
    ranked: bool = False,
    watch: BranchWatcher | None = None,
) -> None:
    """At each column's first stage with a grey user, try all points for the grey ones and keep the best branch.

    `doubt` covers the steps from `offset` on.
    """
    points = system.constellation.point_planes
    starts, totals = _first_grey_stages(doubt, offset, group, points.shape[1])
    unseen = 0
    for begin in range(0, totals[-1], _BRANCHES_AT_ONCE):
        branches, parents = _open_branches(lists, doubt, offset, group, starts, totals, points, begin)
        filtered = np.empty(branches.shape[1:], np.float32)
        _take_columns(filtered, system.outputs, parents)
        if not ranked:
            _take_columns(branches[ORDER, : system.users], lists[ORDER], parents)
        _cancel(system, branches, filtered, group, ranked)
        parents = parents[: totals[-1] - begin]  # the rest is filler
        if watch:
            watch(branches, parents)
        keep_better(lists, branches, parents, unseen)
        unseen = int(parents[-1]) + 1
