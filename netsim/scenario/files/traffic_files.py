"""Arrivals from a CSV file."""

import functools
from collections.abc import Iterator
from decimal import Decimal
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from netsim.errors import Notice
from netsim.scenario.files.csv_rows import bad_line
from netsim.scenario.files.csv_tables import Table, read_columns
from netsim.scenario.files.dates import TimedPart, seconds_since
from netsim.scenario.files.file_parts import LOOSE_USER_HEADINGS, File, read_user
from netsim.scenario.files.headings import LooseHeadings
from netsim.scenario.files.time_cells import LOOSE_TIME_HEADINGS, TIME_HEADINGS, Time, check_one_kind, read_times
from netsim.scenario.text_files import InputFile
from netsim.world.traffic import Traffic
from netsim.world.units import METRES, SECONDS_AND_METRES

_COLUMNS = {"time": TIME_HEADINGS, "user": ("user", "userid")}
_FALLBACKS = {"time": LOOSE_TIME_HEADINGS, "user": LooseHeadings(clear=LOOSE_USER_HEADINGS)}


class _Trace(NamedTuple):
    """What a file of arrivals holds."""

    table: Table
    times_by_user: dict[int, list[Time]]  # in the order of the rows
    dates: list[Time]  # all its times if they are dates, and otherwise none


@functools.lru_cache(maxsize=8)
def _read_trace(file: InputFile) -> _Trace:
    table = read_columns(file, [_COLUMNS], _FALLBACKS)
    times = [time for time in read_times(table) if time is not None]
    check_one_kind(file, times)
    times_by_user: dict[int, list[Time]] = {}
    for row, time in zip(table.rows, times, strict=True):
        if not time.is_date and time.seconds < 0:
            raise bad_line(file, row.line, f"time {time.cell} is before the start of the run")
        user = read_user(file, row.line, table.cell(row, "user"))
        times_by_user.setdefault(user, []).append(time)
    return _Trace(table, times_by_user, dates=[time for time in times if time.is_date])


@functools.lru_cache(maxsize=8)
def _arrivals_by_user(file: InputFile, origin: Decimal | None) -> dict[int, list[float]]:
    """Return each user's arrivals in seconds of the run, from the earliest to the latest."""
    arrivals = {}
    for user, times in _read_trace(file).times_by_user.items():
        arrivals[user] = sorted(seconds_since(origin, time.seconds) for time in times)
    return arrivals


class CsvTraffic(Traffic, TimedPart):
    """Arrivals listed in a CSV file."""

    name: ClassVar[str] = "csv"
    file: File = Field(description="columns `time` (seconds or dates) and `user`")

    def dates(self) -> list[Time]:
        return _read_trace(self.file).dates

    def check(self, users: int, frame_s: float) -> None:
        """Refuse a file that cannot be read, or that names a user whom the scenario does not have."""
        for user, times in _read_trace(self.file).times_by_user.items():
            if user >= users:
                problem = f"there is no user {user}; users = {users} has 0 to {users - 1}"
                raise bad_line(self.file, times[0].line, problem)

    def notices(self, end_s: float) -> Iterator[Notice]:
        """Warn of what the file holds in vain, in a run that ends at `end_s`."""
        # Dates show their own unit, so beside them a unit of time in the title is no cause for a warning.
        units = METRES if self.dates() else SECONDS_AND_METRES
        yield from _read_trace(self.file).table.notices(units)

        times_s = []
        for times_of_user in _arrivals_by_user(self.file, self.origin).values():
            times_s += times_of_user
        late_rows = len([time_s for time_s in times_s if time_s >= end_s])
        if not times_s:
            yield Notice("empty trace", f"{self.file} has no rows under its header, so nothing is sent")
        elif self.dates() and late_rows == len(times_s):
            yield self._late_start("its first arrival", min(times_s), end_s)
        elif late_rows:
            text = (
                f"{self.file}: {late_rows:,} of its {len(times_s):,} rows lie after the run's end at {end_s:.4g} s; "
                f"{self.how_times_count()}, and more frames would reach them"
            )
            yield Notice("late rows", text, unused=True)

    def arrivals(self, user: int, generator: np.random.Generator) -> Iterator[float]:
        """Yield a user's arrivals in order, in seconds of the run. Nothing is drawn."""
        return iter(_arrivals_by_user(self.file, self.origin).get(user, []))
