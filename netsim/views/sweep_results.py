"""The results of a sweep or a comparison, as terminal text."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from netsim.stats.metrics import own_measures
from netsim.study.sweep.results import varied_keys
from netsim.views.formats import format_value, heading
from netsim.views.terminal import print_dataframe, say


def print_sweep(table: pd.DataFrame, metric: str = "ber") -> None:
    """Print a sweep's table, with the interval of `metric`, and say which points are not as precise as asked."""
    metric_columns = [column for column in (metric, f"{metric}_low", f"{metric}_high") if column in table]
    columns = [
        *varied_keys(table),
        "frames",
        "bit_errors",
        *metric_columns,
        "ber",
        "throughput_bps",
        "mean_latency_s",
        *own_measures(table),
        "stopped",
    ]
    distinct_columns = list(dict.fromkeys(columns))
    print_dataframe(table[distinct_columns])

    was_spared = (table["stopped"] == "floor") & (table["frames"] == 0)
    spared = int(was_spared.sum())
    if spared:
        say(f"\n{spared} of {len(table)} points were spared: they lie beyond one under the floor.")

    capped = int((table["stopped"] == "max_frames").sum())
    if capped:
        say(f"\n{capped} of {len(table)} points stopped at the cap (max_frames) before they were precise enough.")

    if (table["ber"] == 0).any():
        say("A point with no errors is known only by its upper bound.")


def print_comparison(result: Mapping[str, Any]) -> None:
    """Print what `netsim.compare` returns."""
    metric = result["metric"]
    value_of_a = format_value(metric, result["a"])
    value_of_b = format_value(metric, result["b"])
    interval = f"{result['ratio_low']:.4g} to {result['ratio_high']:.4g}"
    say(f"{heading(metric)}: {value_of_a} for a, {value_of_b} for b")
    say(f"b over a: {result['ratio']:.4g} (95% interval {interval})", "bold")
    say(f"From {result['replications']:,} pairs of replications, {result['frames']:,} frames each in all.")
