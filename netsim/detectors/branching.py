"""The branches of GL-SIC and MB-MF-SIC: at a grey user, try every point, finish each branch, and keep the best.

This is the case "decision unreliable" in Section III-A of the paper. It starts from the list that plain cancellation
(cancellation.py) has found for a symbol, and does this:

1. Find the *split*, which is the first stage with a grey user. Say that it has n_q grey users. A symbol without a
   split keeps its list.
2. Run the stages before the split. Their result is the *trunk*, which all branches share (the paper's s_pre).
3. Open one branch for each of the N_c^n_q ways to give the grey users constellation points (s_q). The other users of
   that stage are sliced (s_p).
4. In each branch, run the remaining stages on its own residual, without splitting again (s_next).
5. Keep the list b with the least metric ‖y − H b‖². This is the paper's ML rule.

The `squared_distances` here come from `GreyDetector.grey_squared_distances`, with a row for each position in the order
of deciding. They are `RELIABLE` where a user is not grey.
"""

import functools
from typing import Any

import numpy as np

from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import LANES, Lanes, any_of, load, scratch, spread, store, where
from netsim.detectors.cancellation import (
    FIELDS,
    FORCED,
    ORDER,
    RESIDUAL,
    SYMBOLS,
    UNUSED,
    ZERO,
    Block,
    CouplingTables,
    Lists,
    first_kept_field,
    has_wide_rows,
    named_for,
    stage_runner,
    transposed_tables,
    zeroed_scratch,
)
from netsim.detectors.front_end import FilteredSystem
from netsim.detectors.slicing import RELIABLE, LevelGrid
from netsim.phy.planes import Floats, Ints, Planes

# The rows of `splits`, (2, W), which describes each symbol's split.
_FIRST_POSITION = 0  # the position at which its stage begins
_GREY_USERS = 1  # n_q, or 0 if the symbol has no split

# The blocks in the working memory of `branch_columns`.
_TRUNK = 0
_BRANCH = 1
_BEST = 2
_SPARE = 3
_BLOCKS = 4

# The spare block holds no list. In place of its first two fields it has these, each of which uses one row.
_BRANCH_COUNTS = 0  # the number of branches of each lane's symbol
_WORK = 1  # the working memory of `_take_if_better`


@inlined
def _sort_key(first_position: float, grey_users: float, positions: int, offset: int) -> int:
    return int(grey_users * positions + first_position) - offset


@kernel
def _find_splits(squared_distances: Planes, offset: int, group: int) -> tuple[Planes, Ints]:
    """Step 1: return `splits`, and the columns that have one. `squared_distances` begins at position `offset`."""
    positions, width = squared_distances.shape
    splits = np.empty((2, width), np.float32)
    for column in range(0, width, LANES):
        first_position = spread(offset)
        grey_users = spread(0)
        for stage_start in range(0, positions, group):
            grey_in_stage = spread(0)
            for position in range(stage_start, min(stage_start + group, positions)):
                is_reliable = load(squared_distances, (position, column)) == RELIABLE
                grey_in_stage = grey_in_stage + where(is_reliable, 0, 1)
            splits_here = (grey_users == 0) & (grey_in_stage > 0)
            first_position = where(splits_here, stage_start + offset, first_position)
            grey_users = where(splits_here, grey_in_stage, grey_users)
        store(splits, (_FIRST_POSITION, column), first_position)
        store(splits, (_GREY_USERS, column), grey_users)

    # A block takes as long as its slowest lane. So a counting sort brings together the columns with equal splits.
    next_place = np.zeros((group + 1) * positions + 1, np.int64)
    for column in range(width):
        if splits[_GREY_USERS, column] > 0:
            key = _sort_key(splits[_FIRST_POSITION, column], splits[_GREY_USERS, column], positions, offset)
            next_place[key + 1] += 1
    for key in range(1, len(next_place)):
        next_place[key] += next_place[key - 1]
    columns = np.empty(next_place[-1], np.int64)
    for column in range(width):
        if splits[_GREY_USERS, column] > 0:
            key = _sort_key(splits[_FIRST_POSITION, column], splits[_GREY_USERS, column], positions, offset)
            columns[next_place[key]] = column
            next_place[key] += 1
    return splits, columns


@inlined
def _copy_block(target: Block, source: Block) -> None:
    for row in range(FIELDS * source.shape[1]):  # rows run on from one field into the next
        store(target, (0, row, 0), load(source, (0, row, 0)))


@inlined
def _bits_per_point(points: Planes) -> int:
    """log₂ N_c, for the points (axes, N_c) of BPSK, QPSK or 16-QAM."""
    if points.shape[1] == 2:
        return 1
    if points.shape[1] == 4:
        return 2
    return 4


@inlined
def _force_points(
    block: Block,
    lane: int,
    number: int,
    squared_distances: Planes,
    column: int,
    first_position: int,
    group: int,
    offset: int,
    points: Planes,
) -> None:
    """Step 3, in one lane: force the points of branch `number` on the grey users of the stage at `first_position`.

    Written in base N_c, the number has one digit for each grey user, and that digit is the index of the user's point.
    """
    axes, point_count = points.shape
    last_position = min(first_position + group, offset + len(squared_distances)) - 1
    for position in range(last_position, first_position - 1, -1):
        is_grey = squared_distances[position - offset, column] > RELIABLE
        if is_grey:
            last_digit = number & (point_count - 1)
            for axis in range(axes):
                block[FORCED, axes * position + axis, lane] = points[axis, last_digit]
            number >>= _bits_per_point(points)


@inlined
def _take_if_better(best: Lists, rival: Lists, column: int, eligible: Lanes, changes: Floats, work: Planes) -> None:
    """Step 5: replace the best list b by its rival b', in the lanes where `eligible` is positive and b' is better.

    With their residuals r and r', the metrics differ by −(b' − b)ᵀ(r' + r). Only users on whom the lists disagree add
    to that sum, so a weak user is not lost in the rounding of a strong one. In a tie, the best list stays.

    This covers the LANES columns from `column` on. `changes` (LANES,) and `work` (1, LANES) are working memory.
    """
    for lane in range(LANES):
        changes[lane] = 0
    for row in range(best.shape[1]):
        difference = load(rival, (SYMBOLS, row, column)) - load(best, (SYMBOLS, row, column))
        both_residuals = load(rival, (RESIDUAL, row, column)) + load(best, (RESIDUAL, row, column))
        store(work, (0, 0), difference * both_residuals)
        for lane in range(LANES):  # the sum is in float64, which lanes cannot hold
            changes[lane] -= work[0, lane]
    for lane in range(LANES):
        work[0, lane] = changes[lane] < 0  # stored as 1 or 0
    wins = (load(work, (0, 0)) > 0) & (eligible > 0)
    if any_of(wins):
        for row in range(FIELDS * best.shape[1]):  # rows run on from one field into the next
            store(best, (0, row, column), where(wins, load(rival, (0, row, column)), load(best, (0, row, column))))


@functools.cache
def _branching_kernel(axes: int, ranked: bool, wide: bool) -> Any:
    run_stages = stage_runner(axes, ranked, wide)
    first_field = first_kept_field(ranked)

    def branch_columns(
        outputs: Planes,
        tables: Planes,
        transposed: Planes,
        grid: LevelGrid,
        points: Planes,
        group: int,
        offset: int,
        squared_distances: Planes,
        splits: Planes,
        columns: Ints,
        lists: Planes,
        recorded: Planes,
    ) -> None:
        """Do steps 2 to 5 for these `columns`, and write the winners into `lists`.

        The first lane's finished branches go into the columns of `recorded`, if it has any. Both arrays have their
        fields one under the other, in FIELDS · axes · K rows.
        """
        rows = len(outputs)
        users = len(tables) // 2
        block_rows = FIELDS * rows
        coupling = CouplingTables(tables, transposed, scratch(transposed.shape[1] + 1))
        changes = np.empty(LANES)
        memory = zeroed_scratch(_BLOCKS * block_rows)
        blocks = memory.reshape(_BLOCKS, FIELDS, rows, LANES)
        trunk = blocks[_TRUNK]
        branch = blocks[_BRANCH]
        best = blocks[_BEST]
        branch_counts = blocks[_SPARE, _BRANCH_COUNTS]
        work = blocks[_SPARE, _WORK]

        for begin in range(0, len(columns), LANES):
            # Give each lane one symbol, with nobody decided yet.
            lanes_used = min(LANES, len(columns) - begin)
            earliest_split = users
            most_branches = 0
            for lane in range(lanes_used):
                column = columns[begin + lane]
                branch_count = 1 << (int(splits[_GREY_USERS, column]) * _bits_per_point(points))
                branch_counts[0, lane] = branch_count
                most_branches = max(most_branches, branch_count)
                earliest_split = min(earliest_split, int(splits[_FIRST_POSITION, column]))
                for row in range(rows):
                    trunk[RESIDUAL, row, lane] = outputs[row, column]
                if not ranked:
                    for row in range(rows):  # the order stays, and so does what was forced before `offset`
                        trunk[FORCED, row, lane] = lists[FORCED * rows + row, column] if row < axes * offset else 0
                        trunk[ORDER, row, lane] = lists[ORDER * rows + row, column]
            for row in range(rows):
                store(trunk, (SYMBOLS, row, 0), 0)

            # Step 2. A lane that splits later than the earliest repeats the rest of its trunk in every branch.
            run_stages(trunk, coupling, grid, group, ZERO, earliest_split)

            # Steps 3 to 5.
            for number in range(most_branches):
                _copy_block(branch, trunk)
                for lane in range(lanes_used):
                    column = columns[begin + lane]
                    first_position = int(splits[_FIRST_POSITION, column])
                    _force_points(
                        branch, lane, number, squared_distances, column, first_position, group, offset, points
                    )
                run_stages(branch, coupling, grid, group, earliest_split, users)
                if number == 0:
                    _copy_block(best, branch)
                else:
                    branches_left = load(branch_counts, (0, 0)) - number
                    _take_if_better(best, branch, ZERO, branches_left, changes, work)
                if number < recorded.shape[1]:
                    for row in range(block_rows):
                        recorded[row, number] = memory[_BRANCH * block_rows + row, 0]

            # Write the winners back. Unsigned indices spare Numba its test for negative ones.
            for row in range(rows * first_field, block_rows):
                best_row = np.uint64(_BEST * block_rows + row)
                for lane in range(lanes_used):
                    lists[np.uint64(row), np.uint64(columns[begin + lane])] = memory[best_row, lane]

    return kernel(named_for(branch_columns, axes, ranked, wide))


def keep_best_branches(
    system: FilteredSystem,
    lists: Lists,
    squared_distances: Planes,
    *,
    offset: int = 0,
    group: int = 1,
    ranked: bool = False,
    recorded: Planes = UNUSED,
) -> None:
    """Replace the list of each symbol that has a grey user by the best of its branches.

    `lists` comes from `cancel`, with the same `group` and kind of order. `squared_distances` is (positions, W), and
    covers the positions from `offset` on. Only `all_branches` has a use for `recorded`.
    """
    splits, columns = _find_splits(squared_distances, offset, group)
    wide = has_wide_rows(system.users)
    branch_columns = _branching_kernel(system.constellation.axes, ranked, wide)
    branch_columns(
        outputs=system.outputs,
        tables=system.tables,
        transposed=transposed_tables(system) if wide else UNUSED,
        grid=system.constellation.grid,
        points=system.constellation.point_planes,
        group=group,
        offset=offset,
        squared_distances=squared_distances,
        splits=splits,
        columns=columns,
        lists=lists.reshape(-1, lists.shape[2]),
        recorded=recorded,
    )


def all_branches(
    system: FilteredSystem, lists: Lists, squared_distances: Planes, *, column: int, group: int, ranked: bool
) -> Lists:
    """The finished branches that `keep_best_branches` would weigh for one symbol, (FIELDS, axes · K, branches)."""
    # If no other symbol is grey, this one runs in the first lane, which is the lane that the kernel records.
    alone = np.full_like(squared_distances, RELIABLE)
    alone[:, column] = squared_distances[:, column]
    splits, _ = _find_splits(alone, 0, group)
    grey_users = int(splits[_GREY_USERS, column])
    count = len(system.constellation.points) ** grey_users if grey_users else 0

    rows = lists.shape[1]
    recorded = np.empty((FIELDS * rows, count), np.float32)
    keep_best_branches(system, lists.copy(), alone, group=group, ranked=ranked, recorded=recorded)
    return recorded.reshape(FIELDS, rows, count)


@kernel
def keep_better_lists(lists: Lists, rivals: Lists) -> None:
    """Replace each symbol's list by its rival, where the rival has the lower metric."""
    changes = np.empty(LANES)
    work = scratch(1)
    for column in range(0, lists.shape[2], LANES):
        _take_if_better(lists, rivals, column, spread(1), changes, work)
