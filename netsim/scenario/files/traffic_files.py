"""Arrivals from a CSV file."""

import functools
from collections.abc import Iterator
from decimal import Decimal
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from netsim.errors import Notice
from netsim.scenario.files.csv_tables import Loose, Table, bad_line, read_columns
from netsim.scenario.files.dates import TimedPart, seconds_since
from netsim.scenario.files.file_parts import LOOSE_USER_HEADINGS, File, read_user
from netsim.scenario.files.time_cells import LOOSE_TIME_HEADINGS, TIME_HEADINGS, Time, check_one_kind, read_times
from netsim.scenario.text_files import InputFile
from netsim.world.traffic import Traffic
from netsim.world.units import METRES, SECONDS_AND_METRES

_COLUMNS = {"time": TIME_HEADINGS, "user": ("user", "userid")}
_FALLBACKS = {"time": LOOSE_TIME_HEADINGS, "user": Loose(LOOSE_USER_HEADINGS)}


class _Trace(NamedTuple):
    table: Table
    by_user: dict[int, list[Time]]  # in the order of the rows
    dates: list[Time]


@functools.lru_cache(maxsize=8)
def _trace(file: InputFile) -> _Trace:
    table = read_columns(file, _COLUMNS, fallbacks=_FALLBACKS)
    times = [time for time in read_times(table, 0) if time]
    check_one_kind(file, times)
    by_user: dict[int, list[Time]] = {}
    for (line, cells), time in zip(table.rows, times, strict=True):
        if not time.is_date and time.seconds < 0:
            raise bad_line(file, line, f"time {time.cell} is before the start of the run")
        by_user.setdefault(read_user(file, line, cells[1]), []).append(time)
    return _Trace(table, by_user, [time for time in times if time.is_date])


@functools.lru_cache(maxsize=8)
def _arrivals(file: InputFile, origin: Decimal | None) -> dict[int, list[float]]:
    """Each user's times of the run, in order."""
    by_user = _trace(file).by_user
    return {user: sorted(seconds_since(origin, time.seconds) for time in times) for user, times in by_user.items()}


class CsvTraffic(Traffic, TimedPart):
    """Arrivals listed in a CSV file."""

    name: ClassVar[str] = "csv"
    file: File = Field(description="columns `time` (seconds or dates) and `user`")

    def dates(self) -> list[Time]:
        return _trace(self.file).dates

    def check(self, users: int, frame_s: float) -> None:
        for user, times in _trace(self.file).by_user.items():
            if user >= users:
                problem = f"there is no user {user}; users = {users} has 0 to {users - 1}"
                raise bad_line(self.file, times[0].line, problem)

    def notices(self, end_s: float) -> Iterator[Notice]:
        yield from _trace(self.file).table.notices(METRES if self.dates() else SECONDS_AND_METRES)
        times = [time_s for its_times in _arrivals(self.file, self.origin).values() for time_s in its_times]
        if not times:
            yield Notice("empty trace", f"{self.file} has no rows under its header, so nothing is sent")
        elif self.dates() and min(times) >= end_s:
            yield self._late_start("its first arrival", min(times), end_s)
        elif late := sum(time_s >= end_s for time_s in times):
            text = f"{self.file}: {late:,} of its {len(times):,} rows lie after the run's end at {end_s:.4g} s"
            yield Notice("late rows", f"{text}; {self.how_times_count()}, and more frames would reach them", True)

    def arrivals(self, user: int, generator: np.random.Generator) -> Iterator[float]:
        return iter(_arrivals(self.file, self.origin).get(user, []))
