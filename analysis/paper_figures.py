"""Redraw figures 3 to 7 of Gu and de Lamare's paper with its parameters, and test its claims.

    python analysis/paper_figures.py [--quick]

The same command again resumes; a full run after a quick one reuses its frames.
"""

import pandas as pd
from claims import claims
from common import Study, options
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import netsim

POWER_RULES = ["per-link", "per-phase"]
SELECTORS = ["standard-greedy", "greedy", "exhaustive"]
GL_PIC = [{"name": "gl-pic", "reexamine": count} for count in (1, 3, 5)]


def draw_curves(table: pd.DataFrame, ax: Axes, title: str) -> None:
    netsim.plot.curves(table, ax=ax)
    ax.set_title(title, fontsize="medium")


def figure_3(study: Study) -> None:
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    ax, windows = figure.subplots(), range(10, 131, 10)
    for detector, marker in zip(("ml", "mmse", "gl-pic", "gl-sic", "pic", "sic", "rake"), "osD^PX*", strict=True):
        counts = [netsim.operation_count(detector, window=window, users=10) for window in windows]
        ax.semilogy(windows, counts, marker=marker, markersize=4, label=detector.replace("ml", "ml (brute force)"))
    ax.set(xlabel="Window M = N + Lp − 1 (chips)", ylabel="Floating-point operations a symbol")
    ax.set_title("Operation counts: 10 users, 3 paths, BPSK, n = 2, n_q = 3", fontsize="medium")
    ax.grid(alpha=0.5, linewidth=0.5)
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    study.save(figure, "figure-3")


def detector_figure(
    study: Study, name: str, title: str, base: netsim.Scenario, detectors: list, snrs: str
) -> pd.DataFrame:
    """The detectors, then ML and one user alone in the same system."""
    table = study.sweep(name, base, {"detector": [*detectors, "ml"], "snr_db": snrs})
    alone = study.sweep(f"{name}-one-user", base.replace(users=1), {"snr_db": snrs}, patience=base.users)
    table = pd.concat([table, alone.assign(detector="single user")], ignore_index=True)
    figure = Figure(figsize=(7, 5), layout="constrained")
    draw_curves(table, figure.subplots(), title)
    study.save(figure, name)
    return table


def figure_6(study: Study, base: netsim.Scenario, snrs: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    grid = {"power": POWER_RULES, "detector": ["gl-sic", "gl-pic"], "selector": SELECTORS}
    by_snr = study.sweep("figure-6a", base, {**grid, "snr_db": snrs})
    by_users = study.sweep("figure-6b", base, {**grid, "users": [4, 7, 10, 13, 16]})
    figure = Figure(figsize=(11, 8.6), layout="constrained")
    for (left, right), power in zip(figure.subplots(2, 2), POWER_RULES, strict=True):
        draw_curves(by_snr[by_snr["power"] == power], left, f"{power} power: 10 users, 6 relays")
        draw_curves(by_users[by_users["power"] == power], right, f"{power} power: 15 dB, 6 relays")
        legend = right.get_legend()  # the curves are named on the left; only a bound needs explaining here
        entries = zip(legend.legend_handles, (text.get_text() for text in legend.texts), strict=True)
        bounds = [(handle, label) for handle, label in entries if label.startswith("no errors")]
        legend.remove()
        if bounds:
            right.legend(*zip(*bounds, strict=True), fontsize="small", loc="lower right")
    study.save(figure, "figure-6")
    return by_snr, by_users


def chosen_sets(base: netsim.Scenario) -> pd.DataFrame:
    """Each selector's set and score on the same channels. Selection does not look at the symbols, so one will do."""
    tables = []
    for power in POWER_RULES:
        for selector in SELECTORS:
            run = netsim.simulate(base.replace(power=power, selector=selector, packet_symbols=1))
            tables.append(run.selections.query("chosen").assign(power=power, selector=selector))
    return pd.concat(tables)


def main() -> None:
    parser = options(__doc__, "paper")
    parser.add_argument("--fading", default="unit-norm", help="the paper's text has unit-norm, its captions rayleigh")
    arguments = parser.parse_args()
    study = Study(arguments, *((0.2, 100) if arguments.quick else (0.1, 2000)))
    direct_snrs, snrs = ("0:12:4", "2:18:4") if arguments.quick else ("0:12:2", "2:18:2")
    try:
        cooperative = netsim.Scenario(channel={"fading": arguments.fading})
        direct, title = cooperative.replace(users=20, relays=0, spreading_gain=32), "20 users, N = 32, no relays"
        rivals = ["sic", "mb-sic", "mmse", "mb-mf-sic", "gl-sic", "ranked-sic"]
        sic = detector_figure(study, "figure-4", f"GL-SIC and its rivals: {title}", direct, rivals, direct_snrs)
        rivals = ["sic", "pic", *GL_PIC, "gl-sic"]
        pic = detector_figure(study, "figure-5", f"GL-PIC and its rivals: {title}", direct, rivals, direct_snrs)
        by_snr, by_users = figure_6(study, cooperative, snrs)
        rivals = ["sic", "pic", "mmse", "mb-sic", "mb-mf-sic", *GL_PIC[1:], "gl-sic"]
        title = "Greedy selection: 10 users, 6 relays, N = 16"
        relayed = detector_figure(study, "figure-7", title, cooperative, rivals, snrs)
        unaided = study.sweep("no-relays", cooperative.replace(relays=0), {"snr_db": snrs})
        figure_3(study)
        sets = chosen_sets(cooperative.replace(frames=min(arguments.max_frames or study.max_frames, 2000)))
    except netsim.NetsimError as error:
        parser.error(str(error))
    rows = claims(pd.concat([sic, pic]), by_snr, by_users, relayed, unaided, sets)
    study.write_table("claims", ["The paper's claim", "Holds?", "BERs at one point"], rows)


if __name__ == "__main__":
    main()
