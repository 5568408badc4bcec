"""The rows of a log table as dictionaries, for code that goes through them one by one."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

Row = dict[str, Any]  # by column name; a missing count is None


def records(table: pd.DataFrame, columns: Sequence[str]) -> list[Row]:
    """These columns of each row, as plain Python values.

    A report calls this several times for each of its frames, and on so few rows `DataFrame.to_dict` is slow.
    """
    rows: list[Row] = [{} for _ in range(len(table))]
    for column in columns:
        for row, value in zip(rows, table[column].tolist(), strict=True):
            row[column] = None if value is pd.NA else value
    return rows
