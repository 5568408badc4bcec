"""The layered offset min-sum decoder of the LDPC codes. ldpc_graph.py explains rows, columns, edges and Z.

Each bit v has a *belief* L_v, which starts as its LLR and ends as its posterior. Each check c has a *message* R_cv for
each of its bits, which starts as 0. An iteration takes the rows in turn, and for each check of a row it sets

    Q_cv = L_v − R_cv                                                       the belief without this check,
    R_cv = Π_w sign(Q_cw) · max(min_w |Q_cw| − offset, 0)                   over the check's other bits w ≠ v,
    L_v  = Q_cv + R_cv.

It stops when the signs of the beliefs meet all checks, and no message bit is *blank*, which means that its belief is 0.

The lanes of a vector hold neighbouring checks of one row, so each block is decoded alone and stops on its own. These
checks need a column's beliefs in a cyclically shifted order. To make that a plain load, a column is stored twice in a
row, and in the rotation that the last edge wanted:

    beliefs[column, i] = L[column, (i + rotations[column]) mod Z]     for i below 2Z.
"""

import numpy as np

from netsim.coding.base import LARGEST_DECODER_LLR
from netsim.coding.ldpc_graph import CORE_ROWS, Graph
from netsim.coding.llr_range import INFINITE, saturated
from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import LANES, any_of, flipped_by, load, maximum, minimum, scratch, spread, store, where
from netsim.phy.planes import Ints, Mask, Planes

# All messages of a check follow from three numbers, which `_update_row` keeps in these rows of its `summary`.
_SUMMARY_ROWS = 3
_LEAST_SIZE = 0  # the least |Q|
_TO_OTHER_BITS = 1  # max(least |Q| − offset, 0), times the signs of all Q
_TO_WEAKEST_BIT = 2  # the same from the second least |Q|, for the bit that has the least


@inlined
def _start_of_beliefs(graph: Graph, rotations: Ints, edge: int) -> int:
    """The index in beliefs[column] of the bit that this edge joins to check 0. Those of the other checks follow it."""
    start = graph.shifts[edge] - rotations[graph.columns[edge]]
    return start + graph.z if start < 0 else start


@inlined
def _update_row(
    graph: Graph,
    row: int,
    offset: float,
    beliefs: Planes,
    rotations: Ints,
    messages: Planes,
    summary: Planes,
    starts: Ints,
) -> None:
    """Renew the messages of the Z checks of one row, and the beliefs of their bits.

    Z checks take up V vectors. `messages` is (edges · V, LANES). `summary` (3V, LANES) and `starts`, with a place for
    each edge of the row, are only room to work in.
    """
    first_edge = graph.row_starts[row]
    end_edge = graph.row_starts[row + 1]
    vectors = len(summary) // _SUMMARY_ROWS
    for edge in range(first_edge, end_edge):
        starts[edge - first_edge] = _start_of_beliefs(graph, rotations, edge)
        rotations[graph.columns[edge]] = graph.shifts[edge]  # as the second pass will store the beliefs

    # The first pass puts Q in the place of R, and finds each check's two least |Q| and its product of signs.
    for vector in range(vectors):
        least = spread(INFINITE)
        second_least = spread(INFINITE)
        sign = spread(1)
        for edge in range(first_edge, end_edge):
            belief = load(beliefs, (graph.columns[edge], starts[edge - first_edge] + vector * LANES))
            q = belief - load(messages, (edge * vectors + vector, 0))
            store(messages, (edge * vectors + vector, 0), q)
            second_least = minimum(second_least, maximum(least, abs(q)))
            least = minimum(least, abs(q))
            sign = flipped_by(sign, q)
        to_other_bits = flipped_by(saturated(maximum(least - offset, spread(0))), sign)
        to_weakest_bit = flipped_by(saturated(maximum(second_least - offset, spread(0))), sign)
        store(summary, (_SUMMARY_ROWS * vector + _LEAST_SIZE, 0), least)
        store(summary, (_SUMMARY_ROWS * vector + _TO_OTHER_BITS, 0), to_other_bits)
        store(summary, (_SUMMARY_ROWS * vector + _TO_WEAKEST_BIT, 0), to_weakest_bit)

    # The second pass finds R and L. The last vector's lanes beyond Z are meaningless, and spill into the start of the
    # column's second copy. So this pass runs backwards, and overwrites them.
    for vector in range(vectors - 1, -1, -1):
        least = load(summary, (_SUMMARY_ROWS * vector + _LEAST_SIZE, 0))
        to_other_bits = load(summary, (_SUMMARY_ROWS * vector + _TO_OTHER_BITS, 0))
        to_weakest_bit = load(summary, (_SUMMARY_ROWS * vector + _TO_WEAKEST_BIT, 0))
        for edge in range(first_edge, end_edge):
            q = load(messages, (edge * vectors + vector, 0))
            with_all_signs = where(abs(q) == least, to_weakest_bit, to_other_bits)
            message = flipped_by(with_all_signs, q)  # this takes the bit's own sign out of the product
            store(messages, (edge * vectors + vector, 0), message)
            belief = q + message
            store(beliefs, (graph.columns[edge], vector * LANES), belief)
            store(beliefs, (graph.columns[edge], graph.z + vector * LANES), belief)


@inlined
def _breaks_a_check(
    graph: Graph, rows: int, beliefs: Planes, rotations: Ints, lane_numbers: Planes, excuse_blanks: bool
) -> bool:
    """Whether the signs of the beliefs break any check in the first `rows` rows.

    A blank counts as the bit 0. With `excuse_blanks`, a check that has a blank is never broken.
    """
    for row in range(rows):
        for first_check in range(0, graph.z, LANES):
            sign = spread(1)
            for edge in range(graph.row_starts[row], graph.row_starts[row + 1]):
                start = _start_of_beliefs(graph, rotations, edge)
                belief = load(beliefs, (graph.columns[edge], start + first_check))
                sign = flipped_by(sign, belief)
                if excuse_blanks:
                    sign = where(belief == 0, 0, sign)
            is_below_z = load(lane_numbers, (0, 0)) < graph.z - first_check
            if any_of((sign < 0) & is_below_z):
                return True
    return False


@inlined
def _has_blank_message_bit(graph: Graph, beliefs: Planes, lane_numbers: Planes) -> bool:
    for column in range(graph.message_columns):
        for first_bit in range(0, graph.z, LANES):
            is_blank = load(beliefs, (column, first_bit)) == 0
            is_below_z = load(lane_numbers, (0, 0)) < graph.z - first_bit
            if any_of(is_blank & is_below_z):
                return True
    return False


@inlined
def _useful_rows(graph: Graph, llrs: Planes) -> int:
    """How many rows are worth decoding. A row beyond the core can tell nothing if its own parities were not sent."""
    last_heard = len(llrs) - 1
    while last_heard > 0 and llrs[last_heard] == 0:
        last_heard -= 1
    last_column = last_heard // graph.z
    return max(last_column - graph.message_columns + 1, CORE_ROWS)


@inlined
def _start_beliefs(graph: Graph, rows: int, k: int, llrs: Planes, beliefs: Planes, rotations: Ints) -> None:
    """Set the beliefs to one block's LLRs, in the columns that the first `rows` rows use."""
    z = graph.z
    for column in range(graph.message_columns + rows):
        column_llrs = llrs[column * z : column * z + z]
        first_copy = beliefs[column]
        second_copy = beliefs[column, z:]
        for index in range(z):
            llr = min(max(column_llrs[index], np.float32(-LARGEST_DECODER_LLR)), np.float32(LARGEST_DECODER_LLR))
            first_copy[index] = llr
            second_copy[index] = llr
        if column < graph.message_columns:
            for index in range(max(k - column * z, 0), z):  # filler is known to be 0
                first_copy[index] = INFINITE
                second_copy[index] = INFINITE
        rotations[column] = 0


@inlined
def _copy_beliefs(graph: Graph, rows: int, beliefs: Planes, rotations: Ints, posterior: Planes) -> None:
    """Write the beliefs to one block's `posterior`, in the order of the code word."""
    z = graph.z
    for column in range(graph.message_columns + rows):
        column_posterior = posterior[column * z : column * z + z]
        unrotated = beliefs[column, (z - rotations[column]) % z :]
        for index in range(z):
            column_posterior[index] = unrotated[index]


@kernel
def decode(
    blocks: Planes, graph: Graph, k: int, iterations: int, offset: float, only_fill_blanks: bool
) -> tuple[Planes, Mask, Mask]:
    """Decode the LLRs (blocks, columns · Z) of code words with k message bits.

    With `only_fill_blanks`, it gives a block up as soon as its beliefs contradict a check, which means that they break
    one that has no blank.

    Returns
    -------
    posterior : (blocks, columns · Z)
        The final beliefs. They are 0 in the columns of parities beyond the core and the last one that was sent.
    contradicted : (blocks,)
        Whether the final beliefs contradict a check.
    has_blank : (blocks,)
        Whether a message bit is still blank.
    """
    posterior = np.zeros_like(blocks)
    contradicted = np.zeros(len(blocks), np.bool_)
    has_blank = np.zeros(len(blocks), np.bool_)

    columns = blocks.shape[1] // graph.z
    vectors = (graph.z + LANES - 1) // LANES  # for Z checks or bits
    vectors_per_column = 2 * vectors + 1  # for two copies, and for what is read or written beyond their end
    beliefs = scratch(columns * vectors_per_column).reshape(columns, vectors_per_column * LANES)
    beliefs.fill(0)
    rotations = np.empty(columns, np.int64)
    messages = scratch(len(graph.columns) * vectors)
    summary = scratch(_SUMMARY_ROWS * vectors)
    starts = np.empty(columns, np.int64)
    lane_numbers = scratch(1)
    for lane in range(LANES):
        lane_numbers[0, lane] = lane

    for block in range(len(blocks)):
        rows = _useful_rows(graph, blocks[block])
        _start_beliefs(graph, rows, k, blocks[block], beliefs, rotations)
        messages[: graph.row_starts[rows] * vectors].fill(0)

        is_solved = False
        for _ in range(iterations):
            for row in range(rows):
                _update_row(graph, row, offset, beliefs, rotations, messages, summary, starts)
            if _breaks_a_check(graph, rows, beliefs, rotations, lane_numbers, excuse_blanks=only_fill_blanks):
                if only_fill_blanks:
                    break
            elif not _has_blank_message_bit(graph, beliefs, lane_numbers):  # blanks can meet every check by luck
                is_solved = True
                break

        if not is_solved:
            contradicted[block] = _breaks_a_check(graph, rows, beliefs, rotations, lane_numbers, excuse_blanks=True)
            has_blank[block] = _has_blank_message_bit(graph, beliefs, lane_numbers)
        _copy_beliefs(graph, rows, beliefs, rotations, posterior[block])
    return posterior, contradicted, has_blank
