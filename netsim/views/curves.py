"""How a sweep's table becomes curves: which key runs along x, and which keys tell the curves apart."""

from typing import Any

import pandas as pd

from netsim.errors import InputError, offer
from netsim.study.sweep.results import varied_keys

_LONGEST_LABEL = 60


def _label(keys: list[str], values: tuple[Any, ...]) -> str:
    named = (v if isinstance(v, str) and v != "none" else f"{key} = {v}" for key, v in zip(keys, values, strict=True))
    return ", ".join(text if len(text) <= _LONGEST_LABEL else f"{text[:_LONGEST_LABEL]}…" for text in named)


def split_curves(table: pd.DataFrame, x: str | None = None) -> tuple[str, list[tuple[str, pd.DataFrame]]]:
    """The x column, and (label, rows) for each curve. Unless given, x is snr_db or else the first numeric key."""
    keys = varied_keys(table)
    if x is None:
        moving = [key for key in keys if table[key].nunique() > 1] or keys
        numeric = [key for key in moving if pd.api.types.is_numeric_dtype(table[key])]
        x = "snr_db" if "snr_db" in numeric else next(iter(numeric + moving), "point")
        table = table if keys else table.assign(point="the one point")
    if x not in table:
        raise InputError(f"the table has no column {x!r}; {offer(x, keys)}")
    table = table.sort_values(x, kind="stable") if pd.api.types.is_numeric_dtype(table[x]) else table.astype({x: str})
    others = [key for key in keys if key != x and table[key].nunique() > 1]
    if not others:
        return x, [("", table)] if len(table) else []
    groups = sorted(table.groupby(others, sort=False, dropna=False), key=lambda group: group[1].index.min())
    return x, [(_label(others, values), rows) for values, rows in groups]
