"""Legends that cover nothing of what is drawn."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox, ScaledTranslation

from netsim.views.plot.style import in_column_style

# The places inside the axes, in the order in which they are tried.
_PLACES: tuple[Any, ...] = (
    "upper right",
    "lower left",
    "upper left",
    "lower right",
    "center right",
    "center left",
    "lower center",
    "upper center",
)
_POINTS_PER_INCH = 72
_CLEARANCE_POINTS = 5  # half a marker, and a little for a layout that shifts when the figure is saved
_MOST_COLUMNS = 4
_MOST_HEIGHT_GIVEN_UP = 0.6  # the share of their height that axes may lose to a legend below them


def add_legend(ax: Axes) -> None:
    """Add a legend inside the axes if there is a free place, and otherwise below them.

    Matplotlib's own "best" place is only the least bad one, and it does not see the bars of intervals.
    """
    style: dict[str, Any] = {} if in_column_style() else {"fontsize": "small"}
    earlier_legend = ax.get_legend()
    if earlier_legend:
        earlier_legend.remove()

    _whole_figure(ax).draw_without_rendering()  # only then are the limits and the layout known
    drawn_paths = list(_drawn_paths(ax))
    for place in _PLACES:
        legend = ax.legend(loc=place, **style)
        if _is_free(legend.get_window_extent(), ax, drawn_paths):
            return

    legend = _add_legend_below(ax, style)
    _make_room_below(ax, legend)


def add_legend_beside(ax: Axes, handles: Sequence[Artist]) -> None:
    """Add a legend of these labelled artists to the right of the axes."""
    ax.legend(handles=handles, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _whole_figure(ax: Axes) -> Any:
    """The figure that the axes are in. If they are in a subfigure, this is the figure around it."""
    return ax.figure.figure


def _drawn_paths(ax: Axes) -> Iterator[Path]:
    """All that a legend should not cover, in pixels: lines, their markers, and the bars of intervals."""
    for line in ax.lines:
        yield from _paths_of_line(line)
    for collection in ax.collections:
        if isinstance(collection, LineCollection):
            for bar in collection.get_segments():
                if len(bar):
                    yield Path(ax.transData.transform(bar))


def _paths_of_line(line: Line2D) -> Iterator[Path]:
    """A path of no length for each marker, and a path for each unbroken stretch of the line, in pixels."""
    points = line.get_transform().transform(line.get_path().vertices)  # shape (points, 2)
    is_drawn = np.isfinite(points).all(axis=1)

    if line.get_marker() not in ("", "None"):
        for point in points[is_drawn]:
            yield Path([point, point])

    if line.get_linestyle() != "None":
        gaps = np.flatnonzero(~is_drawn)
        for stretch in np.split(points, gaps):
            drawn_points = stretch[np.isfinite(stretch).all(axis=1)]  # all but the first stretch begin with a gap
            if len(drawn_points) > 1:
                yield Path(drawn_points)


def _is_free(box: Bbox, ax: Axes, drawn_paths: list[Path]) -> bool:
    """Whether a box, in pixels, lies within the axes and keeps clear of all the paths."""
    is_inside = ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)
    if not is_inside:
        return False
    padded_box = box.padded(_CLEARANCE_POINTS * ax.figure.dpi / _POINTS_PER_INCH)
    return not any(path.intersects_bbox(padded_box, filled=False) for path in drawn_paths)


def _add_legend_below(ax: Axes, style: dict[str, Any]) -> Legend:
    """Add a legend under the label of x, in as many columns as the width of the axes has room for."""
    figure = ax.figure
    x_axis_box = ax.xaxis.get_tightbbox() or ax.bbox  # an axis that is hidden has no box
    offset_inches = (x_axis_box.y0 - ax.bbox.y0) / figure.dpi
    below_the_label = ax.transAxes + ScaledTranslation(0, offset_inches, figure.dpi_scale_trans)
    for columns in range(_MOST_COLUMNS, 0, -1):
        legend = ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below_the_label,
            ncols=columns,
            frameon=False,
            **style,
        )
        if legend.get_window_extent().width <= ax.bbox.width:
            break
    return legend


def _make_room_below(ax: Axes, legend: Legend) -> None:
    """Shrink the axes or heighten the figure, so that a legend below the axes stays within the figure."""
    figure = _whole_figure(ax)
    legend_pixels = legend.get_window_extent().height
    if figure.get_layout_engine() is None:
        position = ax.get_position()  # in shares of the figure
        height_given_up = min(legend_pixels / figure.bbox.height, _MOST_HEIGHT_GIVEN_UP * position.height)
        ax.set_position((position.x0, position.y0 + height_given_up, position.width, position.height - height_given_up))
    elif len(figure.axes) == 1:
        # The layout engine takes the room from the axes, so the figure grows by as much, in tenths of an inch.
        legend_inches = math.ceil(10 * legend_pixels / figure.dpi) / 10
        figure.set_figheight(figure.get_figheight() + legend_inches)
