"""Views of one run, and of one frame in it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from netsim.explain import overview
from netsim.explain.run import Run
from netsim.explain.story import story
from netsim.nodes import relay_names
from netsim.parts import find_name
from netsim.views.formats import ACTIVITY_COLOURS, COLOURS, KIND_COLOURS, TIME_SERIES
from netsim.views.plot.canvas import axes_or_new, say_empty
from netsim.views.plot.legends import add_legend

_EVENT_MARKERS = {"select": "D", "decode": "o", "check": "s", "delivered": "P", "corrupted": "X", "retry": "<"}
_EVENT_MARKERS |= {"down": "v", "up": "^", "battery_empty": "1", "undetected": "*", "hand_over": ">"}


def topology(run: Run, ax: Axes | None = None) -> Axes:
    """Nodes at time 0, and links as wide as the number of packets that they carried towards the destination."""
    ax, use = axes_or_new(ax, (6.4, 5)), overview.link_use(run)
    positions, placed = overview.drawing_positions(run)
    if use:
        shares = np.array(list(use.values())) / max(use.values())
        segments = [[positions[tx], positions[rx]] for tx, rx in use]
        ax.add_collection(LineCollection(segments, linewidths=0.2 + 5 * shares, colors="0.45", alpha=0.5))
    for node, kind in run.topology.nodes(data="kind"):
        ax.scatter(*positions[node], s=330, color="white", edgecolor=KIND_COLOURS[kind], linewidth=2, zorder=2)
        ax.annotate(node, positions[node], ha="center", va="center", fontsize=8)
    ax.margins(0.08)
    ax.set_title(f"Links by use (the widest carried {max(use.values(), default=0):,} packets)", fontsize="medium")
    if placed:
        ax.set(xlabel="x (m)", ylabel="y (m)")
        ax.set_aspect("equal", adjustable="datalim")
    else:
        ax.set_axis_off()
    return ax


def relay_map(run: Run, what: str = "chosen", ax: Axes | None = None) -> Axes:
    """Relay × frame: who was `chosen`, or each relay's own `errors`."""
    ax, bins = axes_or_new(ax, (8, 2.8)), overview.Bins.of(run)
    which = ("chosen", "errors").index(find_name(what, ("chosen", "errors"), "relay map"))
    if not run.scenario.relays or not bins.count:
        return say_empty(ax, "no relays" if bins.count else "no frames")
    values, left = overview.relay_map(run, bins)[which], bins.first_frame - 0.5
    extent = (left, left + bins.count * bins.width, len(values) - 0.5, -0.5)
    colours, top = ("Blues", "Oranges")[which], max(np.nan_to_num(values).max(), 1)
    image = ax.imshow(values, aspect="auto", cmap=colours, vmin=0, vmax=top, extent=extent, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label=("Share chosen", "Wrong bits a frame")[which], pad=0.02)
    step = -(-len(values) // 16)
    ax.set_yticks(range(0, len(values), step), relay_names(len(values))[::step])
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel(bins.caption.capitalize())
    return ax


def over_time(run: Run, what: str = "bit_errors", ax: Axes | None = None) -> Axes:
    """`bit_errors`, `latency_s` or `queued`, frame by frame."""
    ax, bins, what = axes_or_new(ax, (8, 2.8)), overview.Bins.of(run), find_name(what, TIME_SERIES, "series")
    values = overview.over_time(run, bins)[what]
    ax.plot(bins.centres, values, color=COLOURS[0], linewidth=0.9, marker=".", markersize=3)
    ax.set(xlabel=bins.caption.capitalize(), ylabel=TIME_SERIES[what])
    ax.set_ylim(0, 1.08 * (values.fillna(0).to_numpy().max(initial=0) or 1))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return ax


def timeline(run: Run, frame: int, ax: Axes | None = None) -> Axes:
    """What each node did during one frame."""
    ax, told = axes_or_new(ax, (8, 5)), story(run.frame(frame), run.scenario)
    for node, activity, start_s, end_s in told.spans:
        row, colour = told.nodes.index(node), ACTIVITY_COLOURS[activity]
        ax.barh(row, 1e3 * (end_s - start_s), left=1e3 * start_s, height=0.6, color=colour, edgecolor="white")
    handles: list[Patch | Line2D] = [
        Patch(color=colour, label=activity)
        for activity, colour in ACTIVITY_COLOURS.items()
        if any(span.activity == activity for span in told.spans)
    ]
    for event, marker in _EVENT_MARKERS.items():
        if marks := [(1e3 * mark.time_s, told.nodes.index(mark.node)) for mark in told.marks if mark.event == event]:
            colour = COLOURS[1] if event in ("corrupted", "retry", "down", "battery_empty") else "0.15"
            handles += ax.plot(*zip(*marks, strict=True), marker, color=colour, markersize=5, label=event)
    margin = 30 * (told.end_s - told.start_s)
    ax.set_yticks(range(len(told.nodes)), told.nodes)
    ax.set(xlabel="Time (ms)", title=f"Frame {told.frame}", ylim=(len(told.nodes) - 0.4, -0.6))
    ax.set_xlim(1e3 * told.start_s - margin, 1e3 * told.end_s + margin)
    ax.legend(handles=handles, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def search(run: Run, frame: int, ax: Axes | None = None) -> Axes:
    """The score of every set that the controller weighed, stage by stage."""
    ax, sets = axes_or_new(ax), run.frame(frame)["selections"]
    if not len(sets):
        return say_empty(ax, "no sets were weighed")
    best, chosen = sets.groupby("stage")["min_sinr_db"].max(), sets[sets["chosen"]].iloc[0]
    ax.plot(sets["stage"], sets["min_sinr_db"], "o", color="0.6", markersize=4, label="a set")
    ax.plot(best.index, best, color=COLOURS[0], label="best of its stage")
    label = f"chosen: {chosen['relays'] or 'none'}"
    ax.plot(chosen["stage"], chosen["min_sinr_db"], "*", color=COLOURS[1], markersize=14, label=label)
    ax.set(xlabel="Stage", ylabel="Least SINR over users (dB)", title=f"Frame {frame}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    add_legend(ax)
    return ax


def frame_errors(run: Run, frame: int, ax: Axes | None = None) -> Axes:
    """Receiver × user: wrong bits in one frame. Forwarded packets are boxed."""
    ax, told = axes_or_new(ax), story(run.frame(frame), run.scenario)
    if not told.packets:
        return say_empty(ax, "nothing was heard")
    packets, nodes = [number for _, number in told.packets], list(told.cells)
    errors = np.array([[row[p].bit_errors if p in row else np.nan for p in packets] for row in told.cells.values()])
    top = max(np.nanmax(errors), 1)
    ax.imshow(errors, cmap="Oranges", vmin=0, vmax=1.6 * top, aspect="auto")
    for y, row in enumerate(told.cells.values()):
        for packet, cell in row.items():
            x = packets.index(packet)
            ax.text(x, y, str(cell.bit_errors), ha="center", va="center", fontsize=8)
            if cell.forwarded:
                ax.add_patch(Rectangle((x - 0.44, y - 0.44), 0.88, 0.88, fill=False, edgecolor=COLOURS[0]))
    ax.set_xticks(range(len(packets)), told.headings)
    ax.set_yticks(range(len(nodes)), nodes)
    ax.set(xlabel="User", ylabel="Receiver", title=f"Wrong bits in frame {frame} (boxed: forwarded)")
    return ax
