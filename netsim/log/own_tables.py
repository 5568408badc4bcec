"""Checks on what plug-ins write to the log: rows of their own tables, and measures for the summary."""

import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from netsim.errors import PluginError, brief
from netsim.log.tables import TABLES

TABLE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,62}")
MOST_NAMES = 100  # the limit on a run's own tables, on the columns of each, and on its measures

# A table's name becomes that of a folder in a run, and of a file in an export. So it cannot be any of these.
_USED_BY_NETSIM = (*TABLES, "inputs", "csv", "summary", "per_relay", "per_user", "blame")
_FORBIDDEN_BY_WINDOWS = ("con", "prn", "aux", "nul")

_COLUMNS_OF_EVERY_ROW = ("frame", "time_s")
_LARGEST_EXACT_INTEGER = 2**53  # a column of numbers may be stored as floats, which would round a larger one
_LARGEST_MEASURE = 1e75  # its interval needs powers up to the fourth, which must not overflow


def _kind_of(value: Any) -> str | None:
    """The kind of column that can hold this value, as messages call it. It is None if no column can."""
    if isinstance(value, bool):
        return "true or false"
    if isinstance(value, float):
        return "numbers"
    if isinstance(value, int) and abs(value) <= _LARGEST_EXACT_INTEGER:
        return "numbers"
    if isinstance(value, str):
        return "text"
    return None


class OwnRows:
    """Checks the rows that plug-ins log in one run. A column keeps to one kind of value, as a Parquet file needs."""

    def __init__(self) -> None:
        self._kinds: dict[str, dict[str, str]] = {}  # by table, and then by column

    def checked(self, table: str, columns: Mapping[str, Any]) -> dict[str, Any]:
        """The row in plain Python values that can be stored. It raises a `PluginError` if there are no such values."""
        is_known = isinstance(table, str) and table in self._kinds
        if not is_known:
            self._add_table(table)
        row = {}
        for column, value in columns.items():
            if column in _COLUMNS_OF_EVERY_ROW:
                raise PluginError(f"log({table!r}): the column {column} is added to every row; leave it out")
            if isinstance(value, np.generic):
                value = value.item()
            if value is not None:  # an empty cell fits any column
                self._check_kind(table, column, value)
            if isinstance(value, str):
                value = value.encode(errors="replace").decode()  # a Python string can hold what UTF-8 cannot
            row[column] = value
        return row

    def _add_table(self, table: Any) -> None:
        if not isinstance(table, str) or not TABLE_NAME.fullmatch(table):
            raise PluginError(f"log({brief(table)}): a table's name is a letter, then letters, digits, _ and -")
        # Some file systems do not tell capitals from small letters.
        own_tables = [name.lower() for name in self._kinds]
        if table.lower() in (*_USED_BY_NETSIM, *_FORBIDDEN_BY_WINDOWS, *own_tables):
            raise PluginError(f"log({table!r}): that name is taken; choose another")
        if len(self._kinds) == MOST_NAMES:
            raise PluginError(f"log({table!r}): a run has at most {MOST_NAMES} tables of your own")
        self._kinds[table] = {}

    def _check_kind(self, table: str, column: str, value: Any) -> None:
        """The first value in a column sets its kind, and all later ones have to be of that kind."""
        kind = _kind_of(value)
        if kind is None:
            raise PluginError(f"log({table!r}): {column} is {brief(value)}; a cell is one real number, text or flag")
        kinds_by_column = self._kinds[table]
        kind_so_far = kinds_by_column.setdefault(column, kind)
        if kind != kind_so_far:
            raise PluginError(f"log({table!r}): {column} is {brief(value)}, but has held {kind_so_far} so far")
        if len(kinds_by_column) > MOST_NAMES:
            raise PluginError(f"log({table!r}): a table has at most {MOST_NAMES} columns")


def checked_measure(name: str, value: Any) -> float:
    """One value of the measure `name`, as a float. It raises a `PluginError` unless the value is a finite number."""
    is_a_number = isinstance(value, numbers.Real | np.bool_)
    exact = value.item() if isinstance(value, np.generic) else value  # Python compares numbers of any size
    if not is_a_number or not abs(exact) <= _LARGEST_MEASURE:  # NaN fails it too
        raise PluginError(f"measure({brief(name)}): the value should be one finite number (got {brief(value)})")
    return float(value)
