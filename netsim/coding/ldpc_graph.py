"""The parity checks of 5G NR's LDPC codes (3GPP TS 38.212), which come from lifting one of two base graphs.

Lifting by the size Z turns each column of the base graph into Z bits, and each row into Z checks. An *edge* e joins a
row to a column with a cyclic shift. Check i of a row demands of the code word c that

    ⊕ over the row's edges e of  c[column_e, (i + shift_e) mod Z]  =  0.

The first columns hold the message, followed by *filler* bits, which are 0. Then come four columns of parities for the
four *core* rows, and one more column of parities for each further row. A code word is these columns, one after another.
"""

from typing import NamedTuple

import numpy as np

from netsim.coding.standard_tables import standard_table
from netsim.phy.planes import Ints

CORE_ROWS = 4

# The standard's lifting sizes are Z = a · 2^j. Each factor a has its own set of shifts, in this order.
_LIFTING_FACTORS = (2, 3, 5, 7, 9, 11, 13, 15)
_LARGEST_LIFTING = 384


class BaseGraph(NamedTuple):
    """One of the standard's two base graphs."""

    table: str  # the name of its file in tables/
    message_columns: int

    @property
    def longest_message(self) -> int:
        return self.message_columns * _LARGEST_LIFTING


_BASE_GRAPH_1 = BaseGraph(table="nr-base-graph-1", message_columns=22)
_BASE_GRAPH_2 = BaseGraph(table="nr-base-graph-2", message_columns=10)


class Graph(NamedTuple):
    """A lifted base graph. Its edges are numbered row by row."""

    row_starts: Ints  # (rows + 1,): each row's first edge, and at the end the number of edges
    columns: Ints  # (edges,)
    shifts: Ints  # (edges,), each below Z
    z: int
    message_columns: int  # this is also the number of the first column of parities


class _Lifting(NamedTuple):
    z: int
    shift_set: int  # which of an edge's eight shifts applies


def base_graph_for(k: int, n: int) -> BaseGraph:
    """The base graph for k bits in n. By the standard's thresholds, short messages and low rates get graph 2."""
    rate = k / n
    if k <= 292 or (k <= 3824 and rate <= 0.67) or rate <= 0.25:
        return _BASE_GRAPH_2
    return _BASE_GRAPH_1


def lift(base_graph: BaseGraph, k: int) -> Graph:
    """The base graph, lifted by the smallest size that has room for k message bits."""
    columns_to_fill = _columns_to_fill(base_graph, k)
    lifting = min(lifting for lifting in _liftings() if columns_to_fill * lifting.z >= k)

    row_starts = [0]
    columns = []
    shifts = []
    for row in standard_table(base_graph.table):
        for column, shift_by_set in row.items():
            columns.append(column)
            shifts.append(shift_by_set[lifting.shift_set] % lifting.z)
        row_starts.append(len(columns))
    return Graph(
        row_starts=np.array(row_starts),
        columns=np.array(columns),
        shifts=np.array(shifts),
        z=lifting.z,
        message_columns=base_graph.message_columns,
    )


def _columns_to_fill(base_graph: BaseGraph, k: int) -> int:
    """The standard's K_b: the number of columns that the message has to fit in. The others hold only filler."""
    if base_graph == _BASE_GRAPH_1 or k > 640:
        return base_graph.message_columns
    if k > 560:
        return 9
    if k > 192:
        return 8
    return 6


def _liftings() -> list[_Lifting]:
    liftings = []
    for shift_set, factor in enumerate(_LIFTING_FACTORS):
        z = factor
        while z <= _LARGEST_LIFTING:
            liftings.append(_Lifting(z, shift_set))
            z *= 2
    return liftings
