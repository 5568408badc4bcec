"""How curves look: in colour on a screen, or in grey at one column's width."""

import contextlib
from collections.abc import Iterator
from typing import Any

import matplotlib
from cycler import cycler

from netsim.views.colours import CURVE_COLOURS

_MARKERS = "osD^PX*<>ph"  # the downward triangle is left out, because it marks an upper bound

# In print, six combinations of a dash pattern and a grey level tell the curves apart.
_DASH_DOT_DOT = (0, (5, 1, 1, 1, 1, 1))
_LONG_DASHES = (0, (8, 2))
_DASHES = ("-", "--", "-.", ":", _DASH_DOT_DOT, _LONG_DASHES)
_GREYS = ("0", "0", "0.35", "0", "0.35", "0.55")

_COLUMN_RC_PARAMS: dict[Any, Any] = {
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

# Publishers reject Matplotlib's default fonts, which are of Type 3. Type 42 is TrueType.
_TRUETYPE_FONTS: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}


def embed_truetype_fonts() -> None:
    """Make Matplotlib embed TrueType fonts in the files that it saves.

    Matplotlib reads this setting when a figure is saved, and `style.use` resets it. So every figure sets it again.
    """
    matplotlib.rcParams.update(_TRUETYPE_FONTS)


embed_truetype_fonts()


@contextlib.contextmanager
def column_style() -> Iterator[None]:
    """Draw and save figures for one column of a paper, inside a ``with`` block.

    New figures are 3.5 inches wide, as in IEEE's two-column pages, and have a font that goes with Times. Curves differ
    by their markers and dashes, so that they can be read in grey. Images are saved at 600 dots per inch. The style also
    applies to figures that you draw with Matplotlib yourself.

    Yields
    ------
    None
        Matplotlib's earlier settings return when the block ends, except that TrueType fonts stay embedded.

    Examples
    --------
    >>> import netsim
    >>> from matplotlib import pyplot
    >>> with netsim.plot.column_style():
    ...     figure, ax = pyplot.subplots()
    ...     lines = ax.semilogy([0, 4, 8], netsim.theory.awgn_ber([0, 4, 8]))
    >>> float(figure.get_figwidth())
    3.5
    """
    embed_truetype_fonts()  # this is set outside the block, so that it holds for a figure that is saved after it
    with matplotlib.rc_context(_COLUMN_RC_PARAMS):
        yield


def in_column_style() -> bool:
    """Whether `column_style` is in force. The sign of that is that Matplotlib's cycle of line styles has markers."""
    return "marker" in matplotlib.rcParams["axes.prop_cycle"].keys


def curve_style(index: int) -> dict[str, Any]:
    """Matplotlib's keyword arguments for the curve with this index, which set it apart from the other curves."""
    marker = _MARKERS[index % len(_MARKERS)]
    if in_column_style():
        styles = list(matplotlib.rcParams["axes.prop_cycle"])
        return {**styles[index % len(styles)], "marker": marker}

    colour_is_reused = index >= len(CURVE_COLOURS)
    return {
        "color": CURVE_COLOURS[index % len(CURVE_COLOURS)],
        "marker": marker,
        "linestyle": "--" if colour_is_reused else "-",
        "linewidth": 1.3,
        "markersize": 4.5,
    }
