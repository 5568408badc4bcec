"""The times in a file's cells. They are seconds of the run, or dates, which are written in ISO 8601 or as Unix time."""

import datetime
import decimal
import re
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import NamedTuple

from netsim.errors import brief
from netsim.scenario.files.csv_rows import Row, bad_line
from netsim.scenario.files.csv_tables import Table
from netsim.scenario.files.headings import LooseHeadings
from netsim.scenario.files.number_cells import is_a_number, read_numbers
from netsim.scenario.text_files import InputFile

TIME_HEADINGS = ("time", "times", "timesec", "timeseconds")
LOOSE_TIME_HEADINGS = LooseHeadings(
    clear=(
        "timestamp",
        "timestamps",
        "timestamputc",
        "datetime",
        "datetimeutc",
        "timeutc",
        "isotime",
        "unixtime",
        "unixtimes",
        "unixtimestamp",
        "epochtime",
        "arrivaltime",
        "arrivaltimes",
    ),
    weak=("date", "epoch", "epochs"),  # a date may be only the day, and an epoch may be a count
    others=("utc", "unix", "arrival", "arrivals", "seconds", "t", "ts"),
)

# A float holds a date only to a quarter of a microsecond, which is a chip, so dates are subtracted as decimals.
EXACT = decimal.Context(prec=60)
EPOCH = datetime.datetime(1970, 1, 1)

# A Unix time is in whichever unit puts it between these two, which are in the years 2001 and 2286.
_LAST_PLAIN_S = 10**9
_LAST_UNIX_S = 10**10
_UNIX_UNITS_PER_SECOND = (1, 10**3, 10**6, 10**9)

_ZONE = r" ?(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>[01][0-9])(?::?(?P<minutes>[0-5][0-9]))?)"
_FRACTION = r"(?:[.,](?P<fraction>[0-9]{1,30}))?"
_DAY = r"(?P<year>[0-9]{4})[-/](?P<month>[0-9]{1,2})[-/](?P<day>[0-9]{1,2})"
_CLOCK = r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})" + _FRACTION + ")?"
_COMPACT_DAY = r"(?P<year>[0-9]{4})(?P<month>[0-9]{2})(?P<day>[0-9]{2})"
_COMPACT_CLOCK = r"(?P<hour>[0-9]{2})(?P<minute>[0-9]{2})(?:(?P<second>[0-9]{2})" + _FRACTION + ")?"
_DATE_FORMS = (
    re.compile(f"{_DAY}(?:(?:T| +){_CLOCK}(?:{_ZONE})?)?"),  # 2024-05-01 10:00:00.25+02:00
    re.compile(f"{_COMPACT_DAY}T{_COMPACT_CLOCK}(?:{_ZONE})?"),  # 20240501T100000.25Z
)

# Forms that get a message of their own.
_YEAR_LAST = re.compile(r"[0-9]{1,2}([-/.])[0-9]{1,2}\1[0-9]{2,4}\b.*")  # 01/02/2024
_TIME_OF_DAY = re.compile(r"T?[0-9]{1,2}:[0-9]{2}.*")  # 10:00:00
_ROUNDED_BY_A_SPREADSHEET = re.compile(r"[0-9][.,][0-9]{2,5}E\+[0-9]{2}")  # 1.71456E+12

_HOW_TO_WRITE = "write seconds, or a date such as 2024-05-01 10:00:00"


class Time(NamedTuple):
    """One time in a file."""

    line: int
    cell: str  # as it is written
    seconds: Decimal  # since the start of the run; for a date, since 1970 in UTC
    is_date: bool
    lacks_a_zone: bool = False  # it is a date without a time zone, and so was read as UTC

    @property
    def looks_rounded(self) -> bool:
        """Whether it is a Unix time of which a spreadsheet seems to have kept only the first digits."""
        return self.is_date and _ROUNDED_BY_A_SPREADSHEET.fullmatch(self.cell) is not None


def read_times(table: Table, beside: Sequence[str] = (), may_be_empty: Collection[int] = ()) -> list[Time | None]:
    """Read the column `time`.

    Parameters
    ----------
    table : Table
        A table that has that column.
    beside : sequence of str
        The names of other columns of numbers. Times that are numbers must have the same decimal mark as those.
    may_be_empty : collection of int
        The indices of the rows that need no time.

    Returns
    -------
    list
        The time of each row, or None where its cell is empty.
    """
    _check_numbers(table, beside)
    times: list[Time | None] = []
    for index, row in enumerate(table.rows):
        cell = table.cell(row, "time")
        if cell:
            times.append(_read_time(table.file, row.line, cell))
        elif index in may_be_empty:
            times.append(None)
        else:
            raise bad_line(table.file, row.line, "time is empty")
    return times


def _check_numbers(table: Table, beside: Sequence[str]) -> None:
    """Check that the times that are numbers are finite, and agree on their decimal mark with the columns beside."""
    rows = []
    for row in table.rows:
        cells = [table.cell(row, name) for name in beside]
        time_cell = table.cell(row, "time")
        cells.append(time_cell if is_a_number(time_cell) else "0")
        rows.append(Row(row.line, cells))
    read_numbers(table.file, table.delimiter, rows, names=[*beside, "time"])


def _read_time(file: InputFile, line: int, cell: str) -> Time:
    try:
        if is_a_number(cell):
            return _from_number(line, cell)
        return _from_text(line, cell)
    except ValueError as error:
        raise bad_line(file, line, f"time {brief(cell)} {error}") from None


def _from_number(line: int, cell: str) -> Time:
    """Read seconds of the run, or a Unix time if the number is too large for those."""
    digits = cell.replace(",", ".")
    value = float(digits)
    if value <= _LAST_PLAIN_S:
        return Time(line, cell, seconds=Decimal.from_float(value), is_date=False)
    for units_per_second in _UNIX_UNITS_PER_SECOND:
        if _LAST_PLAIN_S < value / units_per_second < _LAST_UNIX_S:
            return Time(line, cell, seconds=EXACT.divide(Decimal(digits), units_per_second), is_date=True)
    raise ValueError(f"is above 1e9 but is no Unix time of this era in s, ms, µs or ns; {_HOW_TO_WRITE}")


def _from_text(line: int, cell: str) -> Time:
    """Read an ISO 8601 date, or say why the cell is none."""
    for form in _DATE_FORMS:
        match = form.fullmatch(cell.upper())
        if match:
            return Time(line, cell, seconds=_unix_seconds(match), is_date=True, lacks_a_zone=match["zone"] is None)
    if _YEAR_LAST.fullmatch(cell):
        raise ValueError("may have the day or the month first; write the year first, as in 2024-05-01 10:00:00")
    if _TIME_OF_DAY.fullmatch(cell):
        raise ValueError(f"has no date; {_HOW_TO_WRITE}")
    raise ValueError(f"is not a plain number or an ISO 8601 date; {_HOW_TO_WRITE}")


def _unix_seconds(date: re.Match[str]) -> Decimal:
    """Turn a match of one of the forms of a date into seconds since 1970 in UTC."""
    fields = date.groupdict(default="0")
    try:
        local_time = datetime.datetime(
            year=int(fields["year"]),
            month=int(fields["month"]),
            day=int(fields["day"]),
            hour=int(fields["hour"]),
            minute=int(fields["minute"]),
            second=int(fields["second"]),
        )
    except ValueError as error:
        raise ValueError(f"is not a date: {error}") from None

    ahead_of_utc = datetime.timedelta(hours=int(fields["hours"]), minutes=int(fields["minutes"]))
    if fields["sign"] == "-":
        ahead_of_utc = -ahead_of_utc
    whole_seconds = (local_time - EPOCH - ahead_of_utc) // datetime.timedelta(seconds=1)
    return EXACT.add(whole_seconds, Decimal(f"0.{fields['fraction']}"))


def check_one_kind(file: InputFile, times: Sequence[Time]) -> None:
    """Refuse a mix of dates and seconds of the run, since nothing says where the seconds lie among the dates."""
    dates = [time for time in times if time.is_date]
    plain_times = [time for time in times if not time.is_date]
    if dates and plain_times:
        date = dates[0]
        plain = plain_times[0]
        problem = (
            f"time {date.cell!r} (line {date.line}) is a date, but {plain.cell!r} (line {plain.line}) is seconds "
            "of the run; use one kind in a file. Numbers above 1e9 are Unix times"
        )
        raise bad_line(file, max(date.line, plain.line), problem)
