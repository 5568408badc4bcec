"""A sweep's curves."""

import io
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from netsim.errors import InputError, offer
from netsim.views.curves import split_curves
from netsim.views.formats import AXIS_LABELS, COLOURS
from netsim.views.plot.canvas import axes_or_new, literal, say_empty

_MARKERS = "osD^PX*<>ph"  # no downward triangle: that one is a bound
_MOST_IN_LEGEND = 16


def _draw_ber(ax: Axes, x: Any, rows: pd.DataFrame, style: dict[str, Any], index: int) -> None:
    ber, low, high = (rows[key].to_numpy(float) for key in ("ber", "ber_low", "ber_high"))
    seen, bound, colour = np.where(ber > 0, ber, np.nan), ber == 0, style["color"]
    ax.plot(x, seen, **style)
    ax.vlines(x[ber > 0], np.maximum(low, ber / 100)[ber > 0], high[ber > 0], color=colour, linewidth=0.9, alpha=0.7)
    size = 7 + 3 * (index % 4)  # equal frames give equal bounds, which then nest
    ax.plot(x[bound], high[bound], linestyle="", marker="v", markersize=size, color=colour, markerfacecolor="none")


def curves(table: pd.DataFrame, x: str | None = None, y: str = "ber", ax: Axes | None = None) -> Axes:
    """`y` against `x`, a curve for each value of the other varied keys.

    The BER has its 95% interval as a bar. A point with no errors is an open triangle at its upper bound.
    """
    ax = axes_or_new(ax)
    ax.set_ylabel(AXIS_LABELS.get(y, y))
    if len(table) and y not in table:
        raise InputError(f"the table has no column {y!r}; {offer(y, table.columns)}")
    if not len(table) or table[y].isna().all():
        return say_empty(ax, "no results")
    x, series = split_curves(table, x)
    along = pd.concat([rows[x] for _, rows in series])
    names = None if pd.api.types.is_numeric_dtype(along) else list(along.unique())
    handles, labels = [], []
    for index, (label, rows) in enumerate(series):
        style: dict[str, Any] = {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}
        style |= {
            "linestyle": "" if names else "-" if index < len(COLOURS) else "--",
            "linewidth": 1.3,
            "markersize": 4.5,
        }
        positions = rows[x].to_numpy(float) if names is None else rows[x].map(names.index).to_numpy(float)
        positions = positions + (0.4 * ((index + 0.5) / len(series) - 0.5) if names else 0)
        if y == "ber":
            _draw_ber(ax, positions, rows, style, index)
        else:
            ax.plot(positions, rows[y], **style)
        if label and len(series) <= _MOST_IN_LEGEND:
            handles.append(Line2D([], [], **style))
            labels.append(literal(label))
    if y == "ber":
        ax.set_yscale("log")
        if (table["ber"] == 0).any():
            handles.append(Line2D([], [], linestyle="", marker="v", color="0.3", markerfacecolor="white"))
            labels.append("no errors: 95% upper bound")
    if names:
        tilt: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 40 else {}
        ax.set_xticks(range(len(names)), map(literal, names), **tilt)
        ax.set_xlim(-0.5, len(names) - 0.5)
    elif pd.api.types.is_integer_dtype(along):
        ax.xaxis.set_major_locator(
            MaxNLocator("auto" if along.abs().max() < 1000 else 4, integer=True, min_n_ticks=1, steps=[1, 2, 4, 5, 10])
        )
    ax.set_xlabel(literal(AXIS_LABELS.get(x, "" if x == "point" else x)))
    ax.grid(True, which="major", linewidth=0.5, alpha=0.5)
    if handles:
        ax.legend(handles, labels, fontsize="small", framealpha=0.85)
    return ax


def figure_bytes(table: pd.DataFrame, kinds: Iterable[str]) -> list[bytes]:
    """The BER; beside it throughput and latency, where the sweep moves the latency."""
    latency = table["mean_latency_s"]
    panels = ["ber", "throughput_bps", "mean_latency_s"] if latency.max() > 1.01 * latency.min() else ["ber"]
    figure = Figure(figsize=(6.4 if len(panels) == 1 else 13, 4.4), layout="constrained")
    for ax, y in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        curves(table, y=y, ax=ax)
        if y != "ber" and (legend := ax.get_legend()):
            legend.remove()
    figure.suptitle(literal(table.attrs.get("name", "")))
    files = []
    for kind in kinds:
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, dpi=150)
        files.append(buffer.getvalue())
    return files
