"""The only one who knows the true bits. It counts a copy's errors, and serves the ideal check."""

from collections.abc import Container, Sequence

import numpy as np

from netsim.link.decoding import System
from netsim.link.format import Format
from netsim.link.receiver import Detection
from netsim.network.packets import Packet
from netsim.phy.constellations import bit_errors, count_at_marks, mark_wrong_symbols
from netsim.phy.planes import Ints, Mask, Planes


class Judge:
    def __init__(self, form: Format) -> None:
        self._format, self._axes, self._count = form, form.axes, form.count
        self._sent: dict[tuple[Packet, int], Planes] = {}
        self._truths: dict[Packet, Planes] = {}
        self._last: tuple[Sequence[Packet], Planes] | None = None
        self._judged: dict[int, tuple[Planes, Sequence[Packet], tuple[Ints, Ints]]] = {}

    def learn(self, packet: Packet, content: Planes) -> None:
        self._truths[packet], self._last = content, None
        self._judged.clear()

    def for_next_frame(self, waiting: Container[Packet]) -> "Judge":
        """A new one, since a protocol may yet ask what passed in the last frame."""
        judge = Judge(self._format)
        judge._truths = {packet: content for packet, content in self._truths.items() if packet in waiting}
        return judge

    def truth(self, packets: Sequence[Packet]) -> Planes:
        if self._last is None or self._last[0] != packets:
            unsent = None if self._truths.keys() >= set(packets) else np.zeros_like(next(iter(self._truths.values())))
            self._last = packets, np.concatenate([self._truths.get(packet, unsent) for packet in packets])  # type: ignore[arg-type]
        return self._last[1]

    def compare(self, packets: Sequence[Packet], content: Planes) -> tuple[Ints, Ints]:
        """Wrong bits and first wrong symbols. Each content is counted once, so it must not change afterwards."""
        known = self._judged.get(id(content))
        if known is None or known[1] != packets:
            found = bit_errors(self.truth(packets), content, self._axes, self._count)
            known = self._judged[id(content)] = content, packets, found
        return known[2]

    def errors(self, packets: Sequence[Packet], content: Planes) -> Ints:
        return self.compare(packets, content)[0]

    def ideal_check(self, packets: Sequence[Packet], content: Planes) -> Mask:
        """It costs no bits and never errs."""
        return self.errors(packets, content) == 0

    def symbols(self, packets: Sequence[Packet], part: System) -> Planes:
        """What a right copy of each stream would have been sent as."""
        streams = [
            (packets[index], version)
            for index, version in zip(part.packets.tolist(), part.versions.tolist(), strict=True)
        ]
        if new := [stream for stream in streams if stream not in self._sent]:
            those, versions = zip(*new, strict=True)
            symbols = self._format.modulate(self.truth(list(those)), [packet.user for packet in those], versions)
            self._sent.update(zip(new, symbols.reshape(len(new), -1, symbols.shape[1]), strict=True))
        return np.concatenate([self._sent[stream] for stream in streams])

    def raw_errors(
        self, packets: Sequence[Packet], parts: Sequence[System], detections: Sequence[Detection | None]
    ) -> tuple[Ints, Ints]:
        """Of each packet: the wrong bits in the detector's own decisions, and the first wrong symbol or −1."""
        total, earliest = np.zeros(len(packets), np.int64), np.full(len(packets), -1)
        for part, detection in reversed(list(zip(parts, detections, strict=False))):
            if detection is not None:
                truth, axes = self.symbols(packets, part), self._format.constellation.axes
                errors, first = bit_errors(truth, detection.symbols, axes, self._format.symbols)
                errors *= detection.streams
                np.add.at(total, part.packets, errors)
                earliest[part.packets[errors > 0]] = first[errors > 0]
        return total, earliest

    def blame(self, packets: Sequence[Packet], content: Planes, relayed: list[tuple[Planes, Mask]]) -> Ints:
        """(3, K): errors where a `relayed` copy (content, which packets) was wrong; such symbols; those survived."""
        marks, truth = np.zeros((len(packets), self._count), np.bool_), self.truth(packets)
        for copy, which in relayed:
            mark_wrong_symbols(marks, truth, copy, which)
        counts = np.zeros((3, len(packets)), np.int64)
        count_at_marks(counts, marks, truth, content)
        return counts
