"""The times in a file's cells: seconds of the run, or dates, which are written as ISO 8601 or as Unix time."""

import datetime
import decimal
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from netsim.errors import brief
from netsim.scenario.files.csv_tables import Loose, Table, bad_line, is_a_number
from netsim.scenario.text_files import InputFile

TIME_HEADINGS = ("time", "times", "timesec", "timeseconds")
LOOSE_TIME_HEADINGS = Loose(
    clear=(
        *("timestamp", "timestamps", "timestamputc", "datetime", "datetimeutc", "timeutc", "isotime"),
        *("unixtime", "unixtimes", "unixtimestamp", "epochtime", "arrivaltime", "arrivaltimes"),
    ),
    weak=("date", "epoch", "epochs"),  # a date may be only the day, and an epoch a count
    others=("utc", "unix", "arrival", "arrivals", "seconds", "t", "ts"),
)
# A float holds a date only to a quarter of a microsecond, which is a chip, so dates are subtracted as decimals.
EXACT = decimal.Context(prec=60)
EPOCH = datetime.datetime(1970, 1, 1)
_LAST_PLAIN_S = 10**9
_LAST_UNIX_S = 10**10  # in the year 2286; the unit of a Unix time is the one that puts it between these two
_UNIX_UNITS = (1, 10**3, 10**6, 10**9)  # to a second

_ZONE = r" ?(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>[01][0-9])(?::?(?P<minutes>[0-5][0-9]))?)"
_FRACTION = r"(?:[.,](?P<fraction>[0-9]{1,30}))?"
_DAY = r"(?P<year>[0-9]{4})[-/](?P<month>[0-9]{1,2})[-/](?P<day>[0-9]{1,2})"
_CLOCK = r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})" + _FRACTION + ")?"
_COMPACT_DAY = r"(?P<year>[0-9]{4})(?P<month>[0-9]{2})(?P<day>[0-9]{2})"
_COMPACT_CLOCK = r"(?P<hour>[0-9]{2})(?P<minute>[0-9]{2})(?:(?P<second>[0-9]{2})" + _FRACTION + ")?"
_DATE_FORMS = (
    re.compile(f"{_DAY}(?:(?:T| +){_CLOCK}(?:{_ZONE})?)?"),
    re.compile(f"{_COMPACT_DAY}T{_COMPACT_CLOCK}(?:{_ZONE})?"),
)
_YEAR_LAST = re.compile(r"[0-9]{1,2}([-/.])[0-9]{1,2}\1[0-9]{2,4}\b.*")
_TIME_OF_DAY = re.compile(r"T?[0-9]{1,2}:[0-9]{2}.*")
_ROUNDED_BY_A_SPREADSHEET = re.compile(r"[0-9][.,][0-9]{2,5}E\+[0-9]{2}")
_HOW_TO_WRITE = "write seconds, or a date such as 2024-05-01 10:00:00"


class Time(NamedTuple):
    line: int
    cell: str
    seconds: Decimal  # since the start of the run; for a date, since 1970 in UTC
    is_date: bool
    lacks_a_zone: bool = False

    @property
    def looks_rounded(self) -> bool:
        return self.is_date and bool(_ROUNDED_BY_A_SPREADSHEET.fullmatch(self.cell))


def _from_number(line: int, cell: str, value: float) -> Time:
    if value <= _LAST_PLAIN_S:
        return Time(line, cell, Decimal.from_float(value), is_date=False)
    for unit in _UNIX_UNITS:
        if _LAST_PLAIN_S < value / unit < _LAST_UNIX_S:
            return Time(line, cell, EXACT.divide(Decimal(cell.replace(",", ".")), unit), is_date=True)
    raise ValueError(f"is above 1e9 but is no Unix time of this era in s, ms, µs or ns; {_HOW_TO_WRITE}")


def _from_date(line: int, cell: str, match: re.Match[str]) -> Time:
    year, month, day, hour, minute, second = (
        int(match[name] or 0) for name in ("year", "month", "day", "hour", "minute", "second")
    )
    try:
        since_1970 = datetime.datetime(year, month, day, hour, minute, second) - EPOCH
    except ValueError as error:
        raise ValueError(f"is not a date: {error}") from None
    if match["sign"]:
        offset = datetime.timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        since_1970 -= offset if match["sign"] == "+" else -offset
    seconds = EXACT.add(since_1970 // datetime.timedelta(seconds=1), Decimal(f"0.{match['fraction'] or 0}"))
    return Time(line, cell, seconds, is_date=True, lacks_a_zone=not match["zone"])


def _from_text(line: int, cell: str) -> Time:
    for form in _DATE_FORMS:
        if match := form.fullmatch(cell.upper()):
            return _from_date(line, cell, match)
    if _YEAR_LAST.fullmatch(cell):
        raise ValueError("may have the day or the month first; write the year first, as in 2024-05-01 10:00:00")
    if _TIME_OF_DAY.fullmatch(cell):
        raise ValueError(f"has no date; {_HOW_TO_WRITE}")
    raise ValueError(f"is not a plain number or an ISO 8601 date; {_HOW_TO_WRITE}")


def read_times(
    table: Table, column: int, beside: Sequence[int] = (), may_be_empty: Collection[int] = ()
) -> list[Time | None]:
    """A time for each row, or None where the cell is empty and the row's index is in `may_be_empty`.

    Times that are numbers must have the same decimal mark as the columns `beside` them.
    """
    numeric_rows = [
        (line, [*(cells[other] for other in beside), cells[column] if is_a_number(cells[column]) else "0"])
        for line, cells in table.rows
    ]
    names = [table.columns[index] for index in (*beside, column)]
    numbers = replace(table, rows=numeric_rows).numbers(dict(enumerate(names)))
    times: list[Time | None] = []
    for index, (line, cells) in enumerate(table.rows):
        cell = cells[column]
        if not cell and index not in may_be_empty:
            raise bad_line(table.file, line, "time is empty")
        try:
            if is_a_number(cell):
                times.append(_from_number(line, cell, numbers[index][-1]))
            else:
                times.append(_from_text(line, cell) if cell else None)
        except ValueError as error:
            raise bad_line(table.file, line, f"time {brief(cell)} {error}") from None
    return times


def check_one_kind(file: InputFile, times: Sequence[Time]) -> None:
    """Nothing says where seconds of the run lie among dates of the same file."""
    for time in times:
        if time.is_date != times[0].is_date:
            date, plain = (time, times[0]) if time.is_date else (times[0], time)
            problem = (
                f"time {date.cell!r} (line {date.line}) is a date, but {plain.cell!r} (line {plain.line}) is seconds "
                "of the run; use one kind in a file. Numbers above 1e9 are Unix times"
            )
            raise bad_line(file, time.line, problem)
