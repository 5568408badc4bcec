"""Views of packets."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from netsim.explain.run import Run
from netsim.nodes import CONTROLLER, DESTINATION, radio_names
from netsim.views.formats import ACTIVITY_COLOURS, COLOURS
from netsim.views.plot.canvas import axes_or_new, literal, say_empty
from netsim.views.plot.legends import add_legend
from netsim.views.plot.style import curve_style

_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5}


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
    ax.set(xlabel="Latency (ms)", ylabel="Share of delivered packets that took longer")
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
        add_legend(ax)
    return ax


def journey(run: Run, packet: int, ax: Axes | None = None) -> Axes:
    """One packet's waits, transmissions and copies, with a lane for each node that had it."""
    ax, table = axes_or_new(ax, (8, 4.6)), run.journey(packet)
    steps = list(table[table["node"] != CONTROLLER].itertuples())
    nodes = [node for node in radio_names(run.scenario.users, run.scenario.relays) if node in set(table["node"])]
    onward = {DESTINATION, *table["node"][table["step"] == "forward"]}
    for step in steps:
        time_ms, lane = 1e3 * step.time_s, nodes.index(step.node)
        if step.step in ("wait", "send", "forward"):
            end_ms, colour = (
                time_ms + 1e3 * step.duration_s,
                ACTIVITY_COLOURS.get(step.step, ACTIVITY_COLOURS["listen"]),
            )
            ax.barh(lane, end_ms - time_ms, 0.018 * len(nodes), time_ms, color=colour, label=step.step)
            for listener in set(step.peer.split("+") if step.step != "wait" else ()) & set(nodes):
                style: dict[str, Any] = {"arrowstyle": "->", "color": "0.35" if listener in onward else "0.85"}
                ax.annotate("", (end_ms, nodes.index(listener)), (time_ms, lane), arrowprops=style)
        elif step.step == "decode":
            style = (
                {"color": COLOURS[2], "label": "passed"} if step.passed else {"color": COLOURS[1], "label": "failed"}
            )
            ax.plot(time_ms, lane, "o" if step.passed else "X", zorder=4, **style)
            text = f"{step.bit_errors} wrong" + f", {step.sinr_db:.1f} dB" * (table["frame"].nunique() < 3)
            ax.annotate(
                text, (time_ms, lane), (7, 8), textcoords="offset points", fontsize="small", bbox=_BACKING, zorder=5
            )
    first_ms, last_ms = 1e3 * table["time_s"].iloc[[0, -1]]
    span_ms = last_ms - first_ms or 1
    ax.set_yticks(range(len(nodes)), nodes)
    ax.set(xlabel="Time (ms)", xlim=(first_ms - 0.02 * span_ms, last_ms + 0.2 * span_ms), ylim=(len(nodes) - 0.6, -0.7))
    ax.ticklabel_format(axis="x", useOffset=False)
    width = int(12 * ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi)
    ax.set_title(textwrap.fill(table.attrs["verdict"], int(1.2 * width)), fontsize="small", loc="left")
    if labelled := dict(zip(*reversed(ax.get_legend_handles_labels()), strict=True)):
        ax.legend(
            labelled.values(), labelled.keys(), fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )
    return ax
