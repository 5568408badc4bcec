"""A convolutional code's option `puncture`: the user's own pattern, repeated from the first step through the tail."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from netsim.coding.base import evenly
from netsim.coding.error_events import Trellis, is_catastrophic, is_decodable
from netsim.coding.pattern_search import repeated
from netsim.coding.puncturing import first_bits
from netsim.errors import Notice, brief
from netsim.parts import plain
from netsim.phy.planes import Ints

Rows = tuple[tuple[int, ...], ...]


def read_rows(given: Any) -> Rows | None:
    """Rows of equal length that hold 0 and 1, from lists or arrays."""
    if given is None:
        return None
    rows = [plain(row) for row in given] if isinstance(given, list | tuple) else []
    if not rows or not all(isinstance(row, list | tuple) for row in rows):
        raise ValueError(f"should have a row for each generator, as in [[1, 1, 0], [1, 0, 1]] (got {brief(given)})")
    lengths = [len(row) for row in rows]
    if len(set(lengths)) > 1:
        raise ValueError(f"its rows should be equally long, but have the lengths {brief(lengths)}")
    for row in rows:
        for value in row:
            if plain(value) not in (0, 1):
                raise ValueError(
                    f"should hold only 1 for a bit that is sent and 0 for one that is not (got {brief(value)})"
                )
    if not any(any(row) for row in rows):
        raise ValueError("sends nothing; write 1 for each bit that is sent")
    return tuple(tuple(int(value == 1) for value in row) for row in rows)


class GivenPattern:
    def __init__(self, rows: Rows, trellis: Trellis) -> None:
        self._trellis = trellis
        self._sent = np.ascontiguousarray(np.array(rows, bool).T)  # (period, streams)
        self._period, self._streams = self._sent.shape
        self._count = int(self._sent.sum())
        self.rate = Fraction(self._period, self._count)

    def check(self) -> None:
        """Raise ValueError if the pattern does not suit the generators, whatever the block."""
        generators = len(self._trellis.polynomials)
        if self._streams != generators:
            raise ValueError(f"should have a row for each of the {generators} generators, but has {self._streams}")
        if self.rate > 1:
            raise ValueError(
                f"sends only {self._count} bits for every {self._period} of the message, so not even a word without "
                "noise could be decoded; send more"
            )
        # The state has `memory` digits, so if any message is hidden, then one of at most memory + 1 periods is.
        if not is_decodable(self._trellis, self._sent, (self._trellis.memory + 2) * self._period):
            raise ValueError(
                "leaves out every bit in which some messages differ, so not even a word without noise could be "
                "decoded; check that its rows are in the order of the generators, or set rate instead"
            )

    def most_bits(self, n: int) -> int:
        """The longest message for which the pattern sends at most n bits."""
        periods, rest = divmod(n, self._count)
        further_steps = np.count_nonzero(self._sent.sum(axis=1).cumsum() <= rest)
        return periods * self._period + int(further_steps) - self._trellis.memory

    def length(self, k: int) -> int:
        """How many bits the pattern sends for a message and its tail."""
        periods, further_steps = divmod(k + self._trellis.memory, self._period)
        return periods * self._count + int(self._sent[:further_steps].sum())

    def ring(self, k: int, n: int) -> Ints:
        """The bits that the pattern sends, and then the others, evenly spread."""
        sent = repeated(self._sent, k + self._trellis.memory).ravel()
        first, others = np.flatnonzero(sent), np.flatnonzero(~sent)
        first = first[evenly(len(first))]  # in case a packet does not hold them all
        ring = np.concatenate([first, others[evenly(len(others))]])
        if n < self.length(k) and not is_decodable(self._trellis, first_bits(ring, n, self._streams), k):
            raise ValueError(
                f"{k:,} bits do not fit in {n:,} under this puncture pattern, which makes {self.length(k):,} of them"
            )
        return ring

    def notices(self, k: int, n: int) -> Iterator[Notice]:
        if is_catastrophic(self._trellis, self._sent):
            yield Notice(
                "catastrophic puncture",
                "the code's puncture pattern is catastrophic with these generators: a few errors can ruin a block; "
                "check that its rows are in the order of the generators, or set rate instead",
            )
        length = self.length(k)
        if length == n or k == self.most_bits(n):  # what is too little for a further step is nobody's mistake
            return
        if length < n:
            remedy = f"{n - length:,} that it leaves out or has sent already are added"
        else:
            remedy = f"{length - n:,} more are left out, evenly spread, which can make the code much worse"
        yield Notice(
            "puncture length",
            f"the code's puncture pattern makes {length:,} bits of {k:,}, but {n:,} are sent, so {remedy}; "
            f"the pattern fits a message of {max(self.most_bits(n), 0):,} bits, any CRC included",
        )
