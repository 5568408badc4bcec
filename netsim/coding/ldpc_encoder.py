"""The encoder of the LDPC codes. ldpc_graph.py explains rows, columns, edges and Z.

Write P^s for the cyclic shift of a column, (P^s c)[i] = c[(i + s) mod Z]. With c_e for the column of an edge e,
each row demands that ⊕_e P^(shift_e) c_e = 0. The columns of parities p_0, p_1, … follow in two steps.

1. In the sum of the four core rows, p_1, p_2 and p_3 cancel, and so do two of the three edges of p_0. With the shift s
   of the third,

       P^s p_0 = ⊕ over the core rows' edges e to message columns of  P^(shift_e) c_e.

2. Taken in order, each row then has one unknown column, whose edge has the shift 0. That column is the sum over the
   row's other edges. The rows 0, 1 and 2 give p_1, p_2 and p_3, row 3 is not needed, and each further row r gives p_r.
"""

import numpy as np

from netsim.coding.base import Bits
from netsim.coding.ldpc_graph import CORE_ROWS, Graph
from netsim.compiled.jit import inlined, kernel


def shift_of_first_parity(graph: Graph) -> int:
    """The shift s that p_0 has in the sum of the core rows."""
    core_edges = slice(graph.row_starts[CORE_ROWS])
    is_to_first_parity = graph.columns[core_edges] == graph.message_columns
    first, second, third = graph.shifts[core_edges][is_to_first_parity]
    return int(first ^ second ^ third)  # two of the three are equal, and cancel


@inlined
def _add_shifted(total: Bits, column: Bits, shift: int) -> None:
    """Add P^shift column to `total`, over GF(2). Unlike a loop with a modulo, two loops over slices vectorise."""
    wrap = len(column) - shift
    start_of_total = total[:wrap]
    end_of_total = total[wrap:]
    start_of_column = column[:shift]
    end_of_column = column[shift:]
    for index in range(wrap):
        start_of_total[index] ^= end_of_column[index]
    for index in range(shift):
        end_of_total[index] ^= start_of_column[index]


@kernel
def encode(bits: Bits, graph: Graph, first_parity_shift: int) -> Bits:
    """Turn messages (blocks, k) into code words (blocks, columns · Z)."""
    row_starts, columns, shifts, z, message_columns = graph
    blocks, k = bits.shape
    rows = len(row_starts) - 1
    words = np.zeros((blocks, message_columns + rows, z), np.uint8)
    for block in range(blocks):
        word = words[block]
        flat_word = word.reshape(-1)
        for index in range(k):
            flat_word[index] = bits[block, index]

        core_sum = np.zeros(z, np.uint8)
        for edge in range(row_starts[CORE_ROWS]):
            if columns[edge] < message_columns:
                _add_shifted(core_sum, word[columns[edge]], shifts[edge])
        _add_shifted(word[message_columns], core_sum, (z - first_parity_shift) % z)

        for row in range(rows):
            if row == CORE_ROWS - 1:
                continue
            parity = row + 1 if row < CORE_ROWS else row
            unknown_column = message_columns + parity
            for edge in range(row_starts[row], row_starts[row + 1]):
                if columns[edge] != unknown_column:
                    _add_shifted(word[unknown_column], word[columns[edge]], shifts[edge])
    return words.reshape(blocks, (message_columns + rows) * z)
