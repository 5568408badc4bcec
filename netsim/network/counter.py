"""Counting. A frame's counts join the tally when it ends, so the tally is always of whole frames."""

from collections.abc import Collection
from typing import Any

from netsim.errors import PluginError, brief
from netsim.log.own_tables import MOST_NAMES, checked_measure
from netsim.log.tally import Counts, Spread, Tally, latency_bin


class Counter:
    def __init__(self, packet_bits: int, frames: int, batch_frames: int, taken: Collection[str]) -> None:
        """`taken` are the names that a measure cannot have."""
        self._packet_bits, self._frames, self._batch_frames, self._taken = packet_bits, frames, batch_frames, taken
        self._names: set[str] = set()
        self.restart(0)

    def restart(self, waiting: int) -> None:
        """When the warm-up ends, all is forgotten but the packets still waiting."""
        self._tally, self._batch, self.frame = Tally(), Counts(), Counts(created=waiting)
        self._latencies: list[int] = []
        self._measured: list[tuple[str, float]] = []
        self._batch_measured: dict[str, tuple[float, float]] = {}

    def finished(self, fate: str, latency: int) -> None:
        frame = self.frame
        vars(frame)[fate] += 1
        if fate == "delivered":
            frame.delivered_bits += self._packet_bits
            frame.latency_chips += latency
            self._latencies.append(latency)

    def measure(self, name: str, value: Any) -> None:
        if not isinstance(name, str) or name not in self._names:
            if not isinstance(name, str) or not name.strip() or name in self._taken or name.endswith(("_low", "_high")):
                raise PluginError(f"measure({brief(name)}): give a name that no scenario key or summary column has")
            if len(self._names) == MOST_NAMES:
                raise PluginError(f"measure({name!r}): a run has at most {MOST_NAMES} measures")
            self._names.add(name)
        self._measured.append((name, checked_measure(name, value)))

    def end_frame(self) -> Counts:
        frame, self.frame, bins = self.frame, Counts(), self._tally.latencies
        frame.frames = 1
        for latency in set(self._latencies):
            count, sums = self._latencies.count(latency), bins.setdefault(latency_bin(latency), [0, 0])
            sums[:] = sums[0] + count, sums[1] + count * latency
        for name, value in self._measured:
            total, values = self._batch_measured.get(name, (0.0, 0))
            self._batch_measured[name] = total + value, values + 1
        self._latencies, self._measured = [], []
        if self._batch.frames:
            self._batch.add_counts(frame)
        else:
            self._batch = frame
        # Frames left over at the end join the last batch, which would otherwise be too short to be independent.
        done = self._tally.frames + self._batch.frames
        if done % self._batch_frames == 0 and self._frames - done >= self._batch_frames:
            self._close_batch(self._tally)
            self._batch, self._batch_measured = Counts(), {}
        return frame

    def _close_batch(self, tally: Tally) -> None:
        tally.add_counts(self._batch)
        Spread.include(tally, self._batch, self._batch_measured, self._packet_bits)

    def tally(self) -> Tally:
        tally = self._tally + Tally()
        self._close_batch(tally)
        return tally
