"""What plug-ins may write: tables of their own, and measures for the summary."""

import math
import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from netsim.errors import PluginError, brief
from netsim.log.tables import TABLES

TABLE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,62}")
MOST_NAMES = 100
# Other folders of a run, other files of an export, and what Windows cannot name a folder.
_TAKEN = (*TABLES, "inputs", "csv", "summary", "per_relay", "per_user", "blame", "con", "prn", "aux", "nul")


def _kind(value: Any) -> str | None:
    if isinstance(value, bool):
        return "true or false"
    if isinstance(value, int | float):
        return "numbers" if isinstance(value, float) or abs(value) <= 2**53 else None
    return "text" if isinstance(value, str) else None


class OwnRows:
    """Holds each column to one kind of value, which a Parquet file needs."""

    def __init__(self) -> None:
        self._kinds: dict[str, dict[str, str]] = {}

    def checked(self, table: str, columns: Mapping[str, Any]) -> dict[str, Any]:
        kinds, row = self._kinds_of(table), {}
        for name, value in columns.items():
            row[name] = value = value.item() if isinstance(value, np.generic) else value
            if name in ("frame", "time_s"):
                raise PluginError(f"log({table!r}): the column {name} is added to every row; leave it out")
            if isinstance(value, str):
                row[name] = value.encode(errors="replace").decode()
            if value is None:
                continue
            if (kind := _kind(value)) is None:
                raise PluginError(f"log({table!r}): {name} is {brief(value)}; a cell is one real number, text or flag")
            if kinds.setdefault(name, kind) != kind:
                raise PluginError(f"log({table!r}): {name} is {brief(value)}, but has held {kinds[name]} so far")
            if len(kinds) > MOST_NAMES:
                raise PluginError(f"log({table!r}): a table has at most {MOST_NAMES} columns")
        return row

    def _kinds_of(self, table: str) -> dict[str, str]:
        if not isinstance(table, str) or table not in self._kinds:
            if not isinstance(table, str) or not TABLE_NAME.fullmatch(table):
                raise PluginError(f"log({brief(table)}): a table's name is a letter, then letters, digits, _ and -")
            if table.lower() in (*_TAKEN, *map(str.lower, self._kinds)):
                raise PluginError(f"log({table!r}): that name is taken; choose another")
            if len(self._kinds) == MOST_NAMES:
                raise PluginError(f"log({table!r}): a run has at most {MOST_NAMES} tables of your own")
            self._kinds[table] = {}
        return self._kinds[table]


def checked_measure(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real | np.bool_) or not math.isfinite(value) or abs(float(value)) > 1e75:
        raise PluginError(f"measure({brief(name)}): the value should be one finite number (got {brief(value)})")
    return float(value)
