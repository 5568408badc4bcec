import numpy as np
import pandas as pd
import pytest
from helpers import FLAT, FLAT_RAYLEIGH, q

import netsim
from netsim.stats.intervals import ber_interval
from netsim.stats.tally import Clusters


def rayleigh_ber(snr_db):
    return (1 - np.sqrt(1 / (1 + 10 ** (-snr_db / 10)))) / 2


@pytest.mark.parametrize("frames", [20, 300, 3000])
@pytest.mark.parametrize("snr_db", [0, 10, 20, 30, 40])
def test_the_interval_covers_rare_and_clustered_errors(snr_db, frames):
    """Flat Rayleigh drawn directly, which allows many more seeds than the network does."""
    rng = np.random.default_rng(snr_db + frames)
    covered = []
    for _ in range(200):
        chances = netsim.theory.awgn_ber(snr_db + 10 * np.log10(rng.exponential(size=frames)))
        clusters = Clusters()
        for errors in rng.binomial(1000, chances).tolist():
            clusters.include(errors, 1000, 1000)
        low, high = ber_interval(clusters)
        covered.append(low <= rayleigh_ber(snr_db) <= high)
    assert np.mean(covered) >= 0.9


def test_the_interval_is_not_needlessly_wide():
    summary = netsim.simulate(netsim.Scenario(users=1, relays=0, snr_db=4, channel=FLAT)).summary
    binomial = 2 * 1.96 * np.sqrt(0.0125 * (1 - 0.0125) / 300_000)
    assert 0.95 * binomial < summary["ber_high"] - summary["ber_low"] < 1.25 * binomial


@pytest.mark.long
@pytest.mark.parametrize("how", ["run", "sweep", "stop rule"])
@pytest.mark.parametrize("doppler_hz", [None, 5])
def test_the_networks_interval_covers_the_true_ber(doppler_hz, how):
    """Frames last 4.2 ms, so at 5 Hz a fade lasts about ten of them."""
    keys = {"users": 1, "relays": 0, "snr_db": 12, "spreading_gain": 1, "packet_symbols": 200, "chip_rate_hz": 48_000}
    scenario = netsim.Scenario(**keys, channel={**FLAT_RAYLEIGH, "doppler_hz": doppler_hz})
    if how == "run":
        table = pd.DataFrame([netsim.simulate(scenario.replace(seed=seed)).summary for seed in range(50)])
    else:
        rule = {"precision": 0.7, "max_frames": 1000} if how == "stop rule" else {}
        table = netsim.sweep(scenario, {"seed": range(50)}, workers=1, **rule)
    assert ((table["ber_low"] <= rayleigh_ber(12)) & (rayleigh_ber(12) <= table["ber_high"])).mean() >= 0.9
    assert table["ber_high"].median() < 6 * rayleigh_ber(12)


@pytest.mark.parametrize(("snr_db", "frames"), [(10, 30), (20, 300)])
def test_the_true_ber_is_rarely_above_the_upper_end(snr_db, frames):
    rng = np.random.default_rng(frames)
    trials = 4000
    above = 0
    for run in rng.binomial(1000, q(np.sqrt(2 * 10 ** (snr_db / 10) * rng.exponential(size=(trials, frames))))):
        clusters = Clusters()
        for errors in run.tolist():
            clusters.include(errors, 1000, 1000)
        if ber_interval(clusters).high < rayleigh_ber(snr_db):
            above += 1
    assert above <= 0.03 * trials
