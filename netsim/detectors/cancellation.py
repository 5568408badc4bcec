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
ZERO: Any = np.int64(0)  # Numba would compile a helper once more for a literal 0
NOTHING = np.empty((0, 0), np.float32)
Lists = Planes
Block = Planes  # (FIELDS, axes · K, LANES)


class Couplings(NamedTuple):
    """`Matched.tables`, and what looking things up in them needs where a row is *wide*: too long to permute."""

    tables: Planes
    by_member: Planes  # their transpose, (K, 2 · padded K)
    found: Planes


@inlined
def zeros(rows: int) -> Planes:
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


def named_for(function: Any, *constants: object) -> Any:
    """The name becomes the linker's symbol, which has to differ between closures that are loaded from the cache."""
    function.__qualname__ = "_".join(map(str, (function.__name__, *constants)))
    return function


@functools.cache
def stage_runner(axes: int, ranked: bool, wide: bool) -> Any:
    """With these three as constants, which takes every branch out of the inner loops."""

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

    return subroutine(named_for(run_stages, axes, ranked, wide))


@functools.cache
def _canceller(axes: int, ranked: bool, wide: bool) -> Any:
    stages = stage_runner(axes, ranked, wide)

    def cancel_columns(
        outputs: Planes, tables: Planes, by_member: Planes, grid: Grid, group: int, order: Planes
    ) -> Lists:
        (rows, width), known = outputs.shape, Couplings(tables, by_member, scratch(by_member.shape[1] + 1))
        lists, block = np.empty((FIELDS, rows, width), np.float32), zeros(FIELDS * rows).reshape(FIELDS, rows, LANES)
        for at in range(0, width, LANES):
            for row in range(rows):
                store(block, (RESIDUAL, row, 0), load(outputs, (row, at)))
                store(block, (SYMBOLS, row, 0), 0)
            for step in range(0 if ranked else rows // axes):
                store(block, (ORDER, step, 0), load(order, (step, at)))
            stages(block, known, grid, group, ZERO, rows // axes)
            for row in range(rows * (ORDER if ranked else FORCED), rows * FIELDS):
                store(lists, (0, row, at), load(block, (0, row, 0)))
        return lists

    return kernel(named_for(cancel_columns, axes, ranked, wide))


def prepared(system: Matched, ranked: bool, group: int) -> tuple[tuple[int, bool, bool], tuple[Any, ...]]:
    """The constants of the kernel for this system, and the arguments that it starts with."""
    tables, users, by_member = system.tables, system.users, NOTHING
    if wide := users > LANES or not PERMUTES:
        by_member = np.zeros((users, 2, tables.shape[1]), np.float32)
        by_member[:, :, :users] = tables[:-1, :users].T.reshape(users, 2, users)
        by_member = by_member.reshape(users, -1)
    constellation = system.constellation
    return (constellation.axes, ranked, wide), (system.outputs, tables, by_member, constellation.grid, group)


def cancel(system: Matched, group: int = 1, order: Planes | Ints | None = None) -> Lists:
    """Slice and cancel `group` users at a time: in `order`, (K, 1) or (K, W), or else strongest output first."""
    constants, arguments = prepared(system, order is None, group)
    given = NOTHING
    if order is not None:
        given = np.broadcast_to(order, (len(order), system.outputs.shape[1])).astype(np.float32, order="C")
    return _canceller(*constants)(*arguments, given)  # type: ignore[no-any-return]
