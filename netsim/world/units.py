"""Noticing that a file speaks of other units than those that its values are read in."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from netsim.errors import Notice

_TIMES = r"ms|us|µs|ns|(milli|micro|nano)seconds?|minutes"
_LENGTHS = r"km|cm|kilomet(re|er)s?|ft|feet|miles"
_LEVELS = r"dbm?|decibels?"


class Units(NamedTuple):
    read_as: str
    others: str  # a pattern for the words that name another unit

    def notices(self, remarks: str, file: str, where: str) -> Iterator[Notice]:
        if unit := re.search(rf"\b({self.others})\b", remarks, re.IGNORECASE):
            text = f"{file} mentions {unit[0]!r} {where}, but values are read as {self.read_as}"
            yield Notice(f"units of {file}", text)


SECONDS_AND_METRES = Units("seconds and metres", f"{_TIMES}|{_LENGTHS}")
METRES = Units("metres", _LENGTHS)  # where there are no times, or only dates, which show their own unit
TAPS = Units("amplitudes, and paths as chips", f"{_TIMES}|{_LEVELS}")
CHIPS = Units("amplitudes", _LEVELS)
