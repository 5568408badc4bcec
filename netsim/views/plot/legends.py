"""A legend that covers nothing: inside the axes if there is a free place, and otherwise below them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.legend import Legend
from matplotlib.path import Path
from matplotlib.transforms import Bbox, ScaledTranslation

from netsim.views.plot.style import in_column_style

_PLACES: tuple[Any, ...] = (
    *("upper right", "lower left", "upper left", "lower right"),
    *("center right", "center left", "lower center", "upper center"),
)
_CLEARANCE_POINTS = 5  # half a marker, and a little for a layout that shifts when the figure is saved
_MOST_COLUMNS = 4


def _paths(ax: Axes) -> Iterator[Path]:
    """In pixels: each line's segments and points, and the bars of intervals."""
    for line in ax.lines:
        points = line.get_transform().transform(line.get_path().vertices)
        is_drawn = np.isfinite(points).all(axis=1)
        yield from (Path([point, point]) for point in points[is_drawn] if line.get_marker() not in ("", "None"))
        if line.get_linestyle() != "None":
            for stretch in np.split(points, np.flatnonzero(~is_drawn)):
                stretch = stretch[np.isfinite(stretch).all(axis=1)]
                if len(stretch) > 1:
                    yield Path(stretch)
    for collection in ax.collections:
        if isinstance(collection, LineCollection):
            yield from (Path(ax.transData.transform(bar)) for bar in collection.get_segments() if len(bar))


def _is_free(box: Bbox, ax: Axes, paths: list[Path]) -> bool:
    fits = ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)
    padded = box.padded(_CLEARANCE_POINTS * ax.figure.dpi / 72)
    return fits and not any(path.intersects_bbox(padded, filled=False) for path in paths)


def _legend_below(ax: Axes, style: dict[str, Any]) -> Legend:
    """Under the label of x, in as many columns as the axes' width has room for."""
    figure = ax.figure
    below_the_label = (ax.xaxis.get_tightbbox() or ax.bbox).y0 - ax.bbox.y0
    anchor = ax.transAxes + ScaledTranslation(0, below_the_label / figure.dpi, figure.dpi_scale_trans)
    for columns in range(_MOST_COLUMNS, 0, -1):
        legend = ax.legend(
            loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=anchor, ncols=columns, frameon=False, **style
        )
        if legend.get_window_extent().width <= ax.bbox.width:
            break
    return legend


def _make_room_below(ax: Axes, legend: Legend) -> None:
    figure: Any = ax.figure.figure  # of a subfigure, the whole one
    height = legend.get_window_extent().height
    if figure.get_layout_engine() is None:
        place = ax.get_position()
        share = min(height / figure.bbox.height, 0.6 * place.height)
        ax.set_position((place.x0, place.y0 + share, place.width, place.height - share))
    elif len(figure.axes) == 1:  # the layout takes the room from the axes, so the figure grows by as much
        figure.set_figheight(figure.get_figheight() + math.ceil(10 * height / figure.dpi) / 10)


def add_legend(ax: Axes) -> None:
    """Matplotlib's own "best" place is only the least bad one, and does not see the bars of intervals."""
    style: dict[str, Any] = {} if in_column_style() else {"fontsize": "small"}
    if ax.get_legend():
        ax.get_legend().remove()  # type: ignore[union-attr]
    ax.figure.figure.draw_without_rendering()  # only then are the limits and the layout known
    paths = list(_paths(ax))
    for place in _PLACES:
        legend = ax.legend(loc=place, **style)
        if _is_free(legend.get_window_extent(), ax, paths):
            return
    _make_room_below(ax, _legend_below(ax, style))
