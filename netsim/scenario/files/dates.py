"""The origin that a scenario's dated files share: their earliest date is second 0 of the run."""

import datetime
import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import TYPE_CHECKING

from pydantic import PrivateAttr

from netsim.errors import Notice
from netsim.parts import Part
from netsim.scenario.files.time_cells import EPOCH, EXACT, Time
from netsim.scenario.text_files import InputFile


def seconds_since(origin: Decimal | None, time: Decimal) -> float:
    """Turn a file's time into seconds of the run. A file without dates has no origin, and has those already."""
    if origin is None:
        return float(time)
    return float(EXACT.subtract(time, origin))


class TimedPart(Part):
    """A part whose file has times.

    The origin is not a key, since it follows from the files. Each scenario has parts of its own, and sets their origin
    when it is validated.
    """

    _origin: Decimal | None = PrivateAttr(None)

    if TYPE_CHECKING:  # each subclass declares this field itself, with its own description
        file: InputFile

    def dates(self) -> list[Time]:
        """List the dates in its file. There are none if its times are plain seconds, or if nothing depends on them."""
        raise NotImplementedError

    @property
    def origin(self) -> Decimal | None:
        """The date at which the run starts, in Unix seconds. It is None if this file has no dates."""
        return self._origin

    def how_times_count(self) -> str:
        """Explain, for a warning, how the file's times become times of the run."""
        if self._origin is None:
            return "times are in seconds"
        start = EPOCH + datetime.timedelta(seconds=math.floor(self._origin))
        return f"the run starts at {start} UTC, the earliest date in the scenario's files"

    def _late_start(self, first_row: str, start_s: float, end_s: float) -> Notice:
        """Warn that the file's first row, at `start_s`, comes after the run's end.

        Dates that miss the whole run can hardly be meant. So this does not count as mere unused input, and a sweep
        warns of it even if only one point has it.
        """
        text = f"{self.file} starts after the run's end at {end_s:.4g} s: {first_row} is at {start_s:,.10g} s"
        return Notice(f"late start of {self.file}", f"{text}; {self.how_times_count()}")


def _chunks_with_dates(parts: Iterable[Part]) -> list[TimedPart]:
    return [part for part in parts if isinstance(part, TimedPart) and part.dates()]


def share_an_origin(*parts: Part) -> None:
    """Give all of these parts that have dates the earliest of their dates as their origin."""
    dated_parts = _chunks_with_dates(parts)
    if not dated_parts:
        return
    earliest = min(date.seconds for part in dated_parts for date in part.dates())
    for part in dated_parts:
        part._origin = earliest


def about_dates(*parts: Part) -> Iterator[Notice]:
    """Warn of dates in these parts' files that may not be the instants that were meant."""
    example_without_zone = None
    example_with_zone = None
    for part in _chunks_with_dates(parts):
        dates = part.dates()
        without_zone = [date for date in dates if date.lacks_a_zone]
        if without_zone:
            example_without_zone = _quoted(part.file, without_zone[0])
        with_zone = [date for date in dates if not date.lacks_a_zone]
        if with_zone:
            example_with_zone = _quoted(part.file, with_zone[0])
        rounded = [date for date in dates if date.looks_rounded]
        if rounded:
            example = _quoted(part.file, rounded[0])
            text = f"{example} looks like a Unix time that a spreadsheet rounded; save all its digits"
            yield Notice(f"rounded times of {part.file}", text)

    # A zone that all dates lack shifts them all alike, and so changes nothing.
    if example_without_zone and example_with_zone:
        yield Notice(
            "time zones",
            f"{example_without_zone} has no time zone and is read as UTC, while {example_with_zone} is a fixed "
            "instant; add Z, or the offset of local times, such as +02:00",
        )


def _quoted(file: InputFile, time: Time) -> str:
    return f"{time.cell!r} ({file}, line {time.line})"
