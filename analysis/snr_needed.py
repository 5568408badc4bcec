"""The SNR that each relaying scheme needs for a BER of 1e-4 under Rayleigh fading.

    python analysis/snr_needed.py [--quick]

Neighbouring schemes differ in one thing, so the power rule's gain and the selector's can be told apart.
"""

from common import Study, draw_found, options, with_interval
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


def main() -> None:
    parser = options(__doc__, "snr-needed")
    arguments = parser.parse_args()
    study = Study(arguments, max_frames=1000 if arguments.quick else 15_000)
    base = netsim.Scenario(channel={"fading": "rayleigh"})
    schemes = {label: base.replace(keys) for label, keys in SCHEMES.items()}
    try:
        found = study.find("schemes", schemes, "ber", TARGET, (4, 30))
    except netsim.NetsimError as error:
        parser.error(str(error))
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    draw_found(found, figure.subplots(), "SNR needed for a BER of 1e-4 (dB)")
    figure.suptitle("Rayleigh fading, 10 users, 6 relays, equal energy a bit")
    study.save(figure, "snr-needed")
    rows = [[label, with_interval(row)] for label, row in found.iterrows()]
    study.write_table("snr-needed", ["Scheme", "SNR for BER 1e-4, dB (95% interval)"], rows)


if __name__ == "__main__":
    main()
