"""How a sweep's table becomes curves: which key runs along x, and which keys tell the curves apart."""

from typing import Any

import pandas as pd

from netsim.errors import InputError, offer
from netsim.scenario.keys import Keys
from netsim.study.sweep.results import varied_keys

_LONGEST_LABEL = 60


def _label(keys: list[str], values: tuple[Any, ...]) -> str:
    named = (v if isinstance(v, str) and v != "none" else f"{key} = {v}" for key, v in zip(keys, values, strict=True))
    return ", ".join(text if len(text) <= _LONGEST_LABEL else f"{text[:_LONGEST_LABEL]}…" for text in named)


def _is_a_setting(column: object) -> bool:
    return str(column).partition(".")[0] in (*Keys.__annotations__, "scenario") and not str(column).endswith(
        ("_low", "_high")
    )


def _telling_apart(table: pd.DataFrame, x: str, candidates: list[str]) -> list[str]:
    """A setting or a text makes curves, unless it just moves with x. Other numbers do only where rows share an x."""
    chosen: list[str] = []
    for column in sorted(
        candidates, key=lambda name: not _is_a_setting(name) and pd.api.types.is_numeric_dtype(table[name])
    ):
        before, rows, curves = (
            len(table[keys].astype(str).drop_duplicates())
            for keys in ([x, *chosen], [x, *chosen, column], [*chosen, column])
        )
        is_a_name = _is_a_setting(column) or not pd.api.types.is_numeric_dtype(table[column])
        is_new = curves > (len(table[chosen].astype(str).drop_duplicates()) if chosen else 1)
        if rows > before or (is_a_name and is_new and curves < rows):
            chosen.append(column)
    return [column for column in candidates if column in chosen]


def split_curves(table: pd.DataFrame, x: str | None = None, y: str = "") -> tuple[str, list[tuple[str, pd.DataFrame]]]:
    """The x column, and (label, rows) for each curve. Unless given, x is snr_db or else the first numeric key."""
    keys = [key for key in varied_keys(table) if key != y]
    if x is None:
        settings = [key for key in keys if _is_a_setting(key)] or keys
        moving = [key for key in settings if table[key].nunique() > 1] or settings
        numeric = [key for key in moving if pd.api.types.is_numeric_dtype(table[key])]
        x = "snr_db" if "snr_db" in numeric else next(iter(numeric + moving), "point")
        table = table if keys else table.assign(point="the one point")
    if x not in table:
        raise InputError(f"the table has no column {x!r}; {offer(x, keys)}")
    table = table.reset_index(drop=True)
    table = table.sort_values(x, kind="stable") if pd.api.types.is_numeric_dtype(table[x]) else table.astype({x: str})
    along = "snr_db" if x == "ebn0_db" and "snr_db" in keys else x
    others = _telling_apart(
        table, along, [key for key in keys if key != along and table[key].astype(str).nunique() > 1]
    )
    if not others:
        return x, [("", table)] if len(table) else []
    groups = sorted(table.groupby(others, sort=False, dropna=False), key=lambda group: group[1].index.min())
    return x, [(_label(others, values), rows) for values, rows in groups]
