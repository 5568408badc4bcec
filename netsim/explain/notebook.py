"""Tables as a notebook shows them. All text is escaped."""

import html
from typing import Any

import numpy as np
import pandas as pd

_MOST_ROWS = 40


def _cell(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return " ".join(map(_cell, value.tolist()))
    if isinstance(value, complex):
        return f"{value.real:+.3g}" + f"{value.imag:+.3g}j" * bool(value.imag)
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def section(title: str, table: pd.DataFrame | None = None) -> str:
    shown = (
        "" if table is None or table.empty else table.head(_MOST_ROWS).astype(object).map(_cell).to_html(index=False)
    )
    more = (
        f"<p>{len(table) - _MOST_ROWS:,} more rows are left out.</p>"
        if table is not None and len(table) > _MOST_ROWS
        else ""
    )
    return f"<p><b>{html.escape(title)}</b></p>{shown}{more}"
