"""The LDPC codes of 5G NR (3GPP TS 38.212): their options, their ring, and the codec that joins their pieces.

ldpc_graph.py explains the codes and the layout of their words. ldpc_encoder.py and ldpc_decoder.py have the algorithms.
"""

import functools
from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.coding import ldpc_decoder, ldpc_encoder
from netsim.coding.base import Bits, Codec, Decoded, RatedCode, hard_decisions
from netsim.coding.ldpc_graph import BaseGraph, base_graph_for, lift
from netsim.coding.segmentation import segmented_if_needed
from netsim.phy.planes import Ints, Mask, Planes

_UNSENT_COLUMNS = 2  # the standard never sends the first two columns of message bits


class _LdpcCodec(Codec):
    def __init__(self, k: int, n: int, base_graph: BaseGraph, iterations: int, offset: float) -> None:
        graph = lift(base_graph, k)
        self._graph = graph
        self._first_parity_shift = ldpc_encoder.shift_of_first_parity(graph)
        self._iterations = iterations
        self._offset = offset

        rows = len(graph.row_starts) - 1
        self.k = k
        self.n = n
        self.length = (graph.message_columns + rows) * graph.z
        sent_message_bits = np.arange(_UNSENT_COLUMNS * graph.z, k)
        parities = np.arange(graph.message_columns * graph.z, self.length)
        self.ring = np.concatenate([sent_message_bits, parities])

        self._iterations_to_recover = self._count_iterations_to_recover()

    def _count_iterations_to_recover(self) -> int:
        """How many iterations it takes, without noise, to recover the message bits that are not sent.

        This is erasure decoding: in each iteration, every check that lacks only one bit gives that bit. If the message
        cannot be completed so, it raises ValueError.
        """
        row_starts, columns, shifts, z, message_columns = self._graph
        is_known = np.zeros(self.length, np.bool_)
        is_known[self.read(0)] = True
        is_known[self.k : message_columns * z] = True  # the filler

        # bit_of[e, i] is the position in the code word of the bit that edge e joins to check i of its row.
        bit_of = columns[:, None] * z + (shifts[:, None] + np.arange(z)) % z
        edges_per_row = np.diff(row_starts)

        iterations = 0
        while not is_known[: self.k].all():
            is_lacking = ~is_known[bit_of]  # (edges, Z)
            lacking_per_check = np.add.reduceat(is_lacking, row_starts[:-1], dtype=int)  # (rows, Z)
            check_lacks_one = (lacking_per_check == 1).repeat(edges_per_row, axis=0)  # (edges, Z)
            recovered = bit_of[is_lacking & check_lacks_one]
            if len(recovered) == 0:
                raise ValueError(
                    f"{self.k:,} bits do not fit in {self.n:,} under ldpc: "
                    "the bits that it leaves out could not be recovered"
                )
            is_known[recovered] = True
            iterations += 1
        return iterations

    def encode(self, bits: Bits) -> Bits:
        return ldpc_encoder.encode(bits, self._graph, self._first_parity_shift)

    def decode(self, llrs: Planes) -> Decoded:
        posterior, contradicted, has_blank = ldpc_decoder.decode(
            llrs, self._graph, self.k, iterations=self._iterations, offset=self._offset, only_fill_blanks=False
        )
        solved = ~(contradicted | has_blank)
        is_stuck = has_blank & ~contradicted
        if is_stuck.any():
            self._fill_blanks(llrs, np.flatnonzero(is_stuck), posterior, solved)
        bits = hard_decisions(posterior[:, : self.k])
        return Decoded(bits=bits, posterior=lambda chosen: posterior[chosen], solved=solved)

    def _fill_blanks(self, llrs: Planes, stuck_blocks: Ints, posterior: Planes, solved: Mask) -> None:
        """Decode again the blocks whose only fault is a message bit with no belief; update `posterior` and `solved`.

        The offset can use up small LLRs, or the iterations can run out, before the unsent bits have been reached. If
        nothing that was heard is wrong, those bits follow from the checks alone, whatever the size of the LLRs. So this
        try has no offset, and enough iterations.
        """
        iterations = max(self._iterations, self._iterations_to_recover)
        filled, contradicted, has_blank = ldpc_decoder.decode(
            llrs[stuck_blocks], self._graph, self.k, iterations=iterations, offset=0.0, only_fill_blanks=True
        )
        worked = ~(contradicted | has_blank)
        posterior[stuck_blocks[worked]] = filled[worked]
        solved[stuck_blocks[worked]] = True


class Ldpc(RatedCode):
    """5G NR's LDPC codes; layered min-sum decoding, which stops once it has a code word."""

    name: ClassVar[str] = "ldpc"
    iterations: int = Field(20, ge=1, le=1000, description="at most")
    offset: float = Field(0.5, ge=0, le=10, description="taken off the size of each check's messages")

    def _make_codec(self, k: int, n: int) -> Codec:
        base_graph = base_graph_for(k, n)
        make_codec = functools.partial(
            _LdpcCodec, base_graph=base_graph, iterations=self.iterations, offset=self.offset
        )
        return segmented_if_needed(make_codec, k, n, longest_message=base_graph.longest_message)
