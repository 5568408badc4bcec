"""Adding a point's replications in their order, which is what makes a result independent of timing and workers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from netsim.log.intervals import ber_interval
from netsim.log.summary import summarise
from netsim.log.tally import Spread, Tally
from netsim.study.sweep.plan import Point

Task = tuple[str, int, int]  # a point's key, the replication's index, its frames


class PointProgress:
    def __init__(self, point: Point) -> None:
        self.point = point
        self.replications = 0
        self.stopped: str | None = None
        self._sum, self._between = Tally(), Spread()

    def task(self, replication: int) -> Task:
        return self.point.key, replication, self.point.frames_of(replication)

    def take_up(self, results: Mapping[Task, Tally]) -> None:
        """Add the replications that are next in line; later ones wait, and are ignored if the point stops first."""
        point = self.point
        while not self.stopped and (tally := results.get(self.task(self.replications))) is not None:
            self._sum += tally
            measured = {name: (moments.x, moments.n) for name, moments in tally.measures.items()}
            self._between.include(tally, measured, self._payload_bits(tally))
            self.replications += 1
            if point.precision and self.replications >= point.least_replications and self._width() <= point.precision:
                self.stopped = "precision"
            elif not point.frames_of(self.replications):
                self.stopped = "max_frames" if point.precision else "frames"

    def _payload_bits(self, tally: Tally) -> int:
        return self.point.payload_bits or tally.bits // max(tally.attempts, 1)

    @property
    def tally(self) -> Tally:
        return self._sum

    def _spread(self) -> Spread:
        """Over replications where a replication's frames are linked, and otherwise over frames or batches."""
        if (self.point.shares_a_draw or self._sum.remembering) and self.replications > 1:
            return self._between
        return self._sum if self._sum.is_whole else replace(self._between, clusters=self._sum.clusters)

    def summary(self) -> dict[str, Any]:
        point = self.point
        return summarise(self._sum, point.chip_rate_hz, point.snr_db, self._payload_bits(self._sum), self._spread())

    def _width(self) -> float:
        """The interval's half-width over the BER."""
        if not self._sum.bit_errors or self._spread().clusters.count < 2:
            return float("inf")
        low, high = ber_interval(self._spread().clusters)
        return (high - low) / 2 * self._sum.bits / self._sum.bit_errors

    def frames_left(self) -> int:
        """An estimate under a stop rule: an interval narrows as the root of the frames."""
        if self.stopped:
            return 0
        done, goal = self._sum.frames, float(self.point.most_frames)
        if self.point.precision and self._sum.bit_errors:
            goal = min(goal, max(done * (self._width() / self.point.precision) ** 2, done + 1))
        return int(goal) - done

    def row(self) -> dict[str, Any]:
        return {
            **self.point.labels,
            **self.summary(),
            "replications": self.replications,
            "replication_frames": self.point.replication_frames,
            "stopped": self.stopped or "unfinished",
        }
