"""Filling a template, with Plotly, the scripts and the data inside the page."""

import json
import math
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from netsim.version import __version__
from netsim.views import formats

_HERE = Path(__file__).parent
_SCRIPTS = {"run": ("run", "frame", "lanes", "sequence", "journey", "packets", "map", "start"), "sweep": ("sweep",)}


def jsonable(value: Any) -> Any:
    """JSON has no NaN; nine digits keep chip times apart and the page small."""
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.9g}") if math.isfinite(value) else None
    return value


def to_json(value: Any) -> str:
    return json.dumps(jsonable(value), separators=(",", ":"), allow_nan=False)


def html_table(table: pd.DataFrame) -> dict[str, Any]:
    return {"headings": [formats.heading(name) for name in table.columns], "rows": formats.cells(table)}


def render(kind: str, data: dict[str, Any], **context: Any) -> str:
    """`context` goes through Jinja's escaping and `data` into a JSON block; scripts put text in as text only."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE), autoescape=True, undefined=jinja2.StrictUndefined
    )
    ours = [(_HERE / f"{name}.js").read_text(encoding="utf-8") for name in ("common", *_SCRIPTS[kind])]
    return environment.get_template(f"{kind}.html").render(
        data=Markup(to_json({**data, "colours": formats.COLOURS}).replace("<", "\\u003c")),
        scripts=[Markup(get_plotlyjs()), Markup("\n".join(ours))],
        style=Markup((_HERE / "style.css").read_text(encoding="utf-8")),
        version=__version__,
        **context,
    )
