"""The only one who knows the true bits. It counts a copy's errors, and serves the ideal check."""

from collections.abc import Container, Sequence

import numpy as np

from netsim.network.packets import Packet
from netsim.phy.constellations import count_at_marks, count_bit_errors, mark_wrong_symbols, note_first_errors
from netsim.phy.planes import Ints, Mask, Planes


class Judge:
    def __init__(self, axes: int, count: int) -> None:
        """A packet's content is planes (`axes`, padded `count`)."""
        self._axes, self._count = axes, count
        self._truths: dict[Packet, Planes] = {}
        self._last: tuple[Sequence[Packet], Planes] | None = None

    def learn(self, packet: Packet, content: Planes) -> None:
        self._truths[packet], self._last = content, None

    def for_next_frame(self, waiting: Container[Packet]) -> "Judge":
        """A new one, since a protocol may yet ask what passed in the last frame."""
        judge = Judge(self._axes, self._count)
        judge._truths = {packet: content for packet, content in self._truths.items() if packet in waiting}
        return judge

    def truth(self, packets: Sequence[Packet]) -> Planes:
        if self._last is None or self._last[0] != packets:
            unsent = None if self._truths.keys() >= set(packets) else np.zeros_like(next(iter(self._truths.values())))
            self._last = packets, np.concatenate([self._truths.get(packet, unsent) for packet in packets])  # type: ignore[arg-type]
        return self._last[1]

    def errors(self, packets: Sequence[Packet], content: Planes) -> Ints:
        return count_bit_errors(self.truth(packets), content, self._axes, self._count)

    def ideal_check(self, packets: Sequence[Packet], content: Planes) -> Mask:
        """It costs no bits and never errs."""
        return self.errors(packets, content) == 0

    def first_wrong(self, packets: Sequence[Packet], content: Planes, errors: Ints) -> Ints:
        first = np.empty(len(packets), np.int64)
        note_first_errors(first, errors, self.truth(packets), content)
        return first

    def blame(self, packets: Sequence[Packet], content: Planes, relayed: list[tuple[Planes, Mask]]) -> Ints:
        """(3, K): errors where a `relayed` copy (content, which packets) was wrong; such symbols; those survived."""
        marks, truth = np.zeros((len(packets), self._count), np.bool_), self.truth(packets)
        for copy, which in relayed:
            mark_wrong_symbols(marks, truth, copy, which)
        return count_at_marks(marks, truth, content)
