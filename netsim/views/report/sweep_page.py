"""The report of a sweep: its curves and its table."""

import pandas as pd

from netsim.log.summary import capped_notice
from netsim.study.sweep.results import varied_keys
from netsim.views.curves import split_curves
from netsim.views.formats import AXIS_LABELS
from netsim.views.report.page import html_table, render

_MEASURES = ("ber", "packet_error_rate", "throughput_bps", "mean_latency_s", "mean_relays", "energy_per_bit")


def sweep_report(table: pd.DataFrame) -> str:
    keys, (x, curves) = varied_keys(table), split_curves(table)
    columns = [*_MEASURES, "ber_low", "ber_high", "frames", "bit_errors"]
    data = {
        "xLabel": AXIS_LABELS.get(x, "" if x == "point" else x),
        "curves": [{"label": label, "x": rows[x], **{key: rows[key] for key in columns}} for label, rows in curves],
    }
    warnings = []
    if unfinished := int((table["stopped"] == "unfinished").sum()):
        warnings.append(f"{unfinished} of the {len(table)} points are unfinished. Run the sweep again to go on.")
    if capped := int((table["stopped"] == "max_frames").sum()):
        warnings.append(f"{capped} of the {len(table)} points stopped at the cap before they were precise enough.")
    if table["capped_symbols"].any():
        warnings.append(f"{capped_notice(int(table['capped_symbols'].sum()))}.")
    shown = [*keys, "frames", "bit_errors", "ber", "ber_low", "ber_high", "stopped", *_MEASURES[1:]]
    return render(
        "sweep",
        data,
        title=table.attrs.get("name", "sweep"),
        subtitle=f"A sweep over {', '.join(keys)}: {len(table):,} points" if keys else "A sweep of one point",
        warnings=warnings,
        measures={key: AXIS_LABELS[key] for key in _MEASURES},
        results=html_table(table[list(dict.fromkeys(shown))]),
    )
