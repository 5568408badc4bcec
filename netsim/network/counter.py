"""Counting. A frame's counts join the tally when it ends, so the tally is always of whole frames."""

import itertools
from collections.abc import Collection
from typing import Any

import numpy as np

from netsim.errors import PluginError, brief
from netsim.log.own_tables import MOST_NAMES, checked_measure
from netsim.network.queue_watch import QueueWatch
from netsim.stats.metrics import WITH_INTERVALS
from netsim.stats.tally import RATIOS, SIXTHS, Counts, Ratio, Spread, Tally, Values, latency_bin


class Counter:
    def __init__(
        self, packet_bits: int, frames: int, batch_frames: int, taken: Collection[str], queues: QueueWatch | None
    ) -> None:
        """`taken` are the names that a measure cannot have. `queues` is None where no frame bears on another."""
        self._packet_bits, self._frames, self._batch_frames, self._taken = packet_bits, frames, batch_frames, taken
        self.queues = queues
        self.plugins_remember = False  # whoever runs the network finds that out
        self._names: set[str] = set()
        self.restart(0, 0)

    def restart(self, waiting: int, under_way: int) -> None:
        """When the warm-up ends, all is forgotten but the packets still waiting, and how many of them were sent."""
        self._tally = Tally()
        self._batch = Counts()
        self.frame = Counts(created=waiting, sent_earlier=under_way)
        self._latencies: list[int] = []
        self._measured: list[tuple[str, float, bool]] = []
        self._batch_measured: dict[str, tuple[float, float]] = {}
        self._after_each_sixth: list[dict[str, Ratio]] = []  # the totals until then
        if self.queues:
            self.queues.restart()

    def created(self, user: int) -> None:
        self.frame.created += 1
        if self.queues:
            self.queues.created(user)

    def finished(self, user: int, fate: str, created: int, now: int) -> None:
        frame = self.frame
        vars(frame)[fate] += 1
        if fate == "delivered":
            frame.delivered_bits += self._packet_bits
            frame.latency_chips += now - created
            self._latencies.append(now - created)
        else:
            frame.failed_chips += now - created
        if self.queues:
            self.queues.finished(user, created, was_served=fate != "dropped")

    def measure(self, name: str, value: Any) -> None:
        if not isinstance(name, str) or name not in self._names:
            if not isinstance(name, str) or not name.strip() or name in self._taken or name.endswith(("_low", "_high")):
                raise PluginError(f"measure({brief(name)}): give a name that no scenario key or summary column has")
            if len(self._names) == MOST_NAMES:
                raise PluginError(f"measure({name!r}): a run has at most {MOST_NAMES} measures")
            self._names.add(name)
        self._measured.append((name, checked_measure(name, value), isinstance(value, bool | np.bool_)))

    def end_frame(self) -> None:
        frame = self.frame
        self.frame = Counts()
        frame.frames = 1
        self._count_latencies()
        self._count_measures()
        if self._batch.frames:
            self._batch.add_counts(frame)
        else:
            self._batch = frame
        # Frames left over at the end join the last batch, which would otherwise be too short to be independent.
        done = self._tally.frames + self._batch.frames
        if done % self._batch_frames == 0 and self._frames - done >= self._batch_frames:
            self._close_batch(self._tally)
            self._batch, self._batch_measured = Counts(), {}
        if self.queues:
            self.queues.end_frame()
            ends_a_sixth = done == self._frames * (len(self._after_each_sixth) + 1) // SIXTHS
            if ends_a_sixth and self._frames >= SIXTHS:
                self._after_each_sixth.append(self._so_far().ratios())

    def _count_latencies(self) -> None:
        bins = self._tally.latencies
        for latency in set(self._latencies):
            count = self._latencies.count(latency)
            name = latency_bin(latency)
            packets, chips = bins.get(name, (0, 0))
            bins[name] = [packets + count, chips + count * latency]
        self._latencies = []

    def _count_measures(self) -> None:
        seen = self._tally.values
        for name, value, is_boolean in self._measured:
            total, count = self._batch_measured.get(name, (0.0, 0))
            self._batch_measured[name] = total + value, count + 1
            this_one = Values(value, value, are_flags=value in (0, 1), are_booleans=is_boolean)
            seen[name] = seen[name] + this_one if name in seen else this_one
        self._measured = []

    def _close_batch(self, tally: Tally) -> None:
        tally.add_counts(self._batch)
        Spread.include(tally, self._batch, self._batch_measured, self._packet_bits)

    def _so_far(self) -> Tally:
        tally = self._tally.copy()
        self._close_batch(tally)
        return tally

    def _sixths(self) -> dict[str, list[list[float]]]:
        """Of each metric that has an interval; none until the run is complete."""
        if len(self._after_each_sixth) < SIXTHS:
            return {}
        sixths = {}
        for metric in self._after_each_sixth[-1]:
            if metric in WITH_INTERVALS or metric not in RATIOS:
                totals = [Ratio(0, 0), *(each.get(metric, Ratio(0, 0)) for each in self._after_each_sixth)]
                sixths[metric] = [
                    [after.numerator - before.numerator, after.denominator - before.denominator]
                    for before, after in itertools.pairwise(totals)
                ]
        return sixths

    def tally(self) -> Tally:
        tally = self._so_far()
        tally.remembering = int(self.plugins_remember)
        if self.queues:
            tally.sixths = self._sixths()
            self.queues.report_to(tally)
        return tally
