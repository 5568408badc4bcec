"""Matplotlib views. Each draws on `ax`, or on a new figure, and returns the axes."""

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
