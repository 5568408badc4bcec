import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import SMALL, small
from matplotlib import pyplot
from matplotlib.colors import to_rgb

import netsim


@pytest.fixture(scope="module")
def table():
    yield netsim.sweep(SMALL, {"detector": ["mmse", "ml"], "snr_db": [0, 4, 60]}, workers=1)
    pyplot.close("all")


def lengths(ax):
    """The number of points of each curve, by its label."""
    return {line.get_label(): len(line.get_xdata()) for line in ax.lines if line.get_linestyle() != "None"}


def test_extra_columns_leave_the_curves_whole_and_a_new_legend_keeps_them(table):
    extra = table.assign(theory=netsim.theory.awgn_ber(table["snr_db"]), gap=np.arange(6.0), note="x")
    for variant in (extra, extra[["gap", "snr_db", "detector", "ber"]], pd.concat([extra[:3], extra[3:]])):
        assert lengths(netsim.plot.curves(variant)) == {"mmse": 3, "ml": 3}
    ax = netsim.plot.curves(table, theory=netsim.theory.awgn_ber)
    assert {text.get_text() for text in ax.legend().texts} == {"mmse", "ml", "theory", "no errors: 95% upper bound"}
    assert ax.lines[-1].get_ydata()[0] == pytest.approx(0.0786, abs=1e-4) and ax.get_ylim()[0] > 1e-5
    stacked = pd.concat([table[:3].assign(mine=1), table[:3].assign(mine=2)])
    assert lengths(netsim.plot.curves(stacked)) == {"mine = 1": 3, "mine = 2": 3}


def test_keys_that_move_together_are_one_curve():
    table = netsim.sweep(SMALL, {("users", "spreading_gain"): [(2, 4), (4, 8)]}, workers=1)
    assert list(lengths(netsim.plot.curves(table)).values()) == [2]


def test_bounds_can_be_left_out(table):
    def count_triangles(ax):
        return sum(len(line.get_xdata()) for line in ax.lines if line.get_marker() == "v")

    assert count_triangles(netsim.plot.curves(table, bounds=True)) == 2
    assert count_triangles(netsim.plot.curves(table, bounds=False)) == 0


def test_a_column_figure_is_grey_the_right_size_and_has_no_type_3_fonts(table):
    file = io.BytesIO()
    with netsim.plot.column_style():
        ax = netsim.plot.curves(table, y="packet_error_rate", bounds=False)
        ax.figure.savefig(file, format="pdf")
    assert b"/Type3" not in file.getvalue() and b"/FontFile2" in file.getvalue() and ax.figure.get_figwidth() == 3.5
    assert all(len(set(to_rgb(line.get_color()))) == 1 for line in ax.lines)
    assert len({(line.get_marker(), line.get_linestyle()) for line in ax.lines}) == 2


@pytest.mark.parametrize("saved", ["inside the block", "after the block", "with no block"])
def test_a_style_that_was_set_earlier_brings_no_type_3_fonts_back(table, saved):
    file = io.BytesIO()
    with pyplot.rc_context():
        pyplot.style.use("default")
        if saved == "with no block":
            figure = netsim.plot.curves(table).figure
        else:
            with netsim.plot.column_style():
                figure = pyplot.figure()
                figure.text(0.5, 0.5, "the user's own figure")
                if saved == "inside the block":
                    figure.savefig(file, format="pdf")
        if saved != "inside the block":
            figure.savefig(file, format="pdf")
    assert b"/Type3" not in file.getvalue() and b"/FontFile2" in file.getvalue()


def points_under_the_legend(ax):
    """How many points the legend covers, of a hundred that are taken on each segment of each curve."""
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    covered = 0
    for line in ax.lines:
        corners = ax.transData.transform(line.get_xydata())
        along = np.linspace(corners[:-1], corners[1:], 100).reshape(-1, 2)
        covered += box.count_contains(along)
    return covered


@pytest.mark.parametrize("style", [netsim.plot.column_style, pyplot.rc_context])
@pytest.mark.parametrize("curves", [2, 9])
def test_a_legend_covers_no_curve_and_stays_in_the_figure(style, curves):
    rows = [
        {
            "snr_db": snr_db,
            "detector": f"a detector with a long name, number {curve}",
            "ber": 10 ** -((curve + snr_db) % 9),
        }
        for curve in range(curves)
        for snr_db in range(1, 7)
    ]
    with style():
        ax = netsim.plot.curves(pd.DataFrame(rows))
        assert points_under_the_legend(ax) == 0
        box = ax.get_legend().get_window_extent()
        assert len(ax.get_legend().texts) == curves and box.y0 >= 0 and box.x1 <= ax.figure.bbox.width
    pyplot.close(ax.figure)


def test_plot_and_theory_can_be_imported_as_modules():
    code = """
import netsim.plot
from netsim.theory import awgn_ber
from netsim.plot import curves
assert curves is netsim.plot.curves and awgn_ber is netsim.theory.awgn_ber
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_latency_distribution_is_the_logs():
    run = small(frames=60, max_attempts=5)
    times = 1e3 * run.per_packet()["latency_s"].dropna()
    (line,) = netsim.plot.latency(run).lines
    for time, share in line.get_xydata()[:-1]:
        assert share == pytest.approx((times > 1.01 * time).mean())


def test_replays_and_explanations_show_in_a_notebook():
    frame = netsim.replay(small(snr_db=0), 1)
    assert "<th>r1</th>" in frame._repr_html_() and "Wrong symbols" in frame.nodes["d"]._repr_html_()
    assert f"{frame.explain('d', 3).truth_metric:.4f} as sent" in frame.explain("d", 3)._repr_html_()
