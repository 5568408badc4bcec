"""Tables in CSV files as spreadsheets save them. What could be read in two ways is refused."""

import csv
import io
import itertools
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from netsim.errors import InputError, Notice, brief, listed
from netsim.nodes import is_a_remark
from netsim.scenario.text_files import InputFile, decode
from netsim.world.units import Units

DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 200
_COMMENT = re.compile(r" *#+( |$)")  # not #DIV/0! or #3, which are cells
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_SIZE = r"(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
_REAL_PART = rf"(?:(?P<real>[+-]?{_SIZE})(?=[+-]))?"
_SIGN = r"(?:\+(?=-))?(?P<sign>[+-]?)"  # some programs write 1+-2i
_COMPLEX_FORMS = (
    re.compile(rf"\(?{_REAL_PART}{_SIGN}(?:(?P<imaginary>{_SIZE})\*?)?[ijIJ]\)?"),  # 0.6+0.8i
    re.compile(rf"\(?{_REAL_PART}{_SIGN}[ijIJ]\*?(?P<imaginary>{_SIZE})\)?"),  # 0.6+j0.8
)
_LABEL = re.compile(r"[ijIJ][0-9]+")  # such as the heading I0, which is no number
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")

Row = tuple[int, list[str]]  # the line's number and its cells
Spellings = Mapping[str, Sequence[str]]  # for each column's name, the headings that mean it


class Loose(NamedTuple):
    """Headings that may mean a column. Two of them in one header are refused, but a weak one yields to a clear one."""

    clear: Sequence[str] = ()
    weak: Sequence[str] = ()
    others: Sequence[str] = ()

    def among(self, headings: Collection[str]) -> list[str]:
        """The headings that count in a header that has these."""
        has_a_clear_one = any(heading in self.clear for heading in headings)
        return [*(self.clear if has_a_clear_one else self.weak), *self.others]


Fallbacks = Mapping[str, Loose]  # by the column's name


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


def plain_heading(cell: str) -> str:
    return re.sub(r"[\W_]+", "", cell.lower())


def is_a_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _complex_parts(cell: str) -> tuple[str, str] | None:
    """The real and the imaginary part as they are written, if the cell has an imaginary part."""
    if _LABEL.fullmatch(cell) or re.search(r"[0-9] +[0-9]", cell):
        return None
    for form in _COMPLEX_FORMS:
        if match := form.fullmatch(cell.replace(" ", "")):
            return match["real"] or "0", match["sign"] + (match["imaginary"] or "1")
    return None


@dataclass
class Table:
    file: InputFile
    delimiter: str
    rows: list[Row]
    columns: Sequence[str] = ()
    unused: Sequence[str] = ()  # headings of the other columns that hold anything, remarks apart
    title: str = ""  # what stands above the header
    headings: Mapping[str, str] = field(default_factory=dict)  # what the file calls each of `columns`

    def notices(self, units: Units) -> Iterator[Notice]:
        if self.unused:
            columns = "columns" if len(self.unused) > 1 else "column"
            text = f"{self.file}: netsim does not use the {columns} {listed(map(repr, self.unused))}"
            yield Notice(f"columns of {self.file}", text)
        yield from units.notices(self.title, str(self.file), "above its header")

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

    def complex_numbers(self, columns: Mapping[int, str]) -> list[list[complex]]:
        """As `numbers`, but a cell may be complex. Both its parts are read, and checked, as cells of their own."""
        split_rows = []
        for line, cells in self.rows:
            parts: list[str] = []
            for column in columns:
                parts += _complex_parts(cells[column]) or (cells[column], "0")
            split_rows.append((line, parts))
        names = [name for name in columns.values() for _ in range(2)]
        return Table(self.file, self.delimiter, split_rows).pairs(dict(enumerate(names)))

    def pairs(self, columns: Mapping[int, str]) -> list[list[complex]]:
        """Numbers whose real and imaginary parts take turns in `columns`. Real ones stay floats, which are faster."""
        return [
            [complex(x, y) if y else x for x, y in zip(row[::2], row[1::2], strict=True)]
            for row in self.numbers(columns)
        ]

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


def _last_line_with_a_digit(text: str) -> str:
    return next((line for line in reversed(text.split("\n")) if re.match(r"[^#]*[0-9]", line)), "")


def unused_headings(header: Sequence[str], body: Sequence[Row], used: Collection[int]) -> list[str]:
    """Of the columns that hold anything, and are not meant for people only."""
    filled = {index for _, cells in body for index, cell in enumerate(cells) if cell}
    others = [name for index, name in enumerate(header) if index in filled and index not in used]
    return [name for name in others if not is_a_remark(plain_heading(name))]


def _places(headings: Sequence[str], usual: Sequence[str], loose: Loose) -> list[int]:
    """The columns with one of the usual headings; failing that, those with a loose one."""
    for spellings in (usual, loose.among(headings)):
        if places := [index for index, heading in enumerate(headings) if heading in spellings]:
            return places
    return []


def _find(headings: Sequence[str], layouts: Sequence[Spellings], fallbacks: Fallbacks) -> dict[str, list[int]] | None:
    """Where the columns are of the first layout that these headings have in full."""
    for layout in layouts:
        found = {name: _places(headings, usual, fallbacks.get(name, Loose())) for name, usual in layout.items()}
        if all(found.values()):
            return found
    return None


def read_columns(
    file: InputFile, *layouts: Spellings, optional: Spellings | None = None, fallbacks: Fallbacks | None = None
) -> Table:
    """The rows under a header, reduced to the first of `layouts` that it has, and to the `optional` columns.

    `fallbacks` count only where the usual headings are missing, so that a file may have a `date` beside its `time`.
    """
    text = decode(file.content, file.path)
    fallbacks = fallbacks or {}
    delimiters = DELIMITERS
    if not set(DELIMITERS) & set(_last_line_with_a_digit(text)):
        delimiters += " "
    # The usual headings are looked for in the whole file first, because a title may hold a loose one by chance.
    for allowed, delimiter in itertools.product(({}, fallbacks), delimiters):
        rows = _rows(file, text, delimiter)
        for line, header in itertools.islice(rows, _LINES_ABOVE_HEADER):
            headings = [plain_heading(cell) for cell in header]
            found = _find(headings, layouts, allowed)
            if found is None:
                continue
            taken = {index for places in found.values() for index in places}
            free = ["" if index in taken else heading for index, heading in enumerate(headings)]
            for name, usual in (optional or {}).items():
                if places := _places(free, usual, fallbacks.get(name, Loose())):
                    found[name] = places
            return _table(file, text, delimiter, (line, header), list(rows), found)
    line, cells = next(_rows(file, text, "\x01"), (1, [""]))
    wanted = " or ".join(", ".join(columns) for columns in layouts)
    raise bad_line(file, line, f"no header names the columns {wanted}; the file starts {brief(cells[0])}")


def _table(
    file: InputFile, text: str, delimiter: str, header_row: Row, rows: list[Row], found: Mapping[str, list[int]]
) -> Table:
    header_line, header = header_row
    for name, places in found.items():
        if len(places) > 1:
            rivals = listed(brief(header[index]) for index in places)
            raise bad_line(file, header_line, f"more than one column could be {name!r} ({rivals}); keep one")
    picked = [places[0] for places in found.values()]
    body = [(line, cells) for line, cells in rows if cells != header]
    for row in body:
        _check_width(file, delimiter, row, header)
    return Table(
        file,
        delimiter,
        rows=[(line, [cells[index] if index < len(cells) else "" for index in picked]) for line, cells in body],
        columns=list(found),
        unused=unused_headings(header, body, picked),
        title=_text_above(text, header_line),
        headings={name: header[index] for name, index in zip(found, picked, strict=True)},
    )


def _text_above(text: str, line: int) -> str:
    return " ".join(text.split("\n", line)[: line - 1])


def _check_width(file: InputFile, delimiter: str, row: Row, header: list[str]) -> None:
    line, cells = row
    if delimiter == " " and _width(cells) != _width(header):
        hint = "spaces cannot mark an empty cell or stand inside one, so separate the columns with commas"
    elif _width(cells) > max(_width(header), len(header) - 1):
        hint = "if a comma is a decimal mark, separate the columns with semicolons"
    else:
        return
    raise bad_line(file, line, f"has {_width(cells)} cells but the header has {_width(header)}; {hint}")


def _is_mostly_numbers(cells: list[str]) -> bool:
    numbers = sum(is_a_number(cell) or _complex_parts(cell) is not None for cell in cells)
    return 2 * numbers >= sum(map(bool, cells))


def read_grid(file: InputFile) -> tuple[Table, list[str] | None]:
    """Rows that are mostly numbers, and the header right above them if there is one."""
    text = decode(file.content, file.path)
    last_line = _last_line_with_a_digit(text)
    delimiter = next((mark for mark in ";\t|," if mark in last_line), " ")
    rows = list(_rows(file, text, delimiter))
    start = next((index for index, (_, cells) in enumerate(rows) if _is_mostly_numbers(cells)), None)
    if start is None:
        raise bad_line(file, 1, "no row of numbers was found")
    width = max(_width(cells) for _, cells in rows[start:])
    header = [*rows[start - 1][1], *[""] * width][:width] if start else []
    body = [(line, [*cells, *[""] * width][:width]) for line, cells in rows[start:]]
    table = Table(file, delimiter, body, title=_text_above(text, body[0][0]))
    is_header = 2 * sum(map(bool, header)) > width
    return table, header if is_header else None
