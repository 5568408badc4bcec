"""A scenario script: four selectors on the same channels, bits and noise."""

import netsim

base = netsim.Scenario(snr_db=10, frames=200)

for selector in ("all", "standard-greedy", "greedy", "exhaustive"):
    run = netsim.simulate(base.replace(selector=selector))
    summary, score = run.summary, run.selections.query("chosen")["min_sinr_db"].mean()
    print(
        f"{selector:16} BER {summary['ber']:.2e} ({summary['ber_low']:.2e} to {summary['ber_high']:.2e}), "
        f"{summary['mean_relays']:.1f} relays, score {score:.1f} dB"
    )
