"""What each of the paper's assumptions about the air is worth, in dB, and the best number of pilots.

python analysis/air.py [--quick]
"""

import pandas as pd
from common import Study, draw_found, options, with_interval
from matplotlib.figure import Figure

import netsim

TARGET = 0.01
SCHEMES = {
    "paper": (netsim.Scenario(channel={"fading": "rayleigh"}), (18, 38)),
    "coded": (netsim.load("coded").replace(sweep=None), (3, 11)),
}
DROPPED = {
    "overlap": {"channel.overlap": True},
    "4 chips late": {"channel.max_delay_chips": 4},
    "32 pilots": {"pilots": 32},
}
CASES = {
    "ideal": {},
    **DROPPED,
    "all together": {key: value for each in DROPPED.values() for key, value in each.items()},
}
PILOTS = (16, 32, 64, 128, 256)


def with_pilots(study: Study) -> pd.DataFrame:
    """Pilots share the packet's energy, so too many cost as well as too few."""
    scenario, between = SCHEMES["coded"]
    cases = {f"{count} pilots": scenario.replace(pilots=count) for count in PILOTS}
    return study.find("pilots", cases, "packet_error_rate", TARGET, between)


def main() -> None:
    parser = options(__doc__, "air")
    arguments = parser.parse_args()
    study = Study(arguments, max_frames=1200 if arguments.quick else 10_000)
    figure = Figure(figsize=(12, 3.4), layout="constrained")
    axes, columns = figure.subplots(1, 3), []
    try:
        for ax, (name, (scenario, between)) in zip(axes, SCHEMES.items(), strict=False):
            cases = {label: scenario.replace(keys) for label, keys in CASES.items()}
            found = study.find(name, cases, "packet_error_rate", TARGET, between)
            draw_found(found, ax, f"SNR for 1% lost, {name} (dB)")
            cost = found["snr_db"] - found.loc["ideal", "snr_db"]
            columns += [
                [with_interval(row) for _, row in found.iterrows()],
                [f"{round(db, 1) + 0.0:+.1f}".replace("+nan", "–") for db in cost],
            ]
        headings = ["Air", *(text for name in SCHEMES for text in (f"{name}: SNR, dB", "cost, dB"))]
        study.write_table("air", headings, [list(row) for row in zip(CASES, *columns, strict=True)])
        pilots = with_pilots(study)
    except netsim.NetsimError as error:
        parser.error(str(error))
    draw_found(pilots, axes[2], "Eb/N0 for 1% lost, coded (dB)")
    study.write_table(
        "pilots", ["coded with", "Eb/N0, dB"], [[label, with_interval(row)] for label, row in pilots.iterrows()]
    )
    study.save(figure, "air")


if __name__ == "__main__":
    main()
