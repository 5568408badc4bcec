"""A sweep's curves."""

import io
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from netsim.errors import InputError, offer
from netsim.stats.metrics import RATES
from netsim.views.curves import split_curves
from netsim.views.formats import AXIS_LABELS
from netsim.views.plot.canvas import axes_or_new, literal, say_empty
from netsim.views.plot.legends import add_legend
from netsim.views.plot.style import curve_style, in_column_style

_MOST_IN_LEGEND = 16
Theory = Callable[[Any], Any]


def _draw(ax: Axes, x: Any, rows: pd.DataFrame, y: str, style: dict[str, Any], bound_size: float | None) -> None:
    values, colour = rows[y].to_numpy(float), style["color"]
    seen = values > 0 if y in RATES else np.isfinite(values)
    ax.plot(x, np.where(seen, values, np.nan), **style)
    if f"{y}_low" not in rows or f"{y}_high" not in rows:
        return
    low, high = (rows[f"{y}_{end}"].to_numpy(float) for end in ("low", "high"))
    low = np.maximum(low, values / 100) if y in RATES else low
    ax.vlines(x[seen], low[seen], high[seen], color=colour, linewidth=0.9 - 0.3 * in_column_style(), alpha=0.7)
    if y in RATES and bound_size:
        ax.plot(
            x[values == 0],
            high[values == 0],
            linestyle="",
            marker="v",
            markersize=bound_size,
            color=colour,
            markerfacecolor="none",
        )


def _overlay(ax: Axes, theory: Theory | Mapping[str, Theory], along: pd.Series) -> None:
    """Within the limits that the measured points have set, since a closed form can fall without end."""
    limits, xs = ax.get_ylim(), np.linspace(along.min(), along.max(), 200)
    named = theory if isinstance(theory, Mapping) else {"theory": theory}
    for index, (name, function) in enumerate(named.items()):
        dashes = (":", "--", "-.")[index % 3]
        ax.plot(
            xs, function(xs), color="0.45", linestyle=dashes, marker="", linewidth=1.1, zorder=1.5, label=literal(name)
        )
    ax.set_ylim(limits)


def curves(
    table: pd.DataFrame,
    x: str | None = None,
    y: str = "ber",
    ax: Axes | None = None,
    *,
    theory: Theory | Mapping[str, Theory] | None = None,
    bounds: bool = True,
) -> Axes:
    """`y` against `x`, a curve for each value of the other varied keys, with 95% intervals as bars.

    A rate with no failures is an open triangle at its upper bound, unless `bounds` is false. `theory` is a function
    of x, such as `netsim.theory.awgn_ber`, or a dict of them by label.
    """
    ax = axes_or_new(ax)
    ax.set_ylabel(literal(AXIS_LABELS.get(y, y)))
    if len(table) and y not in table:
        raise InputError(f"the table has no column {y!r}; {offer(y, map(str, table.columns))}")
    if not len(table) or table[y].isna().all():
        return say_empty(ax, "no results")
    x, series = split_curves(table, x, y)
    along = pd.concat([rows[x] for _, rows in series])
    names = None if pd.api.types.is_numeric_dtype(along) else list(along.unique())
    for index, (label, rows) in enumerate(series):
        style = curve_style(index) | ({"linestyle": ""} if names else {})
        if label and len(series) <= _MOST_IN_LEGEND:
            style["label"] = "\u200b" * label.startswith("_") + literal(
                label
            )  # Matplotlib hides those that start with _
        positions = rows[x].to_numpy(float) if names is None else rows[x].map(names.index).to_numpy(float)
        positions = positions + (0.4 * ((index + 0.5) / len(series) - 0.5) if names else 0)
        size = (7 + 3 * (index % 4)) * (
            0.6 if in_column_style() else 1
        )  # equal frames give equal bounds, which then nest
        _draw(ax, positions, rows, y, style, size if bounds else None)
    if y in RATES and (bounds or (table[y] > 0).any()):
        ax.set_yscale("log")
    if theory is not None:
        if names:
            raise InputError(f"theory needs numbers along x, and {x} has names")
        _overlay(ax, theory, along)
    if y in RATES and bounds and (table[y] == 0).any() and f"{y}_high" in table:
        ax.scatter([], [], marker="v", edgecolors="0.3", facecolors="white", label="no errors: 95% upper bound")
    if names:
        tilt: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 40 else {}
        ax.set_xticks(range(len(names)), map(literal, names), **tilt)
        ax.set_xlim(-0.5, len(names) - 0.5)
    elif pd.api.types.is_integer_dtype(along):
        bins: Any = "auto" if along.abs().max() < 1000 else 4
        ax.xaxis.set_major_locator(MaxNLocator(bins, integer=True, min_n_ticks=1, steps=[1, 2, 4, 5, 10]))
    ax.set_xlabel(literal(AXIS_LABELS.get(x, "" if x == "point" else x)))
    ax.grid(True, which="major", linewidth=0.5, alpha=0.5)
    if ax.get_legend_handles_labels()[0]:
        add_legend(ax)
    return ax


def figure_bytes(table: pd.DataFrame, kinds: Iterable[str], metric: str) -> list[bytes]:
    """The metric; beside it throughput and latency, where the sweep moves the latency."""
    latency = table["mean_latency_s"]
    panels = (
        [*dict.fromkeys([metric, "throughput_bps", "mean_latency_s"])]
        if latency.max() > 1.01 * latency.min()
        else [metric]
    )
    figure = Figure(figsize=(6.4 if len(panels) == 1 else 13, 4.4), layout="constrained")
    figure.suptitle(literal(table.attrs.get("name", "")))
    first, *others = figure.subplots(1, len(panels), squeeze=False)[0]
    for ax, y in zip(others, panels[1:], strict=True):
        if legend := curves(table, y=y, ax=ax).get_legend():
            legend.remove()
    curves(table, y=metric, ax=first)  # last, so that its legend is placed in the final layout
    files = []
    for kind in kinds:
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, dpi=150)
        files.append(buffer.getvalue())
    return files
