"""Workers and, if asked for, a folder, for as long as one question needs them."""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from netsim.log.tally import Tally
from netsim.scenario.model import Scenario
from netsim.study.notices import before_a_run
from netsim.study.sweep.executors import Executor
from netsim.study.sweep.folder import SweepFolder, claim
from netsim.study.sweep.notices import about_plugins, about_settings, after_a_point, warn_of
from netsim.study.sweep.plan import Planned, Task
from netsim.study.sweep.progress import PointProgress, added_up
from netsim.study.sweep.runner import Runner, choose_executor

Progress = Callable[[int, int], None] | None
OUTPUTS = ("results.csv", "results.png", "results.pdf")


class Session:
    def __init__(self, scenario: Scenario, executor: Executor, folder: SweepFolder | None, progress: Progress) -> None:
        self._scenario, self._executor, self.folder, self._progress = scenario, executor, folder, progress
        self._results: dict[Task, Tally] = folder.results if folder else {}
        self._frames_done = 0

    def run(self, planned: Planned) -> list[PointProgress]:
        """Whatever is stored already, or was run earlier in this session, is not run again."""
        if self.folder:
            self.folder.plan(planned)
        before, tell = self._frames_done, self._progress
        report = (lambda done, total: tell(before + done, before + total)) if tell else None
        runner = Runner(planned, self._results, self.folder.store if self.folder else lambda *_: None, report)
        runner.run(self._executor)
        self._frames_done += runner.frames_done
        return added_up([point for point, _ in planned], self._results)

    def warn_of(self, planned: Planned, added: list[PointProgress]) -> None:
        assert self._scenario.sweep is not None
        pairs = zip(planned, added, strict=True)
        warn_of(
            [list(after_a_point(each, done, self._scenario.sweep)) for (_, each), done in pairs if not done.is_spared]
        )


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
    warn_of([[*before_a_run(each), *about_plugins(each)] for _, each in planned], about_settings(scenario))
    with contextlib.ExitStack() as stack:
        executor = choose_executor(workers, scheduler, [each for _, each in planned])
        stack.callback(executor.close)
        folder = None if out is None else stack.enter_context(claim(Path(out), scenario, planned))
        for name in OUTPUTS if folder else ():  # they may describe an earlier grid
            Path(out or "", name).unlink(missing_ok=True)
        yield Session(scenario, executor, folder, progress)
        if folder:
            folder.finish()
