"""Resuming from replications that were stored in format 1 or 2.

Those formats filed some replications under other keys than the present one. Each is filed again under its point's
present key, unless its counts may be wrong. The point is then run again.
"""

from collections.abc import Callable

from netsim.errors import warn
from netsim.scenario.model import Scenario
from netsim.stats.tally import Tally
from netsim.study import corrections
from netsim.study.sweep import format_1, format_2
from netsim.study.sweep.identity import shared_state
from netsim.study.sweep.job import Job, run_replication
from netsim.study.sweep.point import PlannedPoint, Point, Task
from netsim.study.sweep.point_result import PointResult
from netsim.study.warnings.results import about_older_counts

_FRAMES_TO_SHOW_STATE = 2  # of a trial run, which shows whether a plug-in keeps state


class OlderReplications:
    """Decides which of a folder's older replications its points can reuse."""

    def __init__(self, finished: dict[Task, Tally], store: Callable[[Task, Tally], None]) -> None:
        """It adds to `finished` and removes from it. What it adds also goes to `store`; the journal loses nothing."""
        self._finished = finished
        self._store = store
        self._keys_looked_at: set[str] = set()
        self._warnings_given: set[str] = set()

    def take_over(self, planned: list[PlannedPoint], *, has_format_1: bool) -> None:
        """Leave under each point's key just those older replications that it can reuse."""
        for point, scenario in planned:
            if point.key not in self._keys_looked_at and not corrections.touching(scenario):
                self._keys_looked_at.add(point.key)
                if has_format_1:
                    self._take_over_from_format_1(point, scenario)
                if scenario.plugins():  # without plug-ins, the key of format 2 is the present one
                    self._take_over_from_format_2(point, scenario)
            self._forget_if_too_little_was_counted(point)

    def _take_over_from_format_1(self, point: Point, scenario: Scenario) -> None:
        former = format_1.former_identity(scenario)
        replications = self._filed_under(format_1.former_key(former.keys), point)
        if not replications:
            return
        if scenario.replication:
            self._warn_once(
                "this folder's sweeps with replication above 0 overlapped each other, so they are run again"
            )
        elif not former.is_complete or _plugins_keep_state(scenario):
            self._warn_once(
                "this folder does not record all the state that its plug-ins held, so their points are run again"
            )
        else:
            self._keep(replications)

    def _take_over_from_format_2(self, point: Point, scenario: Scenario) -> None:
        replications = self._filed_under(format_2.former_key(scenario), point)
        if not replications:
            return
        if shared_state(scenario) and _sharing_makes_a_difference(replications, scenario):
            self._warn_once(
                "an older release did not let this folder's plug-ins share their state as one run does, so their "
                "points are run again"
            )
        else:
            self._keep(replications)

    def _filed_under(self, former_key: str, point: Point) -> dict[Task, Tally]:
        """The older replications with that key, as tasks of the point. There are none once it has any of its own."""
        if any(task.key == point.key for task in self._finished):
            return {}
        replications = {}
        for task, tally in self._finished.items():
            if task.key == former_key and tally.older_frames:
                replications[task._replace(key=point.key)] = tally
        return replications

    def _keep(self, replications: dict[Task, Tally]) -> None:
        for task in sorted(replications):
            self._store(task, replications[task])
            self._finished[task] = replications[task]

    def _forget_if_too_little_was_counted(self, point: Point) -> None:
        """Have the point run again if one of its figures needs counts that the older formats lack."""
        result = PointResult(point)
        result.add_next_replications(self._finished)
        if not any(about_older_counts(result.pool)):
            return
        for task, tally in list(self._finished.items()):
            if task.key == point.key and tally.older_frames:
                del self._finished[task]

    def _warn_once(self, text: str) -> None:
        if text not in self._warnings_given:
            self._warnings_given.add(text)
            warn(text)


def _plugins_keep_state(scenario: Scenario) -> bool:
    trial = run_replication(Job.of(scenario), 0, _FRAMES_TO_SHOW_STATE)
    return trial.remembering > 0


def _sharing_makes_a_difference(replications: dict[Task, Tally], scenario: Scenario) -> bool:
    """Whether these counts, for which each plug-in had a copy of the shared state, differ from the right ones.

    They do not if the plug-ins only read what they share. A tally does not record state that comes and goes within a
    frame, so the first replication is also run again, and compared.
    """
    if any(tally.remembering for tally in replications.values()):
        return True
    first_task = min(replications)
    stored = replications[first_task]
    rerun = run_replication(Job.of(scenario), first_task.replication_index, first_task.frames)
    return _telling_counts(rerun) != _telling_counts(stored)


def _telling_counts(tally: Tally) -> tuple[object, ...]:
    """Counts that format 2 has too, and that would show if a replication went another way."""
    return tally.bit_errors, tally.chips, tally.energy, tally.measures
