"""Resuming from replications that format 1 or 2 stored. Only those that a correction touches are run again."""

from collections.abc import Callable

from netsim.errors import warn
from netsim.scenario.model import Scenario
from netsim.stats.tally import Tally
from netsim.study import corrections
from netsim.study.sweep import format_1, format_2
from netsim.study.sweep.identity import shared_state
from netsim.study.sweep.job import Job, run_replication
from netsim.study.sweep.plan import Planned, Point, Task
from netsim.study.sweep.progress import PointProgress
from netsim.study.warnings.results import about_older_counts


class OlderReplications:
    def __init__(self, results: dict[Task, Tally], store: Callable[[Task, Tally], None]) -> None:
        """It adds to `results` and takes from them. The journal loses nothing."""
        self._results = results
        self._store = store
        self._looked_at: set[str] = set()
        self._said: set[str] = set()

    def take_over(self, planned: Planned, *, has_format_1: bool) -> None:
        for point, scenario in planned:
            if point.key not in self._looked_at and not corrections.touching(scenario):
                self._looked_at.add(point.key)
                if has_format_1:
                    self._from_format_1(point, scenario)
                if scenario.plugins():
                    self._from_format_2(point, scenario)
            self._forget_if_too_little_was_counted(point)

    def _warn_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            warn(text)

    def _filed_under(self, former_key: str, point: Point) -> dict[Task, Tally]:
        """The older replications with that key, as tasks of the point; none once the point has any of its own."""
        if any(key == point.key for key, _, _ in self._results):
            return {}
        return {
            (point.key, index, frames): tally
            for (key, index, frames), tally in self._results.items()
            if key == former_key and tally.older_frames
        }

    def _keep(self, stored: dict[Task, Tally]) -> None:
        for task in sorted(stored):
            self._store(task, stored[task])
            self._results[task] = stored[task]

    def _from_format_1(self, point: Point, scenario: Scenario) -> None:
        keys, is_complete = format_1.former_identity(scenario)
        stored = self._filed_under(format_1.former_key(keys), point)
        if not stored:
            return
        if scenario.replication:
            self._warn_once(
                "this folder's sweeps with replication above 0 overlapped each other, so they are run again"
            )
        elif not is_complete or run_replication(Job.of(scenario), 0, 2).remembering:
            self._warn_once(
                "this folder does not record all the state that its plug-ins held, so their points are run again"
            )
        else:
            self._keep(stored)

    def _from_format_2(self, point: Point, scenario: Scenario) -> None:
        stored = self._filed_under(format_2.former_key(scenario), point)
        if not stored:
            return
        if shared_state(scenario) and not _sharing_made_no_difference(stored, scenario):
            self._warn_once(
                "an older release did not let this folder's plug-ins share their state as one run does, so their "
                "points are run again"
            )
        else:
            self._keep(stored)

    def _forget_if_too_little_was_counted(self, point: Point) -> None:
        progress = PointProgress(point)
        progress.take_up(self._results)
        if any(about_older_counts(progress.pool)):
            for task, tally in list(self._results.items()):
                if task[0] == point.key and tally.older_frames:
                    del self._results[task]


def _sharing_made_no_difference(stored: dict[Task, Tally], scenario: Scenario) -> bool:
    """So it is if the plug-ins only read what they share. State that comes and goes within a frame takes a trial."""
    if any(tally.remembering for tally in stored.values()):
        return False
    (_, index, frames), then = min(stored.items())
    now = run_replication(Job.of(scenario), index, frames)
    return (now.bit_errors, now.chips, now.energy, now.measures) == (
        then.bit_errors,
        then.chips,
        then.energy,
        then.measures,
    )
