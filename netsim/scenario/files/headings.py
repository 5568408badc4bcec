"""Recognising a table's columns by their headings, which people spell in many ways.

A column has a *name*, which is what netsim calls it. Its *heading* is what a file calls it.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from netsim.nodes import is_a_remark
from netsim.scenario.files.csv_rows import Row


class LooseHeadings(NamedTuple):
    """Headings that may mean a column, if the header has none of its usual ones.

    A header with two of them is refused, except that a weak one yields to a clear one.
    """

    clear: Sequence[str] = ()
    weak: Sequence[str] = ()
    others: Sequence[str] = ()  # these neither yield nor make a weak one yield

    def that_count_in(self, headings: Collection[str]) -> list[str]:
        """List those that count in a header with these headings."""
        if any(heading in self.clear for heading in headings):
            return [*self.clear, *self.others]
        return [*self.weak, *self.others]


# Both are by the column's name, and have the headings as `plain_heading` spells them.
UsualHeadings = Mapping[str, Sequence[str]]
Fallbacks = Mapping[str, LooseHeadings]

# For each column's name, the index of every heading that could mean it. A sound header has only one.
Candidates = dict[str, list[int]]


def plain_heading(cell: str) -> str:
    """Spell a heading in lower case and without spaces or punctuation, so that "Time (s)" becomes "times"."""
    return re.sub(r"[\W_]+", "", cell.lower())


def _indices_of(spellings: Collection[str], headings: Sequence[str]) -> list[int]:
    return [index for index, heading in enumerate(headings) if heading in spellings]


def _find_columns(headings: Sequence[str], wanted: UsualHeadings, fallbacks: Fallbacks) -> Candidates:
    """Find each wanted column under a usual heading, or failing that under a loose one. Leave out those not found."""
    candidates = {}
    for name, usual_headings in wanted.items():
        indices = _indices_of(usual_headings, headings)
        if not indices and name in fallbacks:
            indices = _indices_of(fallbacks[name].that_count_in(headings), headings)
        if indices:
            candidates[name] = indices
    return candidates


def find_required_columns(
    header: Sequence[str], alternatives: Sequence[UsualHeadings], fallbacks: Fallbacks
) -> Candidates | None:
    """Find the columns of the first alternative that the header has in full. Return None if it has none in full."""
    headings = [plain_heading(cell) for cell in header]
    for wanted in alternatives:
        candidates = _find_columns(headings, wanted, fallbacks)
        if len(candidates) == len(wanted):
            return candidates
    return None


def find_optional_columns(
    header: Sequence[str], wanted: UsualHeadings, fallbacks: Fallbacks, required: Candidates
) -> Candidates:
    """Find optional columns among the headings that the required columns have left over."""
    headings = [plain_heading(cell) for cell in header]
    for indices in required.values():
        for index in indices:
            headings[index] = ""
    return _find_columns(headings, wanted, fallbacks)


def unused_headings(header: Sequence[str], body: Sequence[Row], used: Collection[int]) -> list[str]:
    """List the headings of the columns that hold anything but are not used, except those meant only for people."""
    filled = {index for row in body for index, cell in enumerate(row.cells) if cell}
    unused = [heading for index, heading in enumerate(header) if index in filled and index not in used]
    return [heading for heading in unused if not is_a_remark(plain_heading(heading))]
