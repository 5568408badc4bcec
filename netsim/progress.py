"""Progress on standard error: a bar in a terminal, and a line now and then in a log file."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

_SECONDS_BETWEEN_LINES, _SECONDS_BEFORE_A_LINE = 10, 1


@contextlib.contextmanager
def frames_progress() -> Iterator[Callable[[int, int], None]]:
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _line_printer()
        return
    columns = BarColumn(), MofNCompleteColumn(), TextColumn("frames,"), TimeRemainingColumn(), TextColumn("left")
    with Progress(*columns, console=console, transient=True, refresh_per_second=5, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _line_printer() -> Callable[[int, int], None]:
    started = printed = 0.0
    first = 0

    def report(done: int, total: int) -> None:
        nonlocal started, printed, first
        now = time.monotonic()
        if not first:  # the time before it went into starting up
            started, printed, first = now, now - _SECONDS_BETWEEN_LINES + _SECONDS_BEFORE_A_LINE, done
        elif done > first and now - printed > _SECONDS_BETWEEN_LINES:
            left, printed = timedelta(seconds=round((now - started) * (total - done) / (done - first))), now
            print(f"{done:,} of {total:,} frames, about {left} left", file=sys.stderr)

    return report
