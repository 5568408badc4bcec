"""How often the 95% interval misses the exact BER of one user under flat Rayleigh fading, with 1,000-bit packets."""

import numpy as np

import netsim
from netsim.log.intervals import ber_interval
from netsim.log.tally import Clusters

TRIALS = 10_000


def main() -> None:
    rng = np.random.default_rng(1)
    print("dB  frames  true BER under ber_low  over ber_high")
    for snr_db, frames in ((0, 30), (10, 10), (10, 30), (10, 300), (20, 100), (20, 300), (20, 3000)):
        exact, under, over = netsim.theory.rayleigh_ber(snr_db), 0, 0
        for _ in range(TRIALS):
            clusters, snrs_db = Clusters(), snr_db + 10 * np.log10(rng.exponential(size=frames))
            for errors in rng.binomial(1000, netsim.theory.awgn_ber(snrs_db)).tolist():
                clusters.include(errors, 1000, 1000)
            low, high = ber_interval(clusters)
            under, over = under + (exact < low), over + (exact > high)
        print(f"{snr_db:2} {frames:7} {under / TRIALS:23.1%} {over / TRIALS:14.1%}", flush=True)


if __name__ == "__main__":
    main()
