"""Spreading codes from a CSV file."""

import functools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, NamedTuple

from pydantic import Field

from netsim.errors import Notice
from netsim.phy.codes import TableCodes
from netsim.scenario.files.csv_tables import Table, bad_line, plain_heading, read_grid, unused_headings
from netsim.scenario.files.file_parts import LOOSE_USER_HEADINGS, File, read_user, user_number
from netsim.scenario.text_files import InputFile
from netsim.world.units import CHIPS

_NUMBER = "([0-9]+)"
_WHOLE_CHIP = rf"(?:chip|c){_NUMBER}"
_REAL_PART = rf"(?:chip|c){_NUMBER}(?:re|real|i)|(?:re|real|i)(?:chip|c)?{_NUMBER}"
_IMAGINARY_PART = rf"(?:chip|c){_NUMBER}(?:im|imag|q)|(?:im|imag|q)(?:chip|c)?{_NUMBER}"


class _Codebook(NamedTuple):
    table: Table
    codes: tuple[tuple[complex, ...], ...]  # by user
    is_loosely_reordered: bool = False  # by a column that is not headed `user`


def _numbered(headings: list[str], pattern: str) -> list[tuple[int, int]]:
    """The chip's number and the column of each heading that matches, in the order of the chips."""
    matches = {column: re.fullmatch(pattern, heading) for column, heading in enumerate(headings)}
    return sorted((int(match[1] or match[2]), column) for column, match in matches.items() if match)


def _counts_up(chips: list[tuple[int, int]]) -> bool:
    numbers = [number for number, _ in chips]
    return bool(numbers) and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _chips_under(table: Table, headings: list[str]) -> tuple[list[list[complex]], list[int]]:
    """Each row's chips, and the columns that they are from."""
    whole = _numbered(headings, _WHOLE_CHIP)
    if _counts_up(whole):
        columns = [column for _, column in whole]
        return table.complex_numbers({column: headings[column] for column in columns}), columns
    real = _numbered(headings, _REAL_PART)
    imaginary = _numbered(headings, _IMAGINARY_PART)
    if not whole and _counts_up(real) and [number for number, _ in real] == [number for number, _ in imaginary]:
        columns = [column for pair in zip(real, imaginary, strict=True) for _, column in pair]
        return table.pairs({column: headings[column] for column in columns}), columns
    problem = (
        "the header above should name the chips chip0, chip1, … or their parts re0, im0, re1, im1, … "
        "with none missing or repeated, or be left out"
    )
    raise bad_line(table.file, table.rows[0][0], problem)


def _user_column(table: Table, headings: list[str]) -> int | None:
    """Under a loose heading the numbers may be anything, so it counts only if it names each user once."""
    if headings.count("user") > 1:
        raise bad_line(table.file, table.rows[0][0], "more than one column above could be 'user'; keep one")
    if "user" in headings:
        return headings.index("user")
    users_under = {
        column: tuple(user_number(cells[column]) for _, cells in table.rows)
        for column, heading in enumerate(headings)
        if heading in LOOSE_USER_HEADINGS
    }
    fitting = [column for column, users in users_under.items() if set(users) == set(range(len(table.rows)))]
    best = [column for column in fitting if headings[column] == "userid"] or fitting
    # Columns that disagree settle nothing. The rows then count in their order, and the columns are named as unused.
    orders = {users_under[column] for column in best}
    return best[0] if len(orders) == 1 else None


def _by_user(table: Table, column: int, codes: list[list[complex]]) -> list[list[complex]]:
    by_user: dict[int, list[complex]] = {}
    for (line, cells), code in zip(table.rows, codes, strict=True):
        user = read_user(table.file, line, cells[column])
        if user in by_user or user >= len(codes):
            raise bad_line(table.file, line, f"user {user} does not fit: list users 0 to {len(codes) - 1}, once each")
        by_user[user] = code
    return [by_user[user] for user in range(len(codes))]


def _without_a_header(table: Table) -> list[list[complex]]:
    line, first = table.rows[0]
    if len(first) > 2 and first in ([str(i + start) for i in range(len(first))] for start in (0, 1)):
        raise bad_line(
            table.file, line, "counts up like a header but could be a code; use chip0, chip1, … or remove it"
        )
    if re.fullmatch(r"[sS][0-9]+", first[0]):
        codes = table.complex_numbers({column: f"chip {column - 1}" for column in range(1, len(first))})
        return _by_user(table, 0, codes)
    return table.complex_numbers({column: f"chip {column}" for column in range(len(first))})


@functools.lru_cache(maxsize=8)
def _codebook(file: InputFile) -> _Codebook:
    table, header = read_grid(file)
    if header is None:
        return _Codebook(table, tuple(map(tuple, _without_a_header(table))))
    headings = [plain_heading(cell) for cell in header]
    codes, used = _chips_under(table, headings)
    is_loosely_reordered = False
    column = _user_column(table, headings)
    if column is not None:
        as_listed = codes
        codes = _by_user(table, column, as_listed)
        is_loosely_reordered = headings[column] != "user" and codes != as_listed
        used.append(column)
    table = replace(table, unused=unused_headings(header, table.rows, used))
    return _Codebook(table, tuple(map(tuple, codes)), is_loosely_reordered)


class CsvCodes(TableCodes):
    """Your own codes, from a CSV file; each is scaled to unit norm."""

    name: ClassVar[str] = "csv"
    file: File = Field(description="a row of chips for each user; a header (`user`, `chip0`, …) is optional")

    def rows(self) -> tuple[tuple[complex, ...], ...]:
        return _codebook(self.file).codes

    @property
    def is_loosely_reordered(self) -> bool:
        """Whether a column such as `user_id` gives the users other codes than the order of the rows would."""
        return _codebook(self.file).is_loosely_reordered

    def notices(self, users: int) -> Iterator[Notice]:
        yield from _codebook(self.file).table.notices(CHIPS)
        yield from super().notices(users)
