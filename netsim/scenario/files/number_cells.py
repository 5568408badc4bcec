"""The numbers in a file's cells: whole, real or complex, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from netsim.errors import brief
from netsim.scenario.files.csv_rows import Row, bad_line
from netsim.scenario.text_files import InputFile

_UNSIGNED = r"(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
_REAL_NUMBER = re.compile(rf"[+-]?{_UNSIGNED}")
_WHOLE_NUMBER = re.compile(r"[0-9]{1,10}([.,][0-9]+)?([eE]\+?0?[0-9])?")  # 3, 3.0 or 3.000e+00

_REAL_TERM = rf"(?:(?P<real>[+-]?{_UNSIGNED})(?=[+-]))?"
_SIGN = r"(?:\+(?=-))?(?P<sign>[+-]?)"  # some programs write 1+-2i
_COMPLEX_FORMS = (
    re.compile(rf"\(?{_REAL_TERM}{_SIGN}(?:(?P<imaginary>{_UNSIGNED})\*?)?[ijIJ]\)?"),  # 0.6+0.8i
    re.compile(rf"\(?{_REAL_TERM}{_SIGN}[ijIJ]\*?(?P<imaginary>{_UNSIGNED})\)?"),  # 0.6+j0.8
)
_LABEL = re.compile(r"[ijIJ][0-9]+")  # such as the heading I0, which is no number
_SPACE_BETWEEN_DIGITS = re.compile(r"[0-9] +[0-9]")

# In these, the mark may be a decimal mark or may group thousands.
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MAYBE_ROUND_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,]000")


class ComplexText(NamedTuple):
    """The two components of a complex number, as they are written."""

    real: str
    imaginary: str


class _Cell(NamedTuple):
    line: int
    text: str


def is_a_number(cell: str) -> bool:
    """Tell whether a cell is a plain real number."""
    return _REAL_NUMBER.fullmatch(cell) is not None


def whole_number(cell: str) -> int | None:
    """Read a whole number from 0, which programs may write as a float. Return None if the cell is not clearly one."""
    if _MAYBE_ROUND_THOUSANDS.fullmatch(cell) or not _WHOLE_NUMBER.fullmatch(cell):
        return None
    value = float(cell.replace(",", "."))
    if not value.is_integer():
        return None
    return int(value)


def split_complex(cell: str) -> ComplexText | None:
    """Split a complex number into its components. Return None if the cell has no imaginary term."""
    if _LABEL.fullmatch(cell) or _SPACE_BETWEEN_DIGITS.search(cell):
        return None
    for form in _COMPLEX_FORMS:
        match = form.fullmatch(cell.replace(" ", ""))
        if match:
            real = match["real"] or "0"
            size_of_imaginary = match["imaginary"] or "1"
            return ComplexText(real, imaginary=match["sign"] + size_of_imaginary)
    return None


def read_numbers(file: InputFile, delimiter: str, rows: Sequence[Row], names: Sequence[str]) -> list[list[float]]:
    """Read rows in which every cell is a real number. All must agree on their decimal mark.

    `names` says what an error calls each cell of a row.
    """
    numbers = []
    cells_by_mark: dict[str, list[_Cell]] = {".": [], ",": []}
    for line, cells in rows:
        numbers_of_row = []
        for name, cell in zip(names, cells, strict=True):
            numbers_of_row.append(_read_number(file, line, name, cell))
            for mark, cells_with_mark in cells_by_mark.items():
                if mark in cell:
                    cells_with_mark.append(_Cell(line, cell))
        numbers.append(numbers_of_row)

    _check_one_decimal_mark(file, with_points=cells_by_mark["."], with_commas=cells_by_mark[","])
    # Semicolon files customarily have decimal commas, and all others decimal points.
    unusual_mark = "." if delimiter == ";" else ","
    _check_mark_is_decimal(file, unusual_mark, cells_by_mark[unusual_mark])
    return numbers


def _read_number(file: InputFile, line: int, name: str, cell: str) -> float:
    if not cell:
        raise bad_line(file, line, f"{name} is empty")
    if is_a_number(cell):
        value = float(cell.replace(",", "."))
        if math.isfinite(value):
            return value
    raise bad_line(file, line, f"{name} {brief(cell)} is not a plain number")


def _check_one_decimal_mark(file: InputFile, with_points: Sequence[_Cell], with_commas: Sequence[_Cell]) -> None:
    if with_points and with_commas:
        earlier, later = sorted([with_points[0], with_commas[0]])
        problem = (
            f"{later.text!r} and {earlier.text!r} (line {earlier.line}) use different decimal marks; "
            "use one, and no grouping"
        )
        raise bad_line(file, later.line, problem)


def _check_mark_is_decimal(file: InputFile, mark: str, cells: Sequence[_Cell]) -> None:
    """Refuse a mark that could group thousands in every one of the cells that have it."""
    if cells and all(_MAYBE_THOUSANDS.fullmatch(cell.text) for cell in cells):
        line, text = cells[0]
        as_thousands = text.replace(mark, "")
        as_decimal = text.replace(",", ".")
        raise bad_line(file, line, f"{text!r} may be {as_thousands} or {as_decimal}; write {as_thousands} or {text}0")
