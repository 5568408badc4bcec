"""Keeping the workers busy until every point has stopped."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass
from typing import Any

import loky

from netsim.errors import InputError, RunError, offer
from netsim.scenario.model import Scenario
from netsim.stats.metrics import WITH_INTERVALS
from netsim.stats.tally import Tally
from netsim.study.memory import frames_that_fit
from netsim.study.sweep.executors import DaskCluster, Executor, InProcess, LocalWorkers
from netsim.study.sweep.identity import plugins_key
from netsim.study.sweep.job import Job
from netsim.study.sweep.plan import Point, Task
from netsim.study.sweep.progress import PointProgress, added_up

_LOSSES_OF_ONE_TASK, _FRAMES_TO_MEASURE_IN = 4, 1000


def choose_executor(workers: int | None, scheduler: Any, scenarios: list[Scenario]) -> Executor:
    if scheduler is not None:
        if workers is not None:
            raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
        return DaskCluster(scheduler)
    if workers is not None and (not isinstance(workers, int) or not 1 <= workers <= 1024):
        raise InputError(f"workers: should be a whole number from 1 to 1,024 (got {workers!r})")
    workers = min(workers or loky.cpu_count(), *map(frames_that_fit, scenarios))
    return InProcess() if workers == 1 else LocalWorkers(workers, scenarios)


def _check_measured(progress: PointProgress) -> None:
    metric, known = progress.point.metric, [*WITH_INTERVALS, *progress.tally.measures]
    if metric not in known and progress.tally.busy_frames >= _FRAMES_TO_MEASURE_IN:
        raise InputError(f"metric: no plug-in has measured {metric!r}; {offer(metric, known)}")


class PluginKeepsStateError(Exception):
    """A point was cut into short replications, and one of them shows that it must not be. The session plans again."""

    def __init__(self, scenario: Scenario) -> None:
        self.plugins_key = plugins_key(scenario)


def _check_cut_rightly(progress: PointProgress, scenario: Scenario) -> None:
    if progress.point.is_cut and progress.tally.remembering:
        raise PluginKeepsStateError(scenario)


@dataclass
class _Lane:
    progress: PointProgress
    job: Job
    issued: int = 0


class Runner:
    def __init__(
        self,
        points: list[tuple[Point, Scenario]],
        results: dict[Task, Tally],
        store: Callable[[Task, Tally], None],
        report: Callable[[int, int], None] | None,
    ) -> None:
        """`results` holds what is known already, and gains each replication once `store` has it."""
        self._results, self._store, self._report = results, store, report
        added = added_up([point for point, _ in points], results)
        for progress, (_, scenario) in zip(added, points, strict=True):
            _check_cut_rightly(progress, scenario)
        self._lanes = [
            _Lane(progress, Job.of(scenario))
            for progress, (_, scenario) in zip(added, points, strict=True)
            if not progress.stopped
        ]
        self._by_key: dict[str, list[_Lane]] = {}
        for lane in self._lanes:
            lane.issued = lane.progress.replications
            self._by_key.setdefault(lane.progress.point.key, []).append(lane)
        self._turns, self._waiting, self._open = deque(self._lanes), list[_Lane](), [*self._lanes]
        self._running: dict[Future[Tally], Task] = {}
        self._losses: dict[Task, int] = {}
        self.frames_done, self._reported_at = 0, 0.0

    def run(self, executor: Executor) -> None:
        while self._any_open():
            self._tell()
            while len(self._running) < executor.slots() and (task := self._next_task()):
                self._submit(executor, task)
            done, _ = wait(self._running, timeout=0.5, return_when=FIRST_COMPLETED)
            for future in sorted(done, key=lambda future: future.cancelled() or future.exception() is not None):
                self._collect(executor, future)
        self._tell(always=True)

    def _any_open(self) -> bool:
        while self._open and self._open[-1].progress.stopped:
            self._open.pop()
        return bool(self._open)

    def _next_task(self) -> Task | None:
        """Points take turns, so that little is run ahead of a stop rule and a partial sweep is a whole curve."""
        while self._turns:
            lane = self._turns.popleft()
            task = lane.progress.task(lane.issued)
            if not lane.progress.stopped and lane.progress.may_be_spared:
                self._waiting.append(lane)
            elif not lane.progress.stopped and task[2]:
                lane.issued += 1
                self._turns.append(lane)
                if task not in self._results and task not in self._running.values():
                    return task
        return None

    def _submit(self, executor: Executor, task: Task) -> None:
        key, index, frames = task
        self._running[executor.submit(self._by_key[key][0].job, index, frames)] = task

    def _collect(self, executor: Executor, future: "Future[Tally]") -> None:
        task = self._running.pop(future)
        error = CancelledError() if future.cancelled() else future.exception()
        if error is not None:
            if not executor.recovers_from(error):
                raise error
            self._losses[task] = self._losses.get(task, 0) + 1
            if self._losses[task] >= _LOSSES_OF_ONE_TASK:
                raise RunError("workers keep dying (out of memory, or a plug-in that crashes?); try workers=1")
            self._submit(executor, task)
            return
        self._store(task, future.result())
        self._results[task] = future.result()
        self.frames_done += task[2]
        for lane in self._by_key[task[0]]:
            lane.progress.take_up(self._results)
            _check_cut_rightly(lane.progress, lane.job.scenario)
            _check_measured(lane.progress)
        self._turns.extend(self._waiting)
        self._waiting = []

    def _tell(self, always: bool = False) -> None:
        if self._report and (always or time.monotonic() - self._reported_at > 0.25):
            left = sum(lane.progress.frames_left() for lane in self._lanes)
            self._report(self.frames_done, self.frames_done + left)
            self._reported_at = time.monotonic()
