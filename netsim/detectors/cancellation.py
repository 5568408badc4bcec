"""Successive interference cancellation. Every SIC detector is this, with its own order, group size and branching.

The residual starts as the filters' outputs, r = z. The order of deciding has K *positions*, which are cut into
*stages* of `group`. A stage does the following, where C is the coupling (G for matched filters):

1. For each of its positions it picks a user k. That is the next one in a given order or, if the order is *ranked*, the
   undecided user with the largest |r_k|. Under BPSK it is the largest |Re r_k|, which is our choice.
2. It slices that user: u_k = r_k / C_kk and b_k = Q(u_k). A branch (see branching.py) can force another b_k.
3. When all its users are sliced, it cancels them: r_j ← r_j − Σ_k C_jk b_k, for all users j.

The paper cancels in the chips, y ← y − Σ_k h_k b_k, and filters them again. Since r = Hᴴy, that is the same as step 3,
which costs K operations for each user instead of D · K. Under BPSK only Re r is kept, since user k's own symbol adds
nothing to Im r_k.

Each symbol has an order of its own. So a kernel works on a *block* of symbols, one in each lane of a vector, and where
plain code would index by the user, it visits all users and selects by lane.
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
from netsim.detectors.front_end import FilteredSystem, inverse_gain_row
from netsim.detectors.slicing import LevelGrid, nearest_level
from netsim.phy.planes import Ints, Planes

# A candidate list, with the state of its cancellation, is one column of an array that has these fields.
FORCED = 0  # by position and axis: the level that a branch forces, or 0 for none. It is unset in ranked `Lists`.
ORDER = 1  # by position, in the first K rows: the user who is decided
SOFT = 2  # by position and axis: that user's soft estimate u
SYMBOLS = 3  # by user and axis: the decision b, or 0 while the user is undecided
RESIDUAL = 4  # by user and axis: r
FIELDS = 5

Lists = Planes  # (FIELDS, axes · K, W)
Block = Planes  # (FIELDS, axes · K, LANES)

ZERO: Any = np.int64(0)  # for a literal 0, Numba would compile the called function a second time
UNUSED = np.empty((0, 0), np.float32)  # for an array argument that a kernel will not read


class CouplingTables(NamedTuple):
    """The coupling C, arranged so that each lane can look up the entries of its own user.

    A row of `tables` that fits into one vector is looked up by a permutation. Otherwise the rows are *wide*, and the
    entries are first gathered from `transposed` into `gathered`.
    """

    tables: Planes  # as in `FilteredSystem`
    transposed: Planes  # (K, 2 · padded K): row k holds Re C_jk for all j, and then Im C_jk
    gathered: Planes  # (2 · padded K + 1, LANES): working memory, with one such row of `transposed` in each lane


def has_wide_rows(users: int) -> bool:
    """Whether this processor cannot look that many users up by a permutation."""
    return users > LANES or not PERMUTES


def first_kept_field(ranked: bool) -> int:
    """The first of the fields that a kernel copies from its block into `Lists`.

    FORCED is needed later only by MB-MF-SIC, which branches at one position after another and has to repeat its earlier
    choices. Its order is a given one, so with a ranked order the time to copy that field is saved.
    """
    return ORDER if ranked else FORCED


def transposed_tables(system: FilteredSystem) -> Planes:
    """Make `CouplingTables.transposed`."""
    users = system.users
    real_and_imaginary = system.tables[:-1, :users]
    transposed = np.zeros((users, 2, system.tables.shape[1]), np.float32)
    transposed[:, :, :users] = real_and_imaginary.T.reshape(users, 2, users)
    return transposed.reshape(users, -1)


@inlined
def zeroed_scratch(rows: int) -> Planes:
    """Working memory (rows, LANES) that is full of zeros."""
    memory: Planes = scratch(rows)
    for row in range(rows):
        store(memory, (row, 0), 0)
    return memory


@inlined
def _pick_user(block: Block, position: int, users: int, axes: int, ranked: bool) -> tuple[Lanes, Lanes, Lanes]:
    """Step 1: return the user k at this position, Re r_k and Im r_k. With one axis, the last repeats Re r_k."""
    chosen = spread(0) if ranked else load(block, (ORDER, position, 0))
    chosen_real = spread(0)
    chosen_imaginary = spread(0)
    strongest = spread(-1)
    user_in_lanes = spread(0)
    for user in range(users):
        real = load(block, (RESIDUAL, axes * user, 0))
        imaginary = load(block, (RESIDUAL, axes * user + axes - 1, 0))
        if ranked:
            is_undecided = load(block, (SYMBOLS, axes * user, 0)) == 0
            strength = abs(real) if axes == 1 else real * real + imaginary * imaginary
            strength = where(is_undecided, strength, -1)
            is_chosen = strength > strongest
            chosen = where(is_chosen, user_in_lanes, chosen)
            strongest = maximum(strength, strongest)
        else:
            is_chosen = chosen == user_in_lanes
        chosen_real = where(is_chosen, real, chosen_real)
        chosen_imaginary = where(is_chosen, imaginary, chosen_imaginary)
        user_in_lanes = user_in_lanes + 1
    store(block, (ORDER, position, 0), chosen)
    return chosen, chosen_real, chosen_imaginary


@inlined
def _inverse_gain_by_permuting(coupling: CouplingTables, user: Lanes, users: int) -> Lanes:
    """1 / C_kk for each lane's user k."""
    return permute(load(coupling.tables, (inverse_gain_row(users), 0)), user)


@inlined
def _inverse_gain_by_lane(coupling: CouplingTables, user: Lanes, users: int) -> Lanes:
    """1 / C_kk for each lane's user k, where rows are wide."""
    store(coupling.gathered, (0, 0), user)
    for lane in range(LANES):
        user_of_lane = np.uint32(coupling.gathered[0, lane])
        coupling.gathered[0, lane] = coupling.tables[inverse_gain_row(users), user_of_lane]
    return load(coupling.gathered, (0, 0))


@inlined
def _gather_leaks(coupling: CouplingTables, user: Lanes, users: int, axes: int) -> None:
    """Put C_jk, for each lane's user k and all j, into `coupling.gathered`. Only wide rows need this."""
    width = coupling.tables.shape[1]
    for axis in range(axes):
        for start in range(axis * width, axis * width + users, LANES):
            take_rows(coupling.gathered, start, coupling.transposed, user)


@inlined
def _decided_level(block: Block, row: int, grid: LevelGrid) -> Lanes:
    """The level that a branch forces at this position and axis, or else the one nearest to the soft estimate."""
    forced = load(block, (FORCED, row, 0))
    return where(forced == 0, nearest_level(load(block, (SOFT, row, 0)), grid), forced)


@inlined
def _slice_axis(
    block: Block, position: int, axis: int, soft: Lanes, chosen: Lanes, users: int, axes: int, grid: LevelGrid
) -> None:
    """Step 2, on one axis: store the soft estimate under its position, and the decision under the `chosen` user."""
    store(block, (SOFT, axes * position + axis, 0), soft)
    level = _decided_level(block, axes * position + axis, grid)
    user_in_lanes = spread(0)
    for user in range(users):
        row = axes * user + axis
        store(block, (SYMBOLS, row, 0), where(chosen == user_in_lanes, level, load(block, (SYMBOLS, row, 0))))
        user_in_lanes = user_in_lanes + 1


@inlined
def _cancel_user(
    block: Block, position: int, coupling: CouplingTables, users: int, axes: int, wide: bool, grid: LevelGrid
) -> None:
    """Step 3, for the user k at one position: r_j ← r_j − C_jk b_k, for all users j."""
    cancelled = load(block, (ORDER, position, 0))
    width = coupling.tables.shape[1]
    symbol_real = _decided_level(block, axes * position, grid)
    symbol_imaginary = _decided_level(block, axes * position + axes - 1, grid)
    for user in range(users):
        row = axes * user
        leak_real = load(coupling.gathered, (user, 0)) if wide else permute(load(coupling.tables, (user, 0)), cancelled)
        if axes == 1:
            store(block, (RESIDUAL, row, 0), load(block, (RESIDUAL, row, 0)) - leak_real * symbol_real)
        else:
            if wide:
                leak_imaginary = load(coupling.gathered, (width + user, 0))
            else:
                leak_imaginary = permute(load(coupling.tables, (users + user, 0)), cancelled)
            product_real = leak_real * symbol_real - leak_imaginary * symbol_imaginary
            product_imaginary = leak_real * symbol_imaginary + leak_imaginary * symbol_real
            store(block, (RESIDUAL, row, 0), load(block, (RESIDUAL, row, 0)) - product_real)
            store(block, (RESIDUAL, row + 1, 0), load(block, (RESIDUAL, row + 1, 0)) - product_imaginary)


def named_for(function: Any, *constants: object) -> Any:
    """Add to a closure's name the constants that it is compiled for.

    The name becomes the linker's symbol, which has to differ between closures that are loaded from the cache.
    """
    function.__qualname__ = "_".join(map(str, (function.__name__, *constants)))
    return function


@functools.cache
def stage_runner(axes: int, ranked: bool, wide: bool) -> Any:
    """Make `run_stages` with these three as constants, so that the compiler drops their tests from the inner loops."""

    def run_stages(block: Block, coupling: CouplingTables, grid: LevelGrid, group: int, start: int, stop: int) -> None:
        """Run the stages that begin at the positions from `start` up to, but not including, `stop`."""
        users = len(coupling.tables) // 2
        for first_position in range(start, stop, group):
            stage = range(first_position, min(first_position + group, users))
            for position in stage:
                chosen, real, imaginary = _pick_user(block, position, users, axes, ranked)
                if wide:
                    inverse_gain = _inverse_gain_by_lane(coupling, chosen, users)
                else:
                    inverse_gain = _inverse_gain_by_permuting(coupling, chosen, users)
                for axis in range(axes):
                    residual = real if axis == 0 else imaginary
                    _slice_axis(block, position, axis, residual * inverse_gain, chosen, users, axes, grid)
            for position in stage:
                if wide:
                    _gather_leaks(coupling, load(block, (ORDER, position, 0)), users, axes)
                _cancel_user(block, position, coupling, users, axes, wide, grid)

    return subroutine(named_for(run_stages, axes, ranked, wide))


@functools.cache
def _cancellation_kernel(axes: int, ranked: bool, wide: bool) -> Any:
    run_stages = stage_runner(axes, ranked, wide)
    first_field = first_kept_field(ranked)

    def cancel_columns(
        outputs: Planes, tables: Planes, transposed: Planes, grid: LevelGrid, group: int, order: Planes
    ) -> Lists:
        rows, width = outputs.shape
        users = rows // axes
        coupling = CouplingTables(tables, transposed, scratch(transposed.shape[1] + 1))
        lists = np.empty((FIELDS, rows, width), np.float32)
        block = zeroed_scratch(FIELDS * rows).reshape(FIELDS, rows, LANES)
        for column in range(0, width, LANES):
            for row in range(rows):
                store(block, (RESIDUAL, row, 0), load(outputs, (row, column)))
                store(block, (SYMBOLS, row, 0), 0)
            if not ranked:
                for position in range(users):
                    store(block, (ORDER, position, 0), load(order, (position, column)))
            run_stages(block, coupling, grid, group, ZERO, users)
            for row in range(rows * first_field, rows * FIELDS):  # rows run on from one field into the next
                store(lists, (0, row, column), load(block, (0, row, 0)))
        return lists

    return kernel(named_for(cancel_columns, axes, ranked, wide))


def cancel(system: FilteredSystem, group: int = 1, order: Planes | Ints | None = None) -> Lists:
    """Decide all users in stages of `group`, without branching, and return each symbol's list.

    `order` names the user at each position: (K, 1) for all symbols alike, or (K, W). If it is None, users are ranked.
    """
    if order is None:
        order_by_column = UNUSED
    else:
        shape = (len(order), system.outputs.shape[1])
        order_by_column = np.broadcast_to(order, shape).astype(np.float32, order="C")
    ranked = order is None
    wide = has_wide_rows(system.users)
    transposed = transposed_tables(system) if wide else UNUSED
    cancel_columns = _cancellation_kernel(system.constellation.axes, ranked, wide)
    grid = system.constellation.grid
    lists: Lists = cancel_columns(system.outputs, system.tables, transposed, grid, group, order_by_column)
    return lists
