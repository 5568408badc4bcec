"""The one origin of a scenario's dated files: their earliest time is second 0 of the run."""

import datetime
import math
from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING

from pydantic import PrivateAttr

from netsim.errors import Notice
from netsim.parts import Part
from netsim.scenario.files.time_cells import EPOCH, EXACT, Time
from netsim.scenario.text_files import InputFile


def seconds_since(origin: Decimal | None, time: Decimal) -> float:
    """A file of plain times has no origin."""
    return float(time if origin is None else EXACT.subtract(time, origin))


class TimedPart(Part):
    """A part whose file has times.

    The origin is no key, since it follows from the files. Each scenario has parts of its own, and sets their origin
    when it is validated.
    """

    _origin: Decimal | None = PrivateAttr(None)

    if TYPE_CHECKING:
        file: InputFile

    def dates(self) -> list[Time]:
        """The times in its file; none if they are plain seconds, or if nothing depends on them."""
        raise NotImplementedError

    @property
    def origin(self) -> Decimal | None:
        """The date at which the run starts, in Unix seconds; None if this file has no dates."""
        return self._origin

    def how_times_count(self) -> str:
        if self._origin is None:
            return "times are in seconds"
        start = EPOCH + datetime.timedelta(seconds=math.floor(self._origin))
        return f"the run starts at {start} UTC, the earliest date in the scenario's files"

    def _late_start(self, first_row: str, start_s: float, end_s: float) -> Notice:
        """Dates that miss the whole run can hardly be meant, so a sweep tells of it even if only one point has it."""
        text = f"{self.file} starts after the run's end at {end_s:.4g} s: {first_row} is at {start_s:,.10g} s"
        return Notice(f"late start of {self.file}", f"{text}; {self.how_times_count()}")


def _dated(parts: tuple[Part, ...]) -> list[TimedPart]:
    return [part for part in parts if isinstance(part, TimedPart) and part.dates()]


def share_an_origin(*parts: Part) -> None:
    dated = _dated(parts)
    earliest = min((time.seconds for part in dated for time in part.dates()), default=None)
    for part in dated:
        part._origin = earliest


def about_dates(*parts: Part) -> Iterator[Notice]:
    without_zone = with_zone = None
    for part in _dated(parts):
        dates = part.dates()
        if time := next((time for time in dates if time.lacks_a_zone), None):
            without_zone = _quoted(part.file, time)
        if time := next((time for time in dates if not time.lacks_a_zone), None):
            with_zone = _quoted(part.file, time)
        if time := next((time for time in dates if time.looks_rounded), None):
            text = f"{_quoted(part.file, time)} looks like a Unix time that a spreadsheet rounded; save all its digits"
            yield Notice(f"rounded times of {part.file}", text)
    # A zone that all times lack shifts them all alike, and so changes nothing.
    if without_zone and with_zone:
        yield Notice(
            "time zones",
            f"{without_zone} has no time zone and is read as UTC, while {with_zone} is a fixed instant; "
            "add Z, or the offset of local times, such as +02:00",
        )


def _quoted(file: InputFile, time: Time) -> str:
    return f"{time.cell!r} ({file}, line {time.line})"
