"""The LDPC codes of 5G NR (3GPP TS 38.212), and a layered min-sum decoder.

A word is `columns` groups of Z bits: the message and its filler, four groups of core parities, then one group for each
further row of the base graph. The decoder's lanes are neighbouring checks of one row, so each block stops on its own.
"""

import functools
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from netsim.coding.base import SUREST, Bits, Codec, Decoded, RatedCode, Split, standard_table
from netsim.coding.lanes import NEVER, bounded
from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import LANES, any_of, flipped_by, load, maximum, minimum, scratch, spread, store, where
from netsim.phy.planes import Ints, Mask, Planes

_CORE = 4
_LONGEST, _MESSAGE_COLUMNS = {1: 8448, 2: 3840}, {1: 22, 2: 10}
_LIFTINGS = sorted(
    (a << j, index) for index, a in enumerate((2, 3, 5, 7, 9, 11, 13, 15)) for j in range(8) if a << j <= 384
)


class _Graph(NamedTuple):
    """Edge e joins bit (i + shifts[e]) mod Z of group columns[e] to check i of its row."""

    starts: Ints  # each row's first edge
    columns: Ints
    shifts: Ints
    z: int
    message_columns: int


@inlined
def _add_shifted(total: Bits, group: Bits, shift: int) -> None:
    wrap = len(group) - shift
    head, tail, start, rest = total[:wrap], total[wrap:], group[:shift], group[shift:]
    for index in range(wrap):
        head[index] ^= rest[index]
    for index in range(shift):
        tail[index] ^= start[index]


@kernel
def _encode(bits: Bits, graph: _Graph, core_shift: int) -> Bits:
    """Summing the core rows leaves the first parity group alone, shifted. Each row after that has one unknown group."""
    starts, columns, shifts, z, first_parity = graph
    words = np.zeros((len(bits), first_parity + len(starts) - 1, z), np.uint8)
    for block in range(len(bits)):
        word, total = words[block], np.zeros(z, np.uint8)
        message = word.reshape(-1)
        for index in range(bits.shape[1]):
            message[index] = bits[block, index]
        for edge in range(starts[_CORE]):
            if columns[edge] < first_parity:
                _add_shifted(total, word[columns[edge]], shifts[edge])
        _add_shifted(word[first_parity], total, (z - core_shift) % z)
        for row in range(len(starts) - 1):
            unknown = first_parity + row + (row < _CORE)
            for edge in range(starts[row], starts[row + 1] if row != _CORE - 1 else 0):
                if columns[edge] != unknown:
                    _add_shifted(word[unknown], word[columns[edge]], shifts[edge])
    return words.reshape(len(bits), words.shape[1] * z)


# A group's beliefs are stored twice in a row, turned as the last edge wanted them. Any other turn is then one stretch.


@inlined
def _turn(graph: _Graph, turned: Ints, edge: int) -> int:
    offset = graph.shifts[edge] - turned[graph.columns[edge]]
    return offset + graph.z if offset < 0 else offset


@inlined
def _breaks_a_check(
    beliefs: Planes, turned: Ints, graph: _Graph, rows: int, lane_numbers: Planes, excuse_blanks: bool
) -> bool:
    """A *blank* is a bit with no belief. It counts as 0, unless the checks that have one are excused."""
    for row in range(rows):
        for at in range(0, graph.z, LANES):
            sign = spread(1)
            for edge in range(graph.starts[row], graph.starts[row + 1]):
                belief = load(beliefs, (graph.columns[edge], _turn(graph, turned, edge) + at))
                sign = flipped_by(sign, belief)
                if excuse_blanks:
                    sign = where(belief == 0, 0, sign)
            if any_of((sign < 0) & (load(lane_numbers, (0, 0)) < graph.z - at)):
                return True
    return False


@inlined
def _message_has_a_blank(beliefs: Planes, graph: _Graph, lane_numbers: Planes) -> bool:
    for group in range(graph.message_columns):
        for at in range(0, graph.z, LANES):
            if any_of((load(beliefs, (group, at)) == 0) & (load(lane_numbers, (0, 0)) < graph.z - at)):
                return True
    return False


@inlined
def _update_row(
    beliefs: Planes,
    turned: Ints,
    messages: Planes,
    summary: Planes,
    places: Ints,
    graph: _Graph,
    row: int,
    offset: float,
) -> None:
    """Each check tells each of its bits the least size and the joint sign of what the other bits believe without it."""
    first, end, vectors = graph.starts[row], graph.starts[row + 1], len(summary) // 3
    for edge in range(first, end):
        places[edge - first] = _turn(graph, turned, edge)
        turned[graph.columns[edge]] = graph.shifts[edge]
    for vector in range(vectors):
        least, second, sign = spread(NEVER), spread(NEVER), spread(1)
        for edge in range(first, end):
            belief = load(beliefs, (graph.columns[edge], places[edge - first] + vector * LANES))
            without = belief - load(messages, (edge * vectors + vector, 0))
            store(messages, (edge * vectors + vector, 0), without)
            second, least = minimum(second, maximum(least, abs(without))), minimum(least, abs(without))
            sign = flipped_by(sign, without)
        store(summary, (3 * vector, 0), least)
        store(summary, (3 * vector + 1, 0), flipped_by(bounded(maximum(least - offset, spread(0))), sign))
        store(summary, (3 * vector + 2, 0), flipped_by(bounded(maximum(second - offset, spread(0))), sign))
    for vector in range(vectors - 1, -1, -1):  # backwards, so that the second copy overwrites the lanes past Z
        least, to_others, to_least = (
            load(summary, (3 * vector, 0)),
            load(summary, (3 * vector + 1, 0)),
            load(summary, (3 * vector + 2, 0)),
        )
        for edge in range(first, end):
            without = load(messages, (edge * vectors + vector, 0))
            message = flipped_by(where(abs(without) == least, to_least, to_others), without)
            store(messages, (edge * vectors + vector, 0), message)
            store(beliefs, (graph.columns[edge], vector * LANES), without + message)
            store(beliefs, (graph.columns[edge], graph.z + vector * LANES), without + message)


@inlined
def _rows_heard(llrs: Planes, graph: _Graph) -> int:
    """A further row whose own parities were not sent can tell nothing."""
    last = len(llrs) - 1
    while last > 0 and llrs[last] == 0:
        last -= 1
    return max(last // graph.z - graph.message_columns + 1, _CORE)


@kernel
def _decode(
    blocks: Planes, graph: _Graph, k: int, iterations: int, offset: float, only_fill_blanks: bool
) -> tuple[Planes, Mask, Mask]:
    """Gives the posteriors, the blocks whose beliefs contradict a check, and those whose message has a blank.

    If it is only to fill blanks, it leaves a block at the first contradiction.
    """
    contradicted, has_blank = np.zeros(len(blocks), np.bool_), np.zeros(len(blocks), np.bool_)
    z, vectors = graph.z, -(-graph.z // LANES)
    groups, posterior = blocks.shape[1] // z, np.zeros_like(blocks)
    beliefs = scratch(groups * (2 * vectors + 1)).reshape(groups, (2 * vectors + 1) * LANES)
    messages, summary, lane_numbers = scratch(len(graph.columns) * vectors), scratch(3 * vectors), scratch(1)
    turned, places = np.empty(groups, np.int64), np.empty(groups, np.int64)
    beliefs.fill(0)
    for lane in range(LANES):
        lane_numbers[0, lane] = lane
    for block in range(len(blocks)):
        rows = _rows_heard(blocks[block], graph)
        for group in range(graph.message_columns + rows):
            llrs, once, twice = blocks[block, group * z : group * z + z], beliefs[group], beliefs[group, z:]
            for index in range(z):
                once[index] = twice[index] = min(max(llrs[index], np.float32(-SUREST)), np.float32(SUREST))
            for index in range(max(k - group * z, 0), z if group < graph.message_columns else 0):
                once[index] = twice[index] = NEVER  # filler is known
            turned[group] = 0
        messages[: graph.starts[rows] * vectors].fill(0)
        is_solved = False
        for _ in range(iterations):
            for row in range(rows):
                _update_row(beliefs, turned, messages, summary, places, graph, row, offset)
            if _breaks_a_check(beliefs, turned, graph, rows, lane_numbers, only_fill_blanks):
                if only_fill_blanks:
                    break
            elif not _message_has_a_blank(beliefs, graph, lane_numbers):  # blanks can meet every check by luck
                is_solved = True
                break
        if not is_solved:
            contradicted[block] = _breaks_a_check(beliefs, turned, graph, rows, lane_numbers, True)
            has_blank[block] = _message_has_a_blank(beliefs, graph, lane_numbers)
        for group in range(graph.message_columns + rows):
            out, found = posterior[block, group * z : group * z + z], beliefs[group, (z - turned[group]) % z :]
            for index in range(z):
                out[index] = found[index]
    return posterior, contradicted, has_blank


def _base_graph(k: int, n: int) -> int:
    return 2 if k <= 292 or (k <= 3824 and k / n <= 0.67) or k / n <= 0.25 else 1


class _LdpcCodec(Codec):
    def __init__(self, k: int, n: int, base: int, iterations: int, offset: float) -> None:
        in_use = 22 if base == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
        z, index = next(lifting for lifting in _LIFTINGS if in_use * lifting[0] >= k)
        rows, first_parity = standard_table(f"nr-base-graph-{base}"), _MESSAGE_COLUMNS[base]
        edges = np.array([(column, shifts[index] % z) for row in rows for column, shifts in row.items()])
        starts = np.cumsum([0, *map(len, rows)])
        self._graph = _Graph(starts, edges[:, 0].copy(), edges[:, 1].copy(), z, first_parity)
        core = [row[first_parity][index] % z for row in rows[:_CORE] if first_parity in row]
        self._core_shift = core[0] ^ core[1] ^ core[2]  # two of the three cancel
        self._iterations, self._offset = iterations, offset
        self.k, self.n, self.length = k, n, (first_parity + len(rows)) * z
        self.ring = np.concatenate([np.arange(2 * z, k), np.arange(first_parity * z, self.length)])
        self._steps_to_recover = self._count_steps_to_recover()

    def _count_steps_to_recover(self) -> int:
        """Of the message bits that are not sent, without noise. In each step, a check that lacks one bit gives it."""
        starts, columns, shifts, z, first_parity = self._graph
        known = np.zeros(self.length, np.bool_)
        known[self.read(0)] = known[self.k : first_parity * z] = True
        bits = columns[:, None] * z + (shifts[:, None] + np.arange(z)) % z
        steps = 0
        while not known[: self.k].all():
            lacking = ~known[bits]
            found = bits[
                lacking & (np.add.reduceat(lacking, starts[:-1], dtype=int) == 1).repeat(np.diff(starts), axis=0)
            ]
            if not len(found):
                raise ValueError(
                    f"{self.k:,} bits do not fit in {self.n:,} under ldpc: "
                    "the bits that it leaves out could not be recovered"
                )
            known[found] = True
            steps += 1
        return steps

    def encode(self, bits: Bits) -> Bits:
        return _encode(bits, self._graph, self._core_shift)

    def decode(self, llrs: Planes) -> Decoded:
        posterior, contradicted, has_blank = _decode(
            llrs, self._graph, self.k, self._iterations, self._offset, only_fill_blanks=False
        )
        solved = ~(contradicted | has_blank)
        if (stuck := has_blank & ~contradicted).any():
            self._fill_blanks(llrs, np.flatnonzero(stuck), posterior, solved)
        bits = posterior[:, : self.k] <= 0  # a tie is 1: all zeros would pass any CRC
        return Decoded(bits.view(np.uint8), posterior.__getitem__, solved)

    def _fill_blanks(self, llrs: Planes, stuck: Ints, posterior: Planes, solved: Mask) -> None:
        """The offset can use up small LLRs, or the iterations run out, before the unsent bits have been reached.

        Where nothing that was heard is wrong, those bits follow from the checks alone, whatever the LLRs' size.
        """
        iterations = max(self._iterations, self._steps_to_recover)
        filled, contradicted, has_blank = _decode(
            llrs[stuck], self._graph, self.k, iterations, offset=0.0, only_fill_blanks=True
        )
        worked = ~(contradicted | has_blank)
        posterior[stuck[worked]] = filled[worked]
        solved[stuck[worked]] = True


class Ldpc(RatedCode):
    """5G NR's LDPC codes; layered min-sum decoding, which stops once it has a code word."""

    name: ClassVar[str] = "ldpc"
    iterations: int = Field(20, ge=1, le=1000, description="at most")
    offset: float = Field(0.5, ge=0, le=10, description="taken off the size of each check's messages")

    def _make(self, k: int, n: int) -> Codec:
        base = _base_graph(k, n)
        make = functools.partial(_LdpcCodec, base=base, iterations=self.iterations, offset=self.offset)
        return make(k, n) if k <= _LONGEST[base] else Split(k, n, _LONGEST[base], make)
