"""The SNR that each relaying scheme needs for a BER of 1e-4 under Rayleigh fading, with its throughput.

    python analysis/snr_needed.py [--quick]

Neighbouring schemes differ in one thing, so the power rule's gain and the selector's can be told apart.
"""

import numpy as np
import pandas as pd
from common import Study, options
from matplotlib.figure import Figure

import netsim

TARGET = 1e-4
SCHEMES = {
    "greedy, per-link (the paper's)": {},
    "greedy, per-phase": {"power": "per-phase"},
    "all, per-phase": {"power": "per-phase", "selector": "all"},
    "decode-aware, per-phase": {"power": "per-phase", "selector": "decode-aware"},
    "no relays": {"relays": 0},
    "no relays, ranked-sic": {"relays": 0, "detector": "ranked-sic"},
    "greedy, per-link, ranked-sic": {"detector": "ranked-sic"},
}
FIRST_DB, LAST_DB, STEP_DB = 6, 30, 2


def climb(study: Study, name: str, scenario: netsim.Scenario) -> pd.DataFrame:
    """Raise the SNR until the BER is clearly under the target; points far below it would only spend the cap."""
    for top in range(FIRST_DB + 3 * STEP_DB, LAST_DB + 1, STEP_DB):
        table = study.sweep(name, scenario, {"snr_db": range(FIRST_DB, top + 1, STEP_DB)})
        if table["ber_high"].iloc[-1] < TARGET or table["ber"].iloc[-1] < TARGET / 10:
            break
    return table


def crossing(table: pd.DataFrame, column: str) -> float:
    """Where the column first falls through the target, with log BER linear between points; NaN if it is not seen to."""
    values, snrs = table[column].to_numpy(), table["snr_db"].to_numpy()
    after = int((values < TARGET).argmax())
    if after == 0 or values[after] == 0:
        return np.nan
    return float(np.interp(np.log(TARGET), np.log(values[[after, after - 1]]), snrs[[after, after - 1]]))


def draw(curves: pd.DataFrame, needed: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(11, 7), layout="constrained")
    axes = figure.subplot_mosaic([["ber", "rate"], ["snr", "at"]], height_ratios=[2.2, 1])
    netsim.plot.curves(curves, ax=axes["ber"]).axhline(TARGET, color="0.3", linewidth=0.8, linestyle=":")
    in_mbps = curves.assign(throughput_bps=curves["throughput_bps"] / 1e6)
    netsim.plot.curves(in_mbps, y="throughput_bps", ax=axes["rate"])
    axes["rate"].set_ylabel("Throughput (Mbit/s)")
    colours = [line.get_color() for line in axes["rate"].lines]
    axes["rate"].get_legend().remove()
    for key, column, label in (
        ("snr", "snr_db", "SNR needed for BER 1e-4 (dB)"),
        ("at", "mbps", "Throughput there (Mbit/s)"),
    ):
        bars = axes[key].barh(needed.index, needed[column].fillna(0), color=colours)
        text = [f"{value:.{1 if key == 'snr' else 2}f}".replace("nan", "not reached") for value in needed[column]]
        axes[key].bar_label(bars, text, padding=3)
        axes[key].set(xlabel=label, ylim=(len(needed) - 0.4, -0.6))
        axes[key].margins(x=0.12)
    axes["at"].tick_params(labelleft=False)
    figure.suptitle("Rayleigh fading, 10 users, 6 relays, GL-SIC, equal energy a bit")
    return figure


def main() -> None:
    parser = options(__doc__, "snr-needed")
    arguments = parser.parse_args()
    study = Study(arguments, *((0.3, 1000) if arguments.quick else (0.1, 15_000)))
    base = netsim.Scenario(channel={"fading": "rayleigh"})
    try:
        tables = {
            label: climb(study, label.partition(" (")[0].replace(", ", "-").replace(" ", "-"), base.replace(keys))
            for label, keys in SCHEMES.items()
        }
    except netsim.NetsimError as error:
        parser.error(str(error))
    columns = {"snr_db": "ber", "from": "ber_low", "to": "ber_high"}
    needed = pd.DataFrame(
        {key: {name: crossing(t, column) for name, t in tables.items()} for key, column in columns.items()}
    )
    needed["mbps"] = [
        np.interp(needed.loc[name, "snr_db"], t["snr_db"], t["throughput_bps"]) / 1e6 for name, t in tables.items()
    ]
    study.save(
        draw(pd.concat([t.assign(scheme=name) for name, t in tables.items()], ignore_index=True), needed), "snr-needed"
    )
    rows = []
    for name, row in needed.iterrows():
        at_10 = tables[name].set_index("snr_db").loc[10]
        cells = [
            f"{at_10['ber']:.1e}",
            f"{row['snr_db']:.1f} ({row['from']:.1f} to {row['to']:.1f})",
            f"{row['mbps']:.2f}",
        ]
        rows.append([name, *(cell.replace("nan", "?") for cell in cells)])
    headings = ["Scheme", "BER at 10 dB", "SNR for BER 1e-4, dB (95% interval)", "Throughput there, Mbit/s"]
    study.write_table("snr-needed", headings, rows)


if __name__ == "__main__":
    main()
