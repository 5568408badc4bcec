"""Warning that a file speaks of other units than those in which its values are read."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from netsim.errors import Notice

# Regular expressions for the units that netsim does not read files in.
_OTHER_TIMES = r"ms|us|µs|ns|(milli|micro|nano)seconds?|minutes"
_OTHER_LENGTHS = r"km|cm|kilomet(re|er)s?|ft|feet|miles"
_DECIBELS = r"dbm?|decibels?"


class Units(NamedTuple):
    """The units in which one kind of file is read.

    Attributes
    ----------
    read_as : str
        Those units, in the words of a warning.
    others : str
        A regular expression for the words that name another unit.
    """

    read_as: str
    others: str

    def notices(self, remarks: str, file: str, where: str) -> Iterator[Notice]:
        """Warn of the first other unit in `remarks`, which is the file's free text. `where` says where that stands."""
        mention = re.search(rf"\b({self.others})\b", remarks, re.IGNORECASE)
        if mention:
            text = f"{file} mentions {mention.group()!r} {where}, but values are read as {self.read_as}"
            yield Notice(f"units of {file}", text)


SECONDS_AND_METRES = Units(read_as="seconds and metres", others=f"{_OTHER_TIMES}|{_OTHER_LENGTHS}")
# This is for a file with no times, or with only dates, which show their own unit.
METRES = Units(read_as="metres", others=_OTHER_LENGTHS)
TAPS = Units(read_as="amplitudes, and paths as chips", others=f"{_OTHER_TIMES}|{_DECIBELS}")
CHIPS = Units(read_as="amplitudes", others=_DECIBELS)
