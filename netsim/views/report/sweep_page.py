"""The report of a sweep: its curves and its table."""

from typing import Any

import pandas as pd

from netsim.stats.metrics import own_measures
from netsim.study.sweep.labels import label
from netsim.study.sweep.results import read_sweep, varied_keys
from netsim.study.sweep.warnings import about_stored_points
from netsim.views.curves import split_curves
from netsim.views.formats import AXIS_LABELS
from netsim.views.report.page import html_table, render

_MEASURES = (
    "ber",
    "packet_error_rate",
    "loss_rate",
    "throughput_bps",
    "mean_latency_s",
    "mean_relays",
    "energy_per_bit",
)


def _fixed(settings: dict[str, Any], varied: list[str]) -> list[str]:
    """`key = value` for each setting that the grid leaves alone."""
    moving = [key for varied_key in varied for key in (varied_key, varied_key.partition(".")[0])]
    return [f"{key} = {label(value)}" for key, value in settings.items() if key not in moving]


def _about_stopping(table: pd.DataFrame) -> list[str]:
    texts = []
    if unfinished := int((table["stopped"] == "unfinished").sum()):
        texts.append(f"{unfinished} of the {len(table)} points are unfinished. Run the sweep again to go on.")
    if capped := int((table["stopped"] == "max_frames").sum()):
        texts.append(f"{capped} of the {len(table)} points stopped at the cap before they were precise enough.")
    return texts


def _about_results(folder: str) -> list[str]:
    _, points = read_sweep(folder)
    return [f"{text}." for text in about_stored_points(points)]


def sweep_report(table: pd.DataFrame, settings: dict[str, Any]) -> str:
    """`table` is that of a stored sweep, and `settings` are the scenario's keys that differ from their defaults."""
    keys, (x, curves) = varied_keys(table), split_curves(table)
    measures = {key: AXIS_LABELS[key] for key in _MEASURES} | {name: name for name in own_measures(table)}
    ends = [f"{key}_{end}" for key in measures for end in ("low", "high")]
    columns = [*measures, *filter(table.__contains__, ends), "frames", "bit_errors"]
    data = {
        "xLabel": AXIS_LABELS.get(x, "" if x == "point" else x),
        "curves": [
            {"label": name, "x": rows[x], "values": {key: rows[key] for key in columns}} for name, rows in curves
        ],
    }
    shown = [*keys, "frames", "bit_errors", "ber", "ber_low", "ber_high", "stopped", *list(measures)[1:]]
    return render(
        "sweep",
        data,
        title=table.attrs.get("name", "sweep"),
        subtitle=f"A sweep over {', '.join(keys)}: {len(table):,} points" if keys else "A sweep of one point",
        warnings=[*_about_stopping(table), *_about_results(table.attrs["folder"])],
        measures=measures,
        fixed=_fixed(settings, keys),
        results=html_table(table[list(dict.fromkeys(shown))]),
    )
