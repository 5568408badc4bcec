"""Spreading codes from a CSV file, which has a row of chips for each user."""

import functools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple

from pydantic import Field

from netsim.errors import Notice
from netsim.phy.codes import TableCodes
from netsim.scenario.files.csv_rows import bad_line
from netsim.scenario.files.csv_tables import Table, read_grid
from netsim.scenario.files.file_parts import LOOSE_USER_HEADINGS, File, read_user, user_number
from netsim.scenario.files.headings import plain_heading, unused_headings
from netsim.scenario.text_files import InputFile
from netsim.world.units import CHIPS

# The headings of a chip's columns, as `plain_heading` spells them. The only digits in them are the chip's number.
_WHOLE_CHIP = re.compile(r"(chip|c)[0-9]+")
_REAL_COMPONENT = re.compile(r"(chip|c)[0-9]+(re|real|i)|(re|real|i)(chip|c)?[0-9]+")
_IMAGINARY_COMPONENT = re.compile(r"(chip|c)[0-9]+(im|imag|q)|(im|imag|q)(chip|c)?[0-9]+")

_SOURCE_NAME = re.compile(r"[sS][0-9]+")

_Codes = tuple[tuple[complex, ...], ...]  # K codes of N chips


class _Codebook(NamedTuple):
    """What a file of codes holds."""

    table: Table
    codes: _Codes  # in the order of the users
    is_loosely_reordered: bool = False  # a column that is not headed `user` has changed that order


class _ChipColumn(NamedTuple):
    chip: int  # the number in its heading
    column: int


class _ChipRows(NamedTuple):
    codes: _Codes  # in the order of the rows
    columns: list[int]  # those that the chips are from


@functools.lru_cache(maxsize=8)
def _read_codebook(file: InputFile) -> _Codebook:
    table, header = read_grid(file)
    if header is None:
        return _Codebook(table, _read_without_a_header(table))

    headings = [plain_heading(cell) for cell in header]
    codes, used_columns = _read_chips(table, headings)
    is_loosely_reordered = False
    user_column = _find_user_column(table, headings)
    if user_column is not None:
        codes_as_listed = codes
        codes = _sorted_by_user(table, user_column, codes_as_listed)
        is_loosely_reordered = headings[user_column] != "user" and codes != codes_as_listed
        used_columns.append(user_column)
    table = replace(table, unused=unused_headings(header, table.rows, used_columns))
    return _Codebook(table, codes, is_loosely_reordered)


def _as_codes(rows: list[list[complex]]) -> _Codes:
    return tuple(tuple(row) for row in rows)


def _read_without_a_header(table: Table) -> _Codes:
    """Read rows that have only chips, or a source's name and then its chips."""
    first_row = table.rows[0]
    width = len(first_row.cells)
    counting_from_0 = [str(number) for number in range(width)]
    counting_from_1 = [str(number + 1) for number in range(width)]
    if width > 2 and first_row.cells in (counting_from_0, counting_from_1):
        problem = "counts up like a header but could be a code; use chip0, chip1, … or remove it"
        raise bad_line(table.file, first_row.line, problem)

    if _SOURCE_NAME.fullmatch(first_row.cells[0]):
        labels = {column: f"chip {column - 1}" for column in range(1, width)}
        return _sorted_by_user(table, user_column=0, codes=_as_codes(table.complex_numbers(labels)))
    labels = {column: f"chip {column}" for column in range(width)}
    return _as_codes(table.complex_numbers(labels))


def _read_chips(table: Table, headings: Sequence[str]) -> _ChipRows:
    """Read the chips under a header, which gives each chip either one column or two."""
    whole = _find_chip_columns(headings, _WHOLE_CHIP)
    if _are_consecutive(whole):
        labels = {found.column: headings[found.column] for found in whole}
        return _ChipRows(_as_codes(table.complex_numbers(labels)), columns=list(labels))

    real = _find_chip_columns(headings, _REAL_COMPONENT)
    imaginary = _find_chip_columns(headings, _IMAGINARY_COMPONENT)
    if not whole and _are_consecutive(real) and _chip_numbers(real) == _chip_numbers(imaginary):
        labels = {}
        for its_real, its_imaginary in zip(real, imaginary, strict=True):
            labels[its_real.column] = headings[its_real.column]
            labels[its_imaginary.column] = headings[its_imaginary.column]
        return _ChipRows(_as_codes(table.complex_pairs(labels)), columns=list(labels))

    problem = (
        "the header above should name the chips chip0, chip1, … or their parts re0, im0, re1, im1, … "
        "with none missing or repeated, or be left out"
    )
    raise bad_line(table.file, table.rows[0].line, problem)


def _find_chip_columns(headings: Sequence[str], pattern: re.Pattern[str]) -> list[_ChipColumn]:
    """Find the columns whose headings match, in the order of their chips."""
    found = []
    for column, heading in enumerate(headings):
        if pattern.fullmatch(heading):
            digits = re.sub(r"[^0-9]", "", heading)
            found.append(_ChipColumn(chip=int(digits), column=column))
    return sorted(found)


def _chip_numbers(columns: Sequence[_ChipColumn]) -> list[int]:
    return [column.chip for column in columns]


def _are_consecutive(columns: Sequence[_ChipColumn]) -> bool:
    """Tell whether there are any chips, with none missing or repeated. They may count from any number."""
    if not columns:
        return False
    first = columns[0].chip
    return _chip_numbers(columns) == list(range(first, first + len(columns)))


def _find_user_column(table: Table, headings: Sequence[str]) -> int | None:
    """Find the column that says whose code each row is. Return None if the rows are to count in their order."""
    if headings.count("user") > 1:
        raise bad_line(table.file, table.rows[0].line, "more than one column above could be 'user'; keep one")
    if "user" in headings:
        return headings.index("user")

    # Under a loose heading the numbers may mean anything, so such a column counts only if it names each user once.
    all_users = set(range(len(table.rows)))
    users_by_column = {}
    for column, heading in enumerate(headings):
        if heading in LOOSE_USER_HEADINGS:
            users = tuple(user_number(row.cells[column]) for row in table.rows)
            if set(users) == all_users:
                users_by_column[column] = users

    candidates = [column for column in users_by_column if headings[column] == "userid"]  # the clearest heading
    if not candidates:
        candidates = list(users_by_column)
    # Columns that disagree settle nothing. The rows then count in their order, and the columns are named as unused.
    orders = {users_by_column[column] for column in candidates}
    if len(orders) != 1:
        return None
    return candidates[0]


def _sorted_by_user(table: Table, user_column: int, codes: _Codes) -> _Codes:
    """Put the rows' codes into the order of their users, of whom each has to appear once."""
    code_by_user = {}
    for row, code in zip(table.rows, codes, strict=True):
        user = read_user(table.file, row.line, row.cells[user_column])
        if user in code_by_user or user >= len(codes):
            problem = f"user {user} does not fit: list users 0 to {len(codes) - 1}, once each"
            raise bad_line(table.file, row.line, problem)
        code_by_user[user] = code
    return tuple(code_by_user[user] for user in range(len(codes)))


class CsvCodes(TableCodes):
    """Your own codes, from a CSV file; each is scaled to unit norm."""

    name: ClassVar[str] = "csv"
    file: File = Field(description="a row of chips for each user; a header (`user`, `chip0`, …) is optional")

    def rows(self) -> tuple[tuple[complex, ...], ...]:
        """Return each user's chips as the file has them, before they are scaled."""
        return _read_codebook(self.file).codes

    @property
    def is_loosely_reordered(self) -> bool:
        """Whether a column such as `user_id` gives the users other codes than the order of the rows would."""
        return _read_codebook(self.file).is_loosely_reordered

    def notices(self, users: int) -> Iterator[Notice]:
        """Warn of the file's unused columns and its units, and then of the codes themselves."""
        yield from _read_codebook(self.file).table.notices(CHIPS)
        yield from super().notices(users)
