"""Splitting the text of a CSV file into rows of cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from netsim.errors import InputError
from netsim.scenario.text_files import InputFile

_COMMENT = re.compile(r" *#+( |$)")  # it does not match #DIV/0! or #3, which are cells


class Row(NamedTuple):
    line: int  # the number of the line on which it starts, from 1
    cells: list[str]


def bad_line(file: InputFile, line: int, problem: str) -> InputError:
    """Make the error for a problem on one line of a file."""
    return InputError(f"{file.path}, line {line}: {problem}")


def read_rows(file: InputFile, text: str, delimiter: str) -> Iterator[Row]:
    """Yield the rows of a file's text, without comments and empty rows, and without spaces around the cells."""
    # A comment becomes an empty line, so that the lines after it keep their numbers.
    lines = ("\n" if _COMMENT.match(line) else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw_cells in reader:
            if any(_has_swallowed_rows(cell, delimiter) for cell in raw_cells):
                raise bad_line(file, line, "a quotation mark is never closed")
            cells = [cell.strip().replace("\N{MINUS SIGN}", "-") for cell in raw_cells]
            if any(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise bad_line(file, line, f"cannot be read as CSV ({error})") from None


def _has_swallowed_rows(cell: str, delimiter: str) -> bool:
    """Tell whether a cell runs on over later rows, as it does after a quotation mark that is never closed."""
    if not cell.endswith("\n"):
        return False
    _, _, later_lines = cell.partition("\n")
    return delimiter in later_lines


def filled_width(cells: Sequence[str]) -> int:
    """Count a row's cells up to the last one that holds anything."""
    return max(index for index, cell in enumerate(cells) if cell) + 1
