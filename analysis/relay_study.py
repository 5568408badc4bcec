"""What did the relays do? Findings and a figure from one run's log.

    python analysis/relay_study.py [RUN_FOLDER] [--figure FILE]

Without a folder, it simulates the default scenario at 10 dB.
"""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import netsim


def by_set_size(run: netsim.Run) -> pd.DataFrame:
    """The BER at the forwarding relays and at the destination, by the number of relays that forwarded a packet."""
    decodes = run.decodes
    size = decodes.groupby(["frame", "packet"])["forwarded"].transform("sum").rename("relays")
    place = decodes["node"].eq("d").map({True: "destination", False: "forwarding relays"}).rename("BER at")
    counted = decodes["forwarded"] | (decodes["node"] == "d")
    return decodes[counted].groupby([size, place])["bit_errors"].mean().unstack() / run.scenario.packet_bits


def draw(run: netsim.Run, sizes: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    relays = run.per_relay().set_index("relay")[["ber_when_chosen", "ber_when_not_chosen"]]
    relays.columns = ["when chosen", "when not chosen"]
    relays.plot.bar(ax=left, rot=0, xlabel="Relay", ylabel="Bit error rate", color=["#0072B2", "#B0B8C0"])
    left.set_title("Each relay's own BER")
    sizes.plot.bar(ax=right, rot=0, xlabel="Relays that forwarded", color=["#009E73", "#E69F00"])
    right.set_title("BER by the size of the set")
    right.legend(title=None)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("run", nargs="?", type=Path)
    parser.add_argument("--figure", type=Path, help="a new PNG or PDF file")
    arguments = parser.parse_args()
    if arguments.figure and arguments.figure.exists():
        parser.error(f"{arguments.figure} already exists")
    try:
        run = netsim.open_run(arguments.run) if arguments.run else netsim.simulate(netsim.Scenario(snr_db=10))
    except netsim.InputError as error:
        parser.error(str(error))
    if not run.decodes["forwarded"].any():
        parser.error("no relay forwarded anything in this run")
    sizes, blame = by_set_size(run), run.blame().sum()
    print(run.per_relay().to_string(index=False, float_format="{:.3g}".format), end="\n\n")
    print(sizes.to_string(float_format="{:.2e}".format), end="\n\n")
    print(f"{blame['blamed_errors']:,} of {blame['bit_errors']:,} wrong bits were at a symbol that a relay had wrong.")
    if arguments.figure:
        draw(run, sizes).savefig(arguments.figure, dpi=150)


if __name__ == "__main__":
    main()
