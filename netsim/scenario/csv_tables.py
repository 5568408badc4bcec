"""Tables in CSV files as spreadsheets save them. What could be read in two ways is refused."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from netsim.errors import InputError, Notice, brief, listed
from netsim.nodes import is_a_remark
from netsim.scenario.text_files import InputFile, decode

DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 200
_COMMENT = re.compile(r" *#+( |$)")  # not #DIV/0! or #3, which are cells
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_SIZE = r"(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
_COMPLEX = re.compile(rf"\(?(?:(?P<real>[+-]?{_SIZE})(?=[+-]))?(?P<sign>[+-]?)(?P<imaginary>{_SIZE})?[ijIJ]\)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")

_OTHER_UNITS = re.compile(
    r"(?i)\b(ms|us|µs|ns|(milli|micro|nano)seconds?|minutes|km|cm|kilomet(re|er)s?|ft|feet|miles)\b"
)

Row = tuple[int, list[str]]  # the line's number and its cells


def bad_line(file: InputFile, line: int, problem: str) -> InputError:
    return InputError(f"{file.path}, line {line}: {problem}")


def _rows(file: InputFile, text: str, delimiter: str) -> Iterator[Row]:
    lines = ("\n" if _COMMENT.match(line) else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any("\n" in cell and delimiter in cell.partition("\n")[2] and cell.endswith("\n") for cell in cells):
                raise bad_line(file, line, "a quotation mark is never closed")
            cells = [cell.strip().replace("\u2212", "-") for cell in cells]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise bad_line(file, line, f"cannot be read as CSV ({error})") from None


def _width(cells: Sequence[str]) -> int:
    return max(index for index, cell in enumerate(cells) if cell) + 1


def _heading(cell: str) -> str:
    return re.sub(r"[\W_]+", "", cell.lower())


@dataclass
class Table:
    file: InputFile
    delimiter: str
    rows: list[Row]
    columns: Sequence[str] = ()
    unused: Sequence[str] = ()  # headings of the other columns that hold anything
    title: str = ""  # what stands above the header

    def notices(self) -> Iterator[Notice]:
        if unused := [repr(name) for name in self.unused if not is_a_remark(_heading(name))]:
            text = f"{self.file}: netsim does not use the column{'s' * (len(unused) > 1)} {listed(unused)}"
            yield Notice(f"columns of {self.file}", text)
        if unit := _OTHER_UNITS.search(self.title):
            text = f"{self.file} mentions {unit[0]!r} above its header, but values are read as seconds and metres"
            yield Notice(f"units of {self.file}", text)

    def numbers(self, columns: Mapping[int, str]) -> list[list[float]]:
        """The cells of those columns (index: name), with the decimal mark that they agree on."""
        marks: dict[str, list[tuple[int, str]]] = {".": [], ",": []}
        values: list[list[float]] = []
        for line, cells in self.rows:
            values.append([])
            for column, name in columns.items():
                cell = cells[column]
                value = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
                if not math.isfinite(value):
                    problem = f"{brief(cell)} is not a plain number" if cell else "is empty"
                    raise bad_line(self.file, line, f"{name} {problem}")
                values[-1].append(value)
                for mark, seen in marks.items():
                    if mark in cell:
                        seen.append((line, cell))
        self._check_marks(marks)
        return values

    def chips(self, columns: Mapping[int, str]) -> list[list[complex]]:
        """As `numbers`, but a cell may be complex. Both its parts are read, and checked, as cells of their own."""
        parts = []
        for line, cells in self.rows:
            found = [(cells[column], _COMPLEX.fullmatch(cells[column].replace(" ", ""))) for column in columns]
            real = [cell if not match else match["real"] or "0" for cell, match in found]
            parts.append(
                (line, real + [match["sign"] + (match["imaginary"] or "1") if match else "0" for _, match in found])
            )
        values = Table(self.file, self.delimiter, parts).numbers(dict(enumerate([*columns.values()] * 2)))
        return [[complex(x, y) if y else x for x, y in zip(row, row[len(columns) :], strict=False)] for row in values]

    def _check_marks(self, marks: Mapping[str, list[tuple[int, str]]]) -> None:
        if marks["."] and marks[","]:
            (first_line, first), (line, cell) = sorted([marks["."][0], marks[","][0]])
            problem = (
                f"{cell!r} and {first!r} (line {first_line}) use different decimal marks; use one, and no grouping"
            )
            raise bad_line(self.file, line, problem)
        # Comma files have decimal points and semicolon files decimal commas; any other mark has to prove itself.
        for mark, seen in marks.items():
            customary = mark == ("," if self.delimiter == ";" else ".")
            if seen and not customary and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in seen):
                line, cell = seen[0]
                whole, decimal = cell.replace(mark, ""), cell.replace(",", ".")
                raise bad_line(self.file, line, f"{cell!r} may be {whole} or {decimal}; write {whole} or {cell}0")


def read_columns(
    file: InputFile, *layouts: Mapping[str, Sequence[str]], optional: Mapping[str, Sequence[str]] | None = None
) -> Table:
    """The rows under a header, reduced to the first of `layouts` (name: the headings that mean it) that it has."""
    text = decode(file.content, file.path)
    for delimiter in DELIMITERS:
        rows = _rows(file, text, delimiter)
        for line, header in itertools.islice(rows, _LINES_ABOVE_HEADER):
            headings = [_heading(cell) for cell in header]
            present = {name: names for name, names in (optional or {}).items() if set(names) & set(headings)}
            for columns in ({**layout, **present} for layout in layouts):
                found = [[i for i, heading in enumerate(headings) if heading in names] for names in columns.values()]
                if not all(found):
                    continue
                for name, places in zip(columns, found, strict=True):
                    if len(places) > 1:
                        raise bad_line(file, line, f"more than one column could be {name!r}; keep one")
                picked, body = [places[0] for places in found], [row for row in rows if row[1] != header]
                filled = {index for _, cells in body for index, cell in enumerate(cells) if cell}
                unused = [name for index, name in enumerate(header) if index in filled and index not in picked]
                title = " ".join(text.split("\n", line)[: line - 1])
                return Table(
                    file, delimiter, [_pick(file, row, header, picked) for row in body], [*columns], unused, title
                )
    line, cells = next(_rows(file, text, "\x01"), (1, [""]))
    wanted = " or ".join(", ".join(columns) for columns in layouts)
    raise bad_line(file, line, f"no header names the columns {wanted}; the file starts {brief(cells[0])}")


def _pick(file: InputFile, row: Row, header: list[str], picked: list[int]) -> Row:
    line, cells = row
    if _width(cells) > max(_width(header), len(header) - 1):
        hint = "if a comma is a decimal mark, separate the columns with semicolons"
        raise bad_line(file, line, f"has {_width(cells)} cells but the header has {_width(header)}; {hint}")
    return line, [cells[index] if index < len(cells) else "" for index in picked]


def read_grid(file: InputFile) -> tuple[Table, list[str] | None]:
    """Rows that are mostly numbers, and the header right above them if there is one."""
    text = decode(file.content, file.path)
    last_line = next((line for line in reversed(text.split("\n")) if re.match(r"[^#]*[0-9]", line)), "")
    delimiter = next((mark for mark in ";\t|," if mark in last_line), " ")
    rows = list(_rows(file, text, delimiter))

    def is_data(cells: list[str]) -> bool:
        return 2 * sum(
            bool(_NUMBER.fullmatch(cell) or _COMPLEX.fullmatch(cell.replace(" ", ""))) for cell in cells
        ) >= sum(map(bool, cells))

    start = next((index for index, (_, cells) in enumerate(rows) if is_data(cells)), None)
    if start is None:
        raise bad_line(file, 1, "no row of numbers was found")
    width = max(_width(cells) for _, cells in rows[start:])
    header = [*rows[start - 1][1], *[""] * width][:width] if start else []
    body = [(line, [*cells, *[""] * width][:width]) for line, cells in rows[start:]]
    is_header = 2 * sum(map(bool, header)) > width
    return Table(file, delimiter, body), [_heading(cell) for cell in header] if is_header else None
