"""Adding a point's replications in their order, which is what makes a result independent of timing and workers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from netsim.log.tally import Clusters, Tally
from netsim.study.intervals import ber_interval
from netsim.study.summary import summarise
from netsim.study.sweep.plan import Point

Task = tuple[str, int, int]  # a point's key, the replication's index, its frames


class PointProgress:
    def __init__(self, point: Point) -> None:
        self.point = point
        self.replications = 0
        self.stopped: str | None = None
        self._sum, self._between = Tally(), Clusters()

    def task(self, replication: int) -> Task:
        return self.point.key, replication, self.point.frames_of(replication)

    def take_up(self, results: Mapping[Task, Tally]) -> None:
        """Add the replications that are next in line; later ones wait, and are ignored if the point stops first."""
        point = self.point
        while not self.stopped and (tally := results.get(self.task(self.replications))) is not None:
            self._sum += tally
            self._between.include(
                tally.bit_errors, tally.bits, tally.busy_frames * tally.bits // max(tally.attempts, 1)
            )
            self.replications += 1
            if point.precision and self.replications >= point.least_replications and self._spread() <= point.precision:
                self.stopped = "precision"
            elif not point.frames_of(self.replications):
                self.stopped = "max_frames" if point.precision else "frames"

    def _clusters(self) -> Clusters:
        linked = self.point.shares_a_draw or self._sum.remembering
        return self._between if linked and self.replications > 1 else self._sum.clusters

    @property
    def tally(self) -> Tally:
        return replace(self._sum, clusters=self._clusters())

    def _spread(self) -> float:
        """The interval's half-width over the BER."""
        if not self._sum.bit_errors or self._clusters().count < 2:
            return float("inf")
        low, high = ber_interval(self._clusters())
        return (high - low) / 2 * self._sum.bits / self._sum.bit_errors

    def frames_left(self) -> int:
        """An estimate under a stop rule: an interval narrows as the root of the frames."""
        if self.stopped:
            return 0
        done, goal = self._sum.frames, float(self.point.most_frames)
        if self.point.precision and self._sum.bit_errors:
            goal = min(goal, max(done * (self._spread() / self.point.precision) ** 2, done + 1))
        return int(goal) - done

    def row(self) -> dict[str, Any]:
        return {
            **self.point.labels,
            **summarise(self.tally, self.point.chip_rate_hz),
            "replications": self.replications,
            "replication_frames": self.point.replication_frames,
            "stopped": self.stopped or "unfinished",
        }
