"""How a sweep's table becomes curves: which column runs along x, and which columns tell the curves apart.

Users may add columns of their own to a table, or stack several tables. So the curves are worked out from the table's
content, and not from the grid that made it.
"""

from typing import Any, NamedTuple

import pandas as pd
from pandas.api.types import is_numeric_dtype

from netsim.errors import InputError, offer
from netsim.scenario.keys import Keys
from netsim.study.sweep.results import varied_keys
from netsim.views.formats import AXIS_LABELS

_LONGEST_VALUE_IN_LABEL = 60  # characters
_ONLY_POINT_COLUMN = "point"  # is added to serve as x where nothing varies


class Curve(NamedTuple):
    label: str  # empty if this is the only curve
    rows: pd.DataFrame  # its points, which are sorted by x if x is numeric


def split_curves(table: pd.DataFrame, x: str | None = None, y: str = "") -> tuple[str, list[Curve]]:
    """The name of the x column, and the curves in the order in which the table first has them.

    Unless it is given, x is ``snr_db`` or else the first numeric key that varies. The column `y` never makes curves.
    """
    keys = [key for key in varied_keys(table) if key != y]
    if x is None and keys:
        x = _default_x(table, keys)
    elif x is None:
        x = _ONLY_POINT_COLUMN
        table = table.assign(**{x: "the one point"})
    if x not in table:
        raise InputError(f"the table has no column {x!r}; {offer(x, keys)}")

    table = table.reset_index(drop=True)  # from here on, the index records the order in which the rows came
    table = table.sort_values(x, kind="stable") if is_numeric_dtype(table[x]) else table.astype({x: str})

    # Eb/N0 follows from the SNR, so along Eb/N0 it is still the SNR that runs through a curve.
    key_along_x = "snr_db" if x == "ebn0_db" and "snr_db" in keys else x
    candidates = [key for key in keys if key != key_along_x and table[key].astype(str).nunique() > 1]
    curve_columns = _columns_that_make_curves(table, key_along_x, candidates)
    return x, _group_into_curves(table, curve_columns)


def x_axis_label(x: str) -> str:
    """The label for the x column that `split_curves` returns."""
    if x == _ONLY_POINT_COLUMN:
        return ""
    return AXIS_LABELS.get(x, x)


def _is_scenario_key(column: object) -> bool:
    """Whether a column holds a key of the scenario, and not a result or a column that the user added."""
    name = str(column)
    if name.endswith(("_low", "_high")):  # the end of an interval
        return False
    top_level_key, _, _ = name.partition(".")
    return top_level_key == "scenario" or top_level_key in Keys.__annotations__


def _default_x(table: pd.DataFrame, columns: list[str]) -> str:
    """Choose among the columns: a scenario's key if there is one, then one that varies, then a numeric one."""
    scenario_keys = [column for column in columns if _is_scenario_key(column)]
    if scenario_keys:
        columns = scenario_keys

    varying = [column for column in columns if table[column].nunique() > 1]
    if varying:
        columns = varying

    numeric = [column for column in columns if is_numeric_dtype(table[column])]
    if "snr_db" in numeric:
        return "snr_db"
    if numeric:
        return numeric[0]
    return columns[0]


def _count_distinct(table: pd.DataFrame, columns: list[str]) -> int:
    """How many different combinations of values these columns have."""
    if not columns:
        return 1
    return len(table[columns].astype(str).drop_duplicates())


def _columns_that_make_curves(table: pd.DataFrame, x: str, candidates: list[str]) -> list[str]:
    """Those of the candidates whose values tell one curve from another.

    A scenario's key or a column of text makes curves, unless it just moves with x. Any other column of numbers may well
    be a result, so it makes curves only if it separates rows that would share a point.
    """
    keys_and_texts = [
        column for column in candidates if _is_scenario_key(column) or not is_numeric_dtype(table[column])
    ]
    other_numbers = [column for column in candidates if column not in keys_and_texts]

    chosen: list[str] = []
    for column in keys_and_texts + other_numbers:
        points_without = _count_distinct(table, [x, *chosen])
        points_with = _count_distinct(table, [x, *chosen, column])
        curves_without = _count_distinct(table, chosen)
        curves_with = _count_distinct(table, [*chosen, column])

        separates_rows = points_with > points_without
        adds_curves = curves_with > curves_without
        moves_with_x = curves_with == points_with  # every curve would be a single point
        if separates_rows or (column in keys_and_texts and adds_curves and not moves_with_x):
            chosen.append(column)
    return [column for column in candidates if column in chosen]


def _group_into_curves(table: pd.DataFrame, columns: list[str]) -> list[Curve]:
    """One curve for each combination of values in these columns."""
    if not len(table):
        return []
    if not columns:
        return [Curve(label="", rows=table)]
    curves = []
    for values, rows in table.groupby(columns, sort=False, dropna=False):
        phrases = [_label_phrase(column, value) for column, value in zip(columns, values, strict=True)]
        curves.append(Curve(label=", ".join(phrases), rows=rows))
    return sorted(curves, key=lambda curve: curve.rows.index.min())


def _label_phrase(column: str, value: Any) -> str:
    """A name such as "mmse" speaks for itself, while a number or "none" needs its key, as in "relays = 2"."""
    speaks_for_itself = isinstance(value, str) and value != "none"
    phrase = value if speaks_for_itself else f"{column} = {value}"
    if len(phrase) > _LONGEST_VALUE_IN_LABEL:
        return f"{phrase[:_LONGEST_VALUE_IN_LABEL]}…"
    return phrase
