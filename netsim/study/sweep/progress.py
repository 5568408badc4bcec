"""Adding a point's replications in their order, which is what makes a result independent of timing and workers."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from netsim.log.metrics import RATES
from netsim.log.summary import summarise
from netsim.log.tally import Spread, Tally
from netsim.study.sweep.plan import Point, Task


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


class PointProgress:
    def __init__(self, point: Point) -> None:
        self.point = point
        self.before: PointProgress | None = None  # its neighbour on the curve, on the side that `floor` looks to
        self.tallies: list[Tally] = []
        self.tally, self._between = Tally(), Spread()
        self._stopped: str | None = None
        self._summary: dict[str, Any] | None = None

    @property
    def replications(self) -> int:
        return len(self.tallies)

    def task(self, replication: int) -> Task:
        return self.point.task(replication)

    def take_up(self, results: Mapping[Task, Tally]) -> None:
        """Add the replications that are next in line; later ones wait, and are ignored if the point stops first."""
        while not self._stopped and (tally := results.get(self.task(self.replications))) is not None:
            self.tallies.append(tally)
            self.tally += tally
            measured = {name: (moments.x, moments.n) for name, moments in tally.measures.items()}
            self._between.include(tally, measured, self._payload_bits(tally))
            self._summary = None
            self._stopped = self._reason_to_stop()

    def only(self, replications: list[int]) -> "PointProgress":
        tasks = [[*self.task(index), self.point.number_of(index)] for index in replications]
        part = PointProgress(replace(self.point, tasks=tasks, precision=None))
        part.take_up({self.task(index): self.tallies[index] for index in replications})
        return part

    def _reason_to_stop(self) -> str | None:
        point = self.point
        if point.precision and self.replications >= point.least_replications:
            if self._width() <= point.precision:
                return "precision"
            if point.floor and self.estimate().high < point.floor:
                return "floor"
        if self.task(self.replications)[2]:
            return None
        return "merged" if point.tasks else "max_frames" if point.precision else "frames"

    def _earlier(self) -> Iterable["PointProgress"]:
        neighbour = self.before
        while neighbour is not None:
            yield neighbour
            neighbour = neighbour.before

    @property
    def is_spared(self) -> bool:
        floor = self.point.floor or 0
        return any(each._stopped and each.estimate().value < floor for each in self._earlier())

    @property
    def may_be_spared(self) -> bool:
        """It then waits. Running it anyway would waste time, but change no result."""
        floor = self.point.floor or 0
        return any(not each._stopped and not each.estimate().low > floor for each in self._earlier())

    @property
    def stopped(self) -> str | None:
        return "floor" if self.is_spared else self._stopped

    def _payload_bits(self, tally: Tally) -> int:
        return self.point.payload_bits or tally.bits // max(tally.attempts, 1)

    def _spread(self) -> Spread:
        """Over replications where a replication's frames are linked, and otherwise over frames or batches."""
        if (self.point.shares_a_draw or self.tally.remembering) and self.replications > 1:
            return self._between
        return self.tally if self.tally.is_whole else replace(self._between, clusters=self.tally.clusters)

    def summary(self) -> dict[str, Any]:
        if self._summary is None:
            point, bits = self.point, self._payload_bits(self.tally)
            self._summary = summarise(self.tally, point.chip_rate_hz, point.snr_db, bits, self._spread())
        return self._summary

    def estimate(self) -> Estimate:
        summary = self.summary()
        return Estimate(*(summary.get(self.point.metric + end, math.nan) for end in ("", "_low", "_high")))

    def _width(self) -> float:
        """The interval's half-width over the metric."""
        value, low, high = self.estimate()
        is_known = (
            abs(value) > 0 and high >= low and (self.point.metric not in RATES or self._spread().clusters.count > 1)
        )
        return (high - low) / 2 / abs(value) if is_known else math.inf

    def frames_left(self) -> int:
        """An estimate under a stop rule: an interval narrows as the root of the frames."""
        if self.stopped:
            return 0
        done, goal = self.tally.frames, float(self.point.most_frames)
        if self.point.precision and done:
            goal = min(goal, max(done * (self._width() / self.point.precision) ** 2, done + 1))
        return int(goal) - done

    def row(self) -> dict[str, Any]:
        counted = PointProgress(self.point) if self.is_spared else self
        return {
            **self.point.labels,
            **counted.summary(),
            "replications": counted.replications,
            "replication_frames": self.point.replication_frames,
            "stopped": self.stopped or "unfinished",
        }


def added_up(points: list[Point], results: Mapping[Task, Tally]) -> list[PointProgress]:
    added = list(map(PointProgress, points))
    for progress in added:
        progress.before = None if progress.point.after is None else added[progress.point.after]
        progress.take_up(results)
    return added
