"""What all the Matplotlib views share."""

from matplotlib.axes import Axes

from netsim.views.plot.style import embed_truetype_fonts, in_column_style


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    embed_truetype_fonts()
    if ax is not None:
        return ax
    from matplotlib import pyplot  # it picks a backend, which a caller with its own axes may not want

    return pyplot.subplots(figsize=None if in_column_style() else size, layout="constrained")[1]


def literal(text: object) -> str:
    """Users' text, safe from being read as mathematics."""
    return str(text).replace("$", r"\$")


def say_empty(ax: Axes, text: str) -> Axes:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color="0.4")
    ax.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)
    return ax
