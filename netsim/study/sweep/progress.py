"""Adding a point's replications in their order, which is what makes a result independent of timing and workers."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from netsim.stats import drift
from netsim.stats.former_intervals import former_interval
from netsim.stats.metrics import RATES
from netsim.stats.pool import Pool
from netsim.stats.summary import summarise
from netsim.stats.tally import Tally
from netsim.study.sweep.plan import Point, Task


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    drifts: bool = False  # it would be another in a longer run


class PointProgress:
    def __init__(self, point: Point) -> None:
        self.point = point
        self.before: PointProgress | None = None  # its neighbour on the curve, on the side that `floor` looks to
        self.pool = Pool(point.conditions)
        self._stopped: str | None = None
        self._summary: dict[str, Any] | None = None

    @property
    def tallies(self) -> list[Tally]:
        return self.pool.tallies

    @property
    def tally(self) -> Tally:
        return self.pool.total

    @property
    def replications(self) -> int:
        return len(self.tallies)

    def task(self, replication: int) -> Task:
        return self.point.task(replication)

    def take_up(self, results: Mapping[Task, Tally]) -> None:
        """Add the replications that are next in line; later ones wait, and are ignored if the point stops first."""
        while not self._stopped and (tally := results.get(self.task(self.replications))) is not None:
            self.pool.add(tally)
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
            reason = self._rule_met_by(self.estimate())
            if point.is_older:
                reason = self._former_reason_to_stop(reason)
            if reason:
                return reason
        if self.task(self.replications)[2]:
            return None
        if point.tasks:
            return "merged"
        return "max_frames" if point.precision else "frames"

    def _rule_met_by(self, estimate: Estimate) -> str | None:
        if estimate.drifts:
            return None
        if self._width(estimate) <= (self.point.precision or 0):
            return "precision"
        return "floor" if self.point.floor and estimate.high < self.point.floor else None

    def _former_reason_to_stop(self, present_reason: str | None) -> str | None:
        """An older sweep opens with the replications that it counted, but is called precise only if it really is."""
        former = Estimate(self.estimate().value, *former_interval(self.pool, self.point.metric))
        if not self._rule_met_by(former):
            return None
        return present_reason or "unfinished"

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

    def summary(self) -> dict[str, Any]:
        if self._summary is None:
            self._summary = summarise(self.pool)
        return self._summary

    def estimate(self, metric: str | None = None) -> Estimate:
        """Of the point's own metric, unless another is named."""
        metric = metric or self.point.metric
        value, low, high = (self.summary().get(metric + end, math.nan) for end in ("", "_low", "_high"))
        return Estimate(value, low, high, drift.drifts(self.pool, metric, value, (low, high)))

    def _width(self, estimate: Estimate) -> float:
        """The interval's half-width over the metric."""
        has_a_spread = self.point.metric not in RATES or self.pool.units().clusters.count > 1
        if abs(estimate.value) > 0 and estimate.high >= estimate.low and has_a_spread:
            return (estimate.high - estimate.low) / 2 / abs(estimate.value)
        return math.inf

    def frames_left(self) -> int:
        """An estimate under a stop rule: an interval narrows as the root of the frames."""
        if self.stopped:
            return 0
        done = self.tally.frames
        goal = float(self.point.most_frames)
        if self.point.precision and done and not self.estimate().drifts:
            goal = min(goal, max(done * (self._width(self.estimate()) / self.point.precision) ** 2, done + 1))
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
