"""The four protocols, and no relays, for users at the edge of a cell; and what max-link's buffer buys.

    python analysis/protocols.py [--quick]

Four users stand 200 m from the destination, with three relays halfway. A packet has up to eight attempts.
"""

import pandas as pd
from common import Study, options
from matplotlib.figure import Figure

import netsim

POSITIONS = {"d": [0, 0], "r0": [100, -30], "r1": [100, 0], "r2": [100, 30]}
POSITIONS |= {f"s{user}": [200, y] for user, y in enumerate((-30, -10, 10, 30))}
CELL = {
    "users": 4,
    "relays": 3,
    "detector": "ranked-sic",
    "max_attempts": 8,
    "queue_packets": 20,
    "traffic": "poisson",
    "channel": {"fading": "rayleigh"},
    "topology": {"name": "graph", "positions": POSITIONS},
}
SCHEMES = {
    "no relays": {"relays": 0},
    "two-phase": {"selector": "decode-aware", "power": "per-phase", "forwarding": "selective"},
    "max-link": {"protocol": "max-link", "forwarding": "selective"},
    "opportunistic": {"protocol": "opportunistic"},
    "routed": {"protocol": "routed", "forwarding": "selective"},
}
LOADS_HZ = [20, 50, 80, 110, 140, 180, 240]
SNRS_DB = {14: "weak direct link (5 dB)", 23: "good direct link (14 dB)"}
PANELS = ("throughput_bps", "mean_latency_s", "energy_per_delivered_bit")


def against_load(study: Study, frames: int) -> pd.DataFrame:
    base = netsim.Scenario(**CELL, frames=frames, warmup_frames=frames // 5)
    grid = {"snr_db": list(SNRS_DB), "traffic.rate_hz": LOADS_HZ}
    tables = [
        study.sweep(name.replace(" ", "-"), base.replace(keys), grid).assign(scheme=name)
        for name, keys in SCHEMES.items()
    ]
    table, figure = pd.concat(tables, ignore_index=True), Figure(figsize=(11, 6.6), layout="constrained")
    for row, (snr_db, title) in zip(figure.subplots(2, 3), SNRS_DB.items(), strict=True):
        for ax, y in zip(row, PANELS, strict=True):
            netsim.plot.curves(table[table["snr_db"] == snr_db], "traffic.rate_hz", y, ax)
            ax.set(xlabel="Offered load (packets a second, per user)", yscale="log" if y == PANELS[1] else "linear")
            ax.set_title(f"A {title}", fontsize="medium")
            ax.get_legend().remove()
        row[2].set_ylim(0, 8)
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(SCHEMES), frameon=False)
    study.save(figure, "protocols")
    return table


def against_buffer(study: Study, frames: int) -> pd.DataFrame:
    base = netsim.load("max-link", users=1, frames=10 * frames, warmup_frames=frames, packet_symbols=200, sweep=None)
    table = study.sweep("buffer", base, {"relays": [1, 2, 4], "protocol.buffer": [1, 2, 4, 8, 16]})
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    ax = figure.subplots()
    for relays, rows in table.groupby("relays"):
        slots = rows["mean_latency_s"] * base.chip_rate_hz / base.phase_chips
        bars = [rows["ber"] - rows["ber_low"], rows["ber_high"] - rows["ber"]]
        ax.errorbar(slots, rows["ber"], bars, marker="o", markersize=4, label=f"{relays} relay{'s' * (relays > 1)}")
        for x, y, room in zip(slots, rows["ber"], rows["protocol.buffer"], strict=True):
            ax.annotate(room, (x, y), xytext=(5, 4), textcoords="offset points", fontsize="small")
    ax.set(xscale="log", yscale="log", xlabel="Mean latency (slots)", ylabel="Bit error rate")
    ax.set_title("max-link at 10 dB, one user, flat Rayleigh; labels give the buffer", fontsize="medium")
    ax.set_xticks([4, 8, 16, 32, 64], ["4", "8", "16", "32", "64"])
    ax.set_xticks([], minor=True)
    ax.grid(alpha=0.5, linewidth=0.5)
    ax.legend()
    study.save(figure, "max-link")
    return table


def main() -> None:
    arguments = options(__doc__, "protocols").parse_args()
    study, frames = Study(arguments), arguments.max_frames or (300 if arguments.quick else 2000)
    table = against_load(study, frames)
    against_buffer(study, frames)
    rows = []
    for (snr_db, scheme), points in table.groupby(["snr_db", "scheme"], sort=False):
        light = points.iloc[0]
        cells = points["throughput_bps"].max() / 1e3, 1e3 * light["mean_latency_s"], light["energy_per_delivered_bit"]
        rows.append(
            [
                SNRS_DB[snr_db],
                scheme,
                f"{cells[0]:.0f}",
                f"{cells[1]:.1f}",
                f"{cells[2]:.2f}",
                f"{light['loss_rate']:.1%}",
            ]
        )
    headings = ["", "Scheme", "Most throughput, kbit/s", "Latency at light load, ms", "Energy a delivered bit", "Lost"]
    study.write_table("protocols", headings, sorted(rows, key=lambda row: row[0], reverse=True))


if __name__ == "__main__":
    main()
