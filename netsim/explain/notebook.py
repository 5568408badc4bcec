"""Tables as a notebook shows them. All text is escaped, since it can come from a user's files."""

import html
from typing import Any

import numpy as np
import pandas as pd

_MOST_ROWS = 40  # about one screen


def section(title: str, table: pd.DataFrame | None = None) -> str:
    """The HTML for a title in bold, followed by the first rows of a table if one is given."""
    text = f"<p><b>{html.escape(title)}</b></p>"
    if table is None:
        return text
    if not table.empty:
        cells = table.head(_MOST_ROWS).astype(object).map(_cell_text)
        text += cells.to_html(index=False)
    if len(table) > _MOST_ROWS:
        text += f"<p>{len(table) - _MOST_ROWS:,} more rows are left out.</p>"
    return text


def _cell_text(value: Any) -> str:
    """A value in a few digits. A complex number on the real axis, such as a BPSK symbol, is shown as real."""
    if isinstance(value, np.ndarray):
        return " ".join(_cell_text(element) for element in value.tolist())
    if isinstance(value, complex):
        if value.imag == 0:
            return f"{value.real:+.3g}"
        return f"{value.real:+.3g}{value.imag:+.3g}j"
    if isinstance(value, float):
        return f"{value:.4g}"
    return str(value)
