"""Progress on standard error: a bar in a terminal, and a line now and then in a log file."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

_SECONDS_BEFORE_THE_FIRST_LINE = 1
_SECONDS_BETWEEN_LINES = 10


@contextlib.contextmanager
def frames_progress() -> Iterator[Callable[[int, int], None]]:
    """Show progress while the context lasts. Call what it yields with the frames that are done and their total."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _LinePrinter().report
        return

    bar = Progress(
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("frames,"),
        TimeRemainingColumn(),
        TextColumn("left"),
        console=console,
        transient=True,
        refresh_per_second=5,
        redirect_stdout=False,
    )
    with bar:
        task = bar.add_task("", total=None)

        def report(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)

        yield report


class _LinePrinter:
    """Prints the progress and an estimate of the time left, seldom enough for a log file.

    The pace is measured from the first report of finished frames, because the time before it went into starting up.
    """

    def __init__(self) -> None:
        self._start_s = 0.0
        self._done_at_start = 0
        self._next_line_s = 0.0

    def report(self, done: int, total: int) -> None:
        now_s = time.monotonic()
        if self._done_at_start == 0:
            self._start_s = now_s
            self._done_at_start = done
            self._next_line_s = now_s + _SECONDS_BEFORE_THE_FIRST_LINE
        elif done > self._done_at_start and now_s > self._next_line_s:
            seconds_per_frame = (now_s - self._start_s) / (done - self._done_at_start)
            time_left = timedelta(seconds=round(seconds_per_frame * (total - done)))
            print(f"{done:,} of {total:,} frames, about {time_left} left", file=sys.stderr)
            self._next_line_s = now_s + _SECONDS_BETWEEN_LINES
