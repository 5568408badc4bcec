"""Workers and, if asked for, a folder, for as long as one question needs them."""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from netsim.errors import RunError
from netsim.scenario.model import Scenario
from netsim.stats.tally import Tally
from netsim.study.sweep.executors import Executor
from netsim.study.sweep.folder import SweepFolder, claim
from netsim.study.sweep.plan import Planned, Task
from netsim.study.sweep.progress import PointProgress, added_up
from netsim.study.sweep.runner import PluginKeepsStateError, Runner, choose_executor
from netsim.study.sweep.warnings import (
    about_drift,
    about_plugins,
    about_settings,
    after_a_point,
    warn_of,
    warn_of_results,
)
from netsim.study.warnings.setup import before_a_run

Progress = Callable[[int, int], None] | None
OUTPUTS = ("results.csv", "results.png", "results.pdf")
AnswerT = TypeVar("AnswerT")


class Session:
    def __init__(self, executor: Executor, folder: SweepFolder | None, progress: Progress) -> None:
        self._executor = executor
        self._progress = progress
        self.folder = folder
        self.stateful: set[str] = set()  # the keys of plug-ins that were seen to keep state
        self._results: dict[Task, Tally] = folder.results if folder else {}
        self._frames_done = 0

    def answer(self, question: Callable[[], AnswerT]) -> AnswerT:
        """`question` plans its points with `stateful`, and runs them.

        Only running a plug-in shows whether it keeps state. Each time one does, the question is asked again.
        """
        while True:
            try:
                return question()
            except PluginKeepsStateError as found:
                if found.plugins_key in self.stateful:
                    raise RunError("a plug-in changes while it is being planned for; give replication_frames") from None
                self.stateful.add(found.plugins_key)

    def run(self, planned: Planned) -> list[PointProgress]:
        """Whatever is stored already, or was run earlier in this session, is not run again."""
        if self.folder:
            self.folder.plan(planned)
        before, tell = self._frames_done, self._progress
        report = (lambda done, total: tell(before + done, before + total)) if tell else None
        runner = Runner(planned, self._results, self.folder.store if self.folder else lambda *_: None, report)
        try:
            runner.run(self._executor)
        finally:
            self._frames_done += runner.frames_done
        return added_up([point for point, _ in planned], self._results)


def warn_of_points(planned: Planned, added: list[PointProgress], made_precise: str | None = None) -> None:
    """`made_precise` is a metric that a stop rule other than the points' own has judged."""
    by_point = []
    for (_, scenario), progress in zip(planned, added, strict=True):
        if not progress.is_spared:
            drifting = about_drift(progress, made_precise) if made_precise else ()
            by_point.append((progress, [*after_a_point(scenario, progress), *drifting]))
    warn_of_results(by_point)


@contextlib.contextmanager
def session(
    scenario: Scenario,
    planned: Planned,
    workers: int | None,
    scheduler: Any,
    out: str | os.PathLike[str] | None,
    progress: Progress,
) -> Iterator[Session]:
    """`scenario` holds the grid, and `planned` are the first points to be run."""
    assert scenario.sweep is not None
    by_point = [(point.labels, [*before_a_run(each), *about_plugins(each)]) for point, each in planned]
    warn_of(by_point, about_settings(scenario))
    with contextlib.ExitStack() as stack:
        executor = choose_executor(workers, scheduler, [each for _, each in planned])
        stack.callback(executor.close)
        folder = None if out is None else stack.enter_context(claim(Path(out), scenario, planned))
        for name in OUTPUTS if folder else ():  # they may describe an earlier grid
            Path(out or "", name).unlink(missing_ok=True)
        yield Session(executor, folder, progress)
        if folder:
            folder.finish()
