"""From the paper's scheme to `coded`, a step at a time, and what still matters once there is a code.

    python analysis/coded.py [--quick]

Every scheme has the paper's bits, time and energy budget, so its SNR is the Eb/N0 that it may spend.
"""

import numpy as np
import pandas as pd
from common import Study, draw_found, options, with_interval
from matplotlib.figure import Figure

import netsim

TARGET = 0.01
CODED = netsim.load("coded").replace(sweep=None)
PAPER = netsim.Scenario(channel={"fading": "rayleigh"})
EQUAL_SHARES = CODED.replace({"power.source": 0.5})
PER_PHASE = PAPER.replace(power="per-phase")
DECODE_AWARE = PER_PHASE.replace(selector="decode-aware")
# Each step's label names all that it changes in the step before it.
UNCODED_STEPS = {
    "the paper's": PAPER,
    "+ per-phase power": PER_PHASE,
    "+ decode-aware selection": DECODE_AWARE,
    "+ selective forwarding": DECODE_AWARE.replace(forwarding="selective"),
}
CODED_STEPS = {
    "+ LDPC code, QPSK and CRC": EQUAL_SHARES.replace(detector="gl-sic", combining="none"),
    "+ ep": EQUAL_SHARES.replace(combining="none"),
    "+ redundancy": EQUAL_SHARES,
    "+ source share 0.7 (coded)": CODED,
    "+ feedback, pooling, channel inversion, share 0.78": netsim.load("pooled"),
}
UNCODED_VARIANTS = {"per-phase, all relays": PER_PHASE.replace(selector="all")}
CODED_VARIANTS = {
    "coded, gl-sic": CODED.replace(detector="gl-sic"),
    "coded, ranked-sic": CODED.replace(detector="ranked-sic"),
    "coded, greedy": CODED.replace(selector="greedy"),
    "coded, all relays": CODED.replace(selector="all"),
}


def curves(study: Study, found: pd.DataFrame) -> pd.DataFrame:
    """Each step's curve, over the decibels that lead down to its target."""
    tables = []
    for index, (label, scenario) in enumerate((UNCODED_STEPS | CODED_STEPS).items()):
        last, step = np.ceil(np.nan_to_num(found.loc[label, "snr_db"], nan=10)), 1.5 if label in CODED_STEPS else 3
        frames = max((study.arguments.max_frames or study.max_frames) // 4, 1)
        table = study.sweep(
            f"step-{index}", scenario.replace(frames=frames), {"snr_db": last - step * np.arange(4)[::-1]}
        )
        tables.append(table.assign(scheme=label))
    return pd.concat(tables, ignore_index=True)


def draw(table: pd.DataFrame, found: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(12, 5.8), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[1.9, 1])
    netsim.plot.curves(table, y="packet_error_rate", ax=left)
    snr_db = np.linspace(-2, 14, 65)
    for label, relays, style in (("outage limit, 6 relays", 6, "--"), ("outage limit, no relays", 0, ":")):
        limit = netsim.theory.outage_probability(snr_db, diversity=(4 / 7, 2 / 7, 1 / 7), relays=relays, source=0.7)
        left.plot(snr_db, limit, style, color="0.35", label=label)
    left.set(xlabel="Eb/N0 allowed (dB)", ylim=(1e-3, 1), xlim=(-2, 25))
    left.get_legend().remove()
    figure.legend(
        *left.get_legend_handles_labels(), loc="outside lower center", ncols=4, fontsize="small", frameon=False
    )
    draw_found(found, right, "Eb/N0 at which 1% of packets fail (dB)")
    figure.suptitle("Rayleigh fading, 10 users, 6 relays, 1,000 bits in 1,000 symbols")
    return figure


def main() -> None:
    parser = options(__doc__, "coded")
    arguments = parser.parse_args()
    study = Study(arguments, max_frames=1200 if arguments.quick else 10_000)
    try:
        uncoded = study.find("uncoded", UNCODED_STEPS | UNCODED_VARIANTS, "packet_error_rate", TARGET, (8, 28))
        coded = study.find("coded", CODED_STEPS | CODED_VARIANTS, "packet_error_rate", TARGET, (1, 11))
        found = pd.concat([uncoded, coded]).loc[[*UNCODED_STEPS, *CODED_STEPS, *UNCODED_VARIANTS, *CODED_VARIANTS]]
        rows = [[label, with_interval(row)] for label, row in found.iterrows()]
        study.write_table("coded", ["Scheme", "Eb/N0 allowed for 1% of packets lost, dB (95% interval)"], rows)
        study.save(draw(curves(study, found), found), "coded")
    except netsim.NetsimError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
