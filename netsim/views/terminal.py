"""Printing text and tables in a terminal. Nothing is read as markup, and no number is ever cut short."""

import math
import sys
from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from netsim.views import formats

_UNLIMITED_WIDTH = 100_000  # Rich would cut cells short to fit the terminal's real width


def say(text: str = "", style: str = "") -> None:
    """Print text in one of Rich's styles, such as "bold"."""
    # A name in a stored run could hold control characters, which the terminal would obey.
    printable = "".join(character if character.isprintable() or character == "\n" else " " for character in text)
    Console(soft_wrap=True).print(Text(printable, style))


def _column_width(heading: str, cells: list[Text]) -> int:
    """The width that holds every cell whole, and the heading in about two lines with no word broken."""
    widest_cell = max((cell.cell_len for cell in cells), default=0)
    longest_word = max((len(word) for word in heading.split()), default=0)
    half_the_heading = math.ceil(len(heading) / 2)
    if " " in heading:
        half_the_heading += 2  # the space at which it wraps is seldom in the very middle
    return max(1, widest_cell, longest_word, half_the_heading)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str | Text]], left: Sequence[int] = (0,)) -> None:
    """Print a table. `left` has the indices of the columns that are aligned left; the others are aligned right.

    Headings wrap and cells do not, so a table that is too wide for the terminal runs over its edge.
    """
    body = []
    for row in rows:
        body.append([Text(value) if isinstance(value, str) else value for value in row])

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), show_header=any(headings))
    for index, heading in enumerate(headings):
        width = _column_width(heading, [cells[index] for cells in body])
        table.add_column(Text(heading), justify="left" if index in left else "right", width=width)
    for cells in body:
        table.add_row(*cells)

    force_terminal = True if sys.stdout.isatty() else None  # None leaves the choice to Rich
    console = Console(width=_UNLIMITED_WIDTH, force_terminal=force_terminal)
    with console.capture() as capture:
        console.print(table)
    lines = capture.get().splitlines()
    print("\n".join(line.rstrip() for line in lines))


def print_dataframe(table: pd.DataFrame) -> None:
    """Print a DataFrame with readable headings and values. Text is aligned left, and numbers right."""
    headings = [formats.heading(name) for name in table.columns]
    text_columns = [index for index, name in enumerate(table.columns) if not pd.api.types.is_numeric_dtype(table[name])]
    print_table(headings, formats.format_rows(table), left=text_columns)
