"""Views of packets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from netsim.explain.run import Run
from netsim.views.plot.canvas import axes_or_new, literal, say_empty
from netsim.views.plot.style import curve_style, legend_size


def _latencies(run: Run) -> pd.Series:
    """How many delivered packets took each time, in ms to three digits, which keeps a long run's count small."""
    counts = pd.Series(dtype=float)
    for rows in run.chunks("packets"):
        times = 1e3 * (rows["finished_s"] - rows["created_s"])[rows["fate"] == "delivered"]
        counts = counts.add(times.map(lambda time: float(f"{time:.3g}")).value_counts(), fill_value=0)
    return counts.sort_index()


def latency(runs: Run | Mapping[str, Run], ax: Axes | None = None) -> Axes:
    """The share of delivered packets that took longer than each time, for one run or a dict of them by label."""
    ax, named = axes_or_new(ax), runs if isinstance(runs, Mapping) else {"": runs}
    ax.set(xlabel="Latency (ms)", ylabel="Share of packets that took longer")
    for index, (name, run) in enumerate(named.items()):
        if total := (counts := _latencies(run)).sum():
            longer = np.maximum(1 - counts.cumsum().to_numpy() / total, 0.5 / total)  # the last step ends in view
            style: dict[str, Any] = curve_style(index) | {"marker": "", "label": literal(name)}
            ax.step([0, *counts.index], [1, *longer], where="post", **style)
    if not ax.lines:
        return say_empty(ax, "no packet was delivered")
    ax.set(yscale="log", xlim=(0, None))
    ax.grid(True, linewidth=0.5, alpha=0.5)
    if any(named):
        ax.legend(**legend_size())
    return ax
