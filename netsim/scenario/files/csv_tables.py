"""Tables in CSV files, as spreadsheets save them. What could be read in two ways is refused.

`read_columns` reads a table whose header names its columns. `read_grid` reads rows of numbers, which need none.
"""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from netsim.errors import InputError, Notice, brief, listed
from netsim.scenario.files.csv_rows import Row, bad_line, filled_width, read_rows
from netsim.scenario.files.headings import (
    Candidates,
    Fallbacks,
    UsualHeadings,
    find_optional_columns,
    find_required_columns,
    unused_headings,
)
from netsim.scenario.files.number_cells import ComplexText, is_a_number, read_numbers, split_complex
from netsim.scenario.text_files import InputFile, decode
from netsim.world.units import Units

_DELIMITERS = ",;\t|"
_DELIMITERS_OF_A_GRID = ";\t|,"  # the comma comes last, because beside any of the others it is a decimal mark
_NO_DELIMITER = "\x01"  # text does not have this character, so each line stays one cell
_ROWS_SEARCHED_FOR_A_HEADER = 200


@dataclass
class Table:
    """The cells of a CSV file, still as text.

    Attributes
    ----------
    file : InputFile
        The file, which messages name.
    delimiter : str
        The character between the cells.
    rows : list of Row
        The rows under the header. If there are `columns`, a row has one cell for each, in that order.
    columns : sequence of str
        netsim's names for the columns that were found. A grid has none.
    unused : sequence of str
        The headings of the other columns that hold anything, apart from remarks.
    title : str
        The text above the header.
    headings : dict
        What the file calls each of `columns`.
    """

    file: InputFile
    delimiter: str
    rows: list[Row]
    columns: Sequence[str] = ()
    unused: Sequence[str] = ()
    title: str = ""
    headings: Mapping[str, str] = field(default_factory=dict)

    def cell(self, row: Row, name: str) -> str:
        """Return a row's cell in the column of this name."""
        return row.cells[self.columns.index(name)]

    def notices(self, units: Units) -> Iterator[Notice]:
        """Warn of unused columns, and of a title that speaks of other units than those that are read."""
        if self.unused:
            noun = "columns" if len(self.unused) > 1 else "column"
            text = f"{self.file}: netsim does not use the {noun} {listed(map(repr, self.unused))}"
            yield Notice(f"columns of {self.file}", text)
        yield from units.notices(self.title, str(self.file), "above its header")

    def numbers_under(self, *names: str) -> list[list[float]]:
        """Read the real numbers in the columns of these names, row by row."""
        return self.numbers({self.columns.index(name): name for name in names})

    def numbers(self, labels: Mapping[int, str]) -> list[list[float]]:
        """Read real numbers, row by row. `labels` has the index of each column to read, and what errors call it."""
        rows = [Row(line, [cells[index] for index in labels]) for line, cells in self.rows]
        return read_numbers(self.file, self.delimiter, rows, names=list(labels.values()))

    def complex_numbers(self, labels: Mapping[int, str]) -> list[list[complex]]:
        """Read like `numbers`, but allow complex cells. Both components are checked as if they were cells."""
        rows = []
        for line, cells in self.rows:
            components = []
            for index in labels:
                number = split_complex(cells[index])
                if number is None:
                    number = ComplexText(real=cells[index], imaginary="0")
                components += [number.real, number.imaginary]
            rows.append(Row(line, components))

        names = []
        for label in labels.values():
            names += [label, label]
        return [_paired_up(row) for row in read_numbers(self.file, self.delimiter, rows, names)]

    def complex_pairs(self, labels: Mapping[int, str]) -> list[list[complex]]:
        """Read complex numbers from columns in which real and imaginary components take turns."""
        return [_paired_up(row) for row in self.numbers(labels)]


def _paired_up(components: Sequence[float]) -> list[complex]:
    """Join each real component with the imaginary one after it. A real number stays a float, which is faster to use."""
    numbers: list[complex] = []
    for real, imaginary in zip(components[0::2], components[1::2], strict=True):
        if imaginary == 0:
            numbers.append(real)
        else:
            numbers.append(complex(real, imaginary))
    return numbers


class _Header(NamedTuple):
    """A row that has the required headings, and what follows it."""

    row: Row
    delimiter: str
    required: Candidates
    rows_below: list[Row]


def read_columns(
    file: InputFile,
    alternatives: Sequence[UsualHeadings],
    fallbacks: Fallbacks,
    optional: UsualHeadings | None = None,
) -> Table:
    """Find a file's header, and read the wanted columns under it.

    Parameters
    ----------
    file : InputFile
        The CSV file.
    alternatives : sequence of dict
        Sets of required columns, such as x and y or else lat and lon. The first that the header has in full is read.
    fallbacks : dict
        Loose headings. They count only where the usual ones are missing, so that a file may have a `date` beside its
        `time`.
    optional : dict, optional
        Further columns, which are read if they are there.
    """
    text = decode(file.content, file.path)
    # The usual headings are looked for in the whole file first, because a title may hold a loose one by chance.
    header = _find_header(file, text, alternatives, fallbacks={})
    if header is None:
        header = _find_header(file, text, alternatives, fallbacks)
    if header is None:
        raise _no_header(file, text, alternatives)

    header_cells = header.row.cells
    candidates = dict(header.required)
    if optional is not None:
        candidates.update(find_optional_columns(header_cells, optional, fallbacks, header.required))
    indices = _only_candidates(file, header.row, candidates)

    body = [row for row in header.rows_below if row.cells != header_cells]  # joined files repeat their header
    rows = []
    for row in body:
        _check_width(file, header.delimiter, row, header_cells)
        cells = _resized(row.cells, len(header_cells))
        rows.append(Row(row.line, [cells[index] for index in indices.values()]))

    return Table(
        file=file,
        delimiter=header.delimiter,
        rows=rows,
        columns=list(indices),
        unused=unused_headings(header_cells, body, used=indices.values()),
        title=_text_above(text, header.row.line),
        headings={name: header_cells[index] for name, index in indices.items()},
    )


def _find_header(
    file: InputFile, text: str, alternatives: Sequence[UsualHeadings], fallbacks: Fallbacks
) -> _Header | None:
    """Try each delimiter in turn, until one splits a row into the required headings."""
    delimiters = _DELIMITERS
    last_line = _last_line_with_a_digit(text)
    if not any(delimiter in last_line for delimiter in _DELIMITERS):
        delimiters += " "

    for delimiter in delimiters:
        rows = read_rows(file, text, delimiter)
        for row in itertools.islice(rows, _ROWS_SEARCHED_FOR_A_HEADER):
            required = find_required_columns(row.cells, alternatives, fallbacks)
            if required is not None:
                return _Header(row, delimiter, required, rows_below=list(rows))
    return None


def _no_header(file: InputFile, text: str, alternatives: Sequence[UsualHeadings]) -> InputError:
    empty_row = Row(line=1, cells=[""])
    first_row = next(read_rows(file, text, _NO_DELIMITER), empty_row)
    wanted = " or ".join(", ".join(names) for names in alternatives)
    problem = f"no header names the columns {wanted}; the file starts {brief(first_row.cells[0])}"
    return bad_line(file, first_row.line, problem)


def _only_candidates(file: InputFile, header: Row, candidates: Candidates) -> dict[str, int]:
    """Return the index of each column, by its name. Refuse a header in which two headings could mean one column."""
    for name, indices in candidates.items():
        if len(indices) > 1:
            headings = listed(brief(header.cells[index]) for index in indices)
            raise bad_line(file, header.line, f"more than one column could be {name!r} ({headings}); keep one")
    return {name: index for name, (index,) in candidates.items()}


def _check_width(file: InputFile, delimiter: str, row: Row, header: Sequence[str]) -> None:
    """Refuse a row whose cells may have slipped out from under their headings."""
    row_width = filled_width(row.cells)
    header_width = filled_width(header)
    # Columns may have empty headings. But the last empty one may come from a mere delimiter at the end of the line.
    greatest_width = max(header_width, len(header) - 1)
    if delimiter == " " and row_width != header_width:
        hint = "spaces cannot mark an empty cell or stand inside one, so separate the columns with commas"
    elif row_width > greatest_width:
        hint = "if a comma is a decimal mark, separate the columns with semicolons"
    else:
        return
    raise bad_line(file, row.line, f"has {row_width} cells but the header has {header_width}; {hint}")


class Grid(NamedTuple):
    table: Table  # all its rows have the same number of cells
    header: list[str] | None  # the row right above the numbers, if that is a header


def read_grid(file: InputFile) -> Grid:
    """Read all rows from the first that is mostly numbers, and the header right above it if there is one."""
    text = decode(file.content, file.path)
    delimiter = _delimiter_of_a_grid(text)
    all_rows = list(read_rows(file, text, delimiter))
    rows = list(itertools.dropwhile(_is_mostly_text, all_rows))
    if not rows:
        raise bad_line(file, 1, "no row of numbers was found")

    width = max(filled_width(row.cells) for row in rows)
    table = Table(
        file=file,
        delimiter=delimiter,
        rows=[Row(row.line, _resized(row.cells, width)) for row in rows],
        title=_text_above(text, rows[0].line),
    )

    # The row above is a header if it has a heading for most columns. Otherwise it is a title.
    rows_above = all_rows[: -len(rows)]
    if rows_above:
        header = _resized(rows_above[-1].cells, width)
        headings = [cell for cell in header if cell]
        if len(headings) > width / 2:
            return Grid(table, header)
    return Grid(table, header=None)


def _delimiter_of_a_grid(text: str) -> str:
    last_line = _last_line_with_a_digit(text)
    for delimiter in _DELIMITERS_OF_A_GRID:
        if delimiter in last_line:
            return delimiter
    return " "


def _is_mostly_text(row: Row) -> bool:
    filled_cells = [cell for cell in row.cells if cell]
    numbers = [cell for cell in filled_cells if is_a_number(cell) or split_complex(cell) is not None]
    return len(numbers) < len(filled_cells) / 2


def _last_line_with_a_digit(text: str) -> str:
    """Find a line that is likely to be data, and neither a title nor a comment, so that it shows the delimiter."""
    for line in reversed(text.split("\n")):
        if re.match(r"[^#]*[0-9]", line):
            return line
    return ""


def _resized(cells: list[str], width: int) -> list[str]:
    """Cut a row to this width, or fill it up with empty cells."""
    missing = max(width - len(cells), 0)
    return cells[:width] + [""] * missing


def _text_above(text: str, line: int) -> str:
    """Join the lines that come before the one of this number."""
    lines = text.split("\n", maxsplit=line)
    return " ".join(lines[: line - 1])
