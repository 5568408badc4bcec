"""Matplotlib figures of sweeps, runs, frames and packets.

Each function draws on the axes `ax`, or on a new figure if none are given, and returns the axes. `column_style` sets
the size and the look for one column of a paper.

Importing this module, and calling any function of it, makes Matplotlib embed TrueType fonts in PDF and PostScript
files, as publishers ask.
"""

from netsim.views.plot.packets import journey, latency
from netsim.views.plot.runs import frame_errors, over_time, relay_map, search, timeline, topology
from netsim.views.plot.style import column_style
from netsim.views.plot.sweeps import curves

__all__ = [
    "column_style",
    "curves",
    "frame_errors",
    "journey",
    "latency",
    "over_time",
    "relay_map",
    "search",
    "timeline",
    "topology",
]
