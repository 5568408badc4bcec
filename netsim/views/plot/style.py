"""How curves look: in colour on a screen, or in grey at one column's width."""

import contextlib
from collections.abc import Iterator
from typing import Any

import matplotlib
from cycler import cycler

from netsim.views.formats import COLOURS

_MARKERS = "osD^PX*<>ph"  # no downward triangle: that one is a bound
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
_GREYS = ("0", "0", "0.35", "0", "0.35", "0.55")
_COLUMN: dict[Any, Any] = {
    "figure.figsize": (3.5, 2.6),  # inches, as in IEEE's two-column pages
    "figure.constrained_layout.use": True,
    "savefig.dpi": 600,
    "font.family": "STIXGeneral",  # it comes with Matplotlib, and goes with Times
    "mathtext.fontset": "stix",
    "font.size": 9,
    "legend.fontsize": 8,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.handlelength": 3,
    "legend.labelspacing": 0.25,
    "axes.linewidth": 0.6,
    "lines.linewidth": 0.9,
    "lines.markersize": 4,
    "lines.markerfacecolor": "white",
    "lines.markeredgewidth": 0.7,
    "axes.prop_cycle": cycler(color=_GREYS, linestyle=_DASHES, marker=list(_MARKERS[: len(_GREYS)])),
}

# Publishers reject Matplotlib's default, Type 3.
_TRUETYPE_FONTS: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}


def embed_truetype_fonts() -> None:
    """Matplotlib reads this when a figure is saved, and `style.use` resets it, so it is set whenever we draw."""
    matplotlib.rcParams.update(_TRUETYPE_FONTS)


embed_truetype_fonts()


@contextlib.contextmanager
def column_style() -> Iterator[None]:
    """``with netsim.plot.column_style():`` draws and saves figures 3.5 inches wide, which read in grey."""
    embed_truetype_fonts()  # outside the block too, for a figure that is saved after it
    with matplotlib.rc_context(_COLUMN):
        yield


def in_column_style() -> bool:
    return "marker" in matplotlib.rcParams["axes.prop_cycle"].keys


def curve_style(index: int) -> dict[str, Any]:
    if in_column_style():
        looks = list(matplotlib.rcParams["axes.prop_cycle"])
        return {**looks[index % len(looks)], "marker": _MARKERS[index % len(_MARKERS)]}
    look = {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}
    return {**look, "linestyle": "-" if index < len(COLOURS) else "--", "linewidth": 1.3, "markersize": 4.5}
