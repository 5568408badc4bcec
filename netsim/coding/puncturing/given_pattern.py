"""A convolutional code's option `puncture`: the user's own pattern, repeated from the first step through the tail."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from netsim.coding.bit_reversal import bit_reversed_order
from netsim.coding.puncturing.decodability import is_catastrophic, is_decodable
from netsim.coding.puncturing.patterns import pattern_of_ring, repeated
from netsim.coding.trellis import Trellis
from netsim.errors import Notice, brief
from netsim.parts import plain
from netsim.phy.planes import Ints

# A pattern as textbooks write it: a row for each generator and a column for each step, with 1 for a bit that is sent.
Rows = tuple[tuple[int, ...], ...]


def read_rows(given: Any) -> Rows | None:
    """Turn the option's lists or arrays into rows. Raise ValueError unless they are equally long, and hold 0 and 1."""
    if given is None:
        return None

    rows = []
    if isinstance(given, list | tuple):
        rows = [plain(row) for row in given]
    if not rows or not all(isinstance(row, list | tuple) for row in rows):
        raise ValueError(f"should have a row for each generator, as in [[1, 1, 0], [1, 0, 1]] (got {brief(given)})")

    lengths = [len(row) for row in rows]
    if len(set(lengths)) > 1:
        raise ValueError(f"its rows should be equally long, but have the lengths {brief(lengths)}")

    checked_rows = tuple(tuple(_read_entry(value) for value in row) for row in rows)
    if not any(1 in row for row in checked_rows):
        raise ValueError("sends nothing; write 1 for each bit that is sent")
    return checked_rows


def _read_entry(value: Any) -> int:
    """The number 0 or 1, from a value that equals it, such as True or 1.0."""
    if plain(value) not in (0, 1):
        raise ValueError(f"should hold only 1 for a bit that is sent and 0 for one that is not (got {brief(value)})")
    return 1 if value == 1 else 0


class GivenPattern:
    """The user's pattern, together with the code that it punctures."""

    def __init__(self, rows: Rows, trellis: Trellis) -> None:
        self._trellis = trellis
        self._pattern = np.ascontiguousarray(np.array(rows, bool).T)
        self._period, self._streams = self._pattern.shape
        self._bits_per_period = int(self._pattern.sum())
        self.rate = Fraction(self._period, self._bits_per_period)

    def check(self) -> None:
        """Raise ValueError if the pattern does not suit the generators, whatever the block."""
        generators = self._trellis.streams
        if self._streams != generators:
            raise ValueError(f"should have a row for each of the {generators} generators, but has {self._streams}")
        if self.rate > 1:
            raise ValueError(
                f"sends only {self._bits_per_period} bits for every {self._period} of the message, so not even a word "
                "without noise could be decoded; send more"
            )
        # The state has `memory` binary digits. So if any message sends only zeros, then one does that spans at most
        # memory + 1 periods. One more period lets it start at any step.
        long_enough = (self._trellis.memory + 2) * self._period
        if not is_decodable(self._trellis, self._pattern, k=long_enough):
            raise ValueError(
                "leaves out every bit in which some messages differ, so not even a word without noise could be "
                "decoded; check that its rows are in the order of the generators, or set rate instead"
            )

    def most_bits(self, n: int) -> int:
        """The longest message for which the pattern sends at most n bits."""
        periods, further_bits = divmod(n, self._bits_per_period)
        bits_up_to_each_step = self._pattern.sum(axis=1).cumsum()
        further_steps = int(np.count_nonzero(bits_up_to_each_step <= further_bits))
        steps = periods * self._period + further_steps
        return steps - self._trellis.memory

    def sent_bits(self, k: int) -> int:
        """How many bits the pattern sends for a message of k bits and its tail."""
        periods, further_steps = divmod(k + self._trellis.memory, self._period)
        return periods * self._bits_per_period + int(self._pattern[:further_steps].sum())

    def ring(self, k: int, n: int) -> Ints:
        """The bits that the pattern sends, and then the others. Raise ValueError if the first n cannot be decoded."""
        is_sent = repeated(self._pattern, k + self._trellis.memory).ravel()
        sent = np.flatnonzero(is_sent)
        unsent = np.flatnonzero(~is_sent)
        # Both are evenly spread, since a packet may end within either.
        ring = np.concatenate([sent[bit_reversed_order(len(sent))], unsent[bit_reversed_order(len(unsent))]])

        sent_bits = self.sent_bits(k)
        if n < sent_bits and not is_decodable(self._trellis, pattern_of_ring(ring, n, self._streams), k):
            raise ValueError(
                f"{k:,} bits do not fit in {n:,} under this puncture pattern, which makes {sent_bits:,} of them"
            )
        return ring

    def notices(self, k: int, n: int) -> Iterator[Notice]:
        """Warn of a pattern that is catastrophic, and of one that does not make n bits of k."""
        if is_catastrophic(self._trellis, self._pattern):
            yield Notice(
                "catastrophic puncture",
                "the code's puncture pattern is catastrophic with these generators: a few errors can ruin a block; "
                "check that its rows are in the order of the generators, or set rate instead",
            )

        sent_bits = self.sent_bits(k)
        if sent_bits == n:
            return
        if k == self.most_bits(n):  # the room that is left is too little for a further step, which is nobody's mistake
            return
        if sent_bits < n:
            remedy = f"{n - sent_bits:,} that it leaves out or has sent already are added"
        else:
            remedy = f"{sent_bits - n:,} more are left out, evenly spread, which can make the code much worse"
        yield Notice(
            "puncture length",
            f"the code's puncture pattern makes {sent_bits:,} bits of {k:,}, but {n:,} are sent, so {remedy}; "
            f"the pattern fits a message of {max(self.most_bits(n), 0):,} bits, any CRC included",
        )
