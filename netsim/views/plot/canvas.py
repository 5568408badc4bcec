"""Small helpers that all the Matplotlib figures share."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from netsim.views.plot.style import embed_truetype_fonts, in_column_style


def axes_or_new(ax: Axes | None, size_inches: tuple[float, float] = (6.4, 4.2)) -> Axes:
    """The caller's axes, or else those of a new figure. Inside `column_style`, the style sets that figure's size."""
    embed_truetype_fonts()
    if ax is not None:
        return ax
    from matplotlib import pyplot  # it picks a backend, which a caller with its own axes may not want

    figsize = None if in_column_style() else size_inches
    _, new_axes = pyplot.subplots(figsize=figsize, layout="constrained")
    return new_axes


def escape_math(text: object) -> str:
    """A user's text, with its dollar signs escaped so that Matplotlib does not read it as mathematics."""
    return str(text).replace("$", r"\$")


def mark_as_empty(ax: Axes, reason: str) -> Axes:
    """Say in the middle of the axes why there is nothing to draw, and hide their ticks."""
    ax.text(0.5, 0.5, reason, transform=ax.transAxes, ha="center", va="center", color="0.4")
    ax.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)
    return ax


def use_integer_x_ticks(ax: Axes) -> None:
    """Put the ticks of x at whole numbers only, even if just one of them is in view."""
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
