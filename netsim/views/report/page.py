"""Making one self-contained page from a template, with Plotly, the scripts, the style and the data inside it."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from netsim.version import __version__
from netsim.views import formats
from netsim.views.colours import CURVE_COLOURS

_HERE = Path(__file__).parent


class PageFiles(NamedTuple):
    """The files of this folder from which one kind of page is made."""

    template: str
    style_sheets: tuple[str, ...]
    scripts: tuple[str, ...]  # they are joined in this order, and share one scope


class HtmlTable(NamedTuple):
    """What the macro in table.html takes."""

    headings: list[str]
    rows: list[list[str]]


def html_table(table: pd.DataFrame) -> HtmlTable:
    """A DataFrame with readable headings and values."""
    return HtmlTable(headings=[formats.heading(name) for name in table.columns], rows=formats.format_rows(table))


def _as_json_types(value: Any) -> Any:
    """The value in types that JSON has. Arrays and tuples become lists, and NaN and infinity become None."""
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _as_json_types(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json_types(item) for item in value]
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return float(f"{value:.9g}")  # nine digits keep the times of chips apart, and the page small
    return value


def to_json(value: Any) -> str:
    """Compact JSON. A named tuple becomes an array, to whose fields records.js gives their names again."""
    return json.dumps(_as_json_types(value), separators=(",", ":"), allow_nan=False)


def _join_files(names: Iterable[str]) -> Markup:
    return Markup("\n".join((_HERE / name).read_text(encoding="utf-8") for name in names))


def render(files: PageFiles, data: dict[str, Any], **context: Any) -> str:
    """The page's HTML. `data` is for the scripts, and `context` for the template.

    A user's text cannot become markup. Jinja escapes the context, and the scripts insert the data only as text.
    """
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE), autoescape=True, undefined=jinja2.StrictUndefined
    )
    data_json = to_json({**data, "colours": CURVE_COLOURS})
    data_json = data_json.replace("<", "\\u003c")  # or a "</script>" in some name would end the block of data
    return environment.get_template(files.template).render(
        data=Markup(data_json),
        scripts=[Markup(get_plotlyjs()), _join_files(files.scripts)],
        style=_join_files(files.style_sheets),
        version=__version__,
        **context,
    )
