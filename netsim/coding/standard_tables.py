"""Reading the tables of 3GPP's standards in the folder tables/. Each file explains its own entries at the top."""

from pathlib import Path

_FOLDER = Path(__file__).parent / "tables"

TableLine = dict[int, list[int]]


def standard_table(name: str) -> list[TableLine]:
    """The lines of the table with this name, without its comments."""
    lines = (_FOLDER / f"{name}.txt").read_text(encoding="ascii").splitlines()
    return [_parse_line(line) for line in lines if not line.startswith("#")]


def _parse_line(line: str) -> TableLine:
    """Read entries of the form key:number/number/…

    >>> _parse_line("40:3/10 48:7/12")
    {40: [3, 10], 48: [7, 12]}
    """
    entries = {}
    for entry in line.split():
        key, numbers = entry.split(":")
        entries[int(key)] = [int(number) for number in numbers.split("/")]
    return entries
