import json

import numpy as np
import pandas as pd
import pytest
from helpers import FLAT, FLAT_RAYLEIGH, SMALL, q, quiet
from scipy.optimize import brentq

import netsim
from netsim.stats.intervals import ber_interval
from netsim.stats.tally import Clusters
from netsim.study.crossing.finder import Finder
from netsim.study.pairing import paired_ratio
from netsim.study.sweep.point_result import Estimate
from netsim.study.sweep.results import read_sweep

AWGN = netsim.Scenario(users=1, relays=0, spreading_gain=1, detector="rake", channel=FLAT)
TRIALS = 300


def assert_honest(values, lows, highs, exact):
    values, lows, highs = np.array([values, lows, highs], float)
    assert ((lows <= exact) & (exact <= highs)).mean() >= 0.93
    assert np.mean(highs - lows) <= 1.6 * 2 * 1.96 * values.std()


@pytest.mark.long
def test_find_gives_the_snr_for_bpsk_on_any_workers_and_resumes(tmp_path):
    search = {"target": 1e-3, "vary": {"modulation": ["bpsk", "qpsk"]}, "precision": 0.2, "out": tmp_path}
    table = netsim.find(AWGN, "snr_db", between=(0, 25), workers=1, **search)
    for row, exact in zip(table.itertuples(), (6.7895, 9.7998), strict=True):
        assert abs(row.snr_db - exact) < row.snr_db_high - row.snr_db_low <= 0.4 and row.stopped == "precision"
    journal = tmp_path / "replications.jsonl"
    lines = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join(lines[:30]) + lines[30][:50])
    again = netsim.find(AWGN, "snr_db", between=(0, 25), workers=2, **search)
    pd.testing.assert_frame_equal(again, table, check_exact=True)
    assert len(journal.read_bytes().splitlines()) == len(lines) == netsim.open_sweep(tmp_path)["replications"].sum()


def drawn_search(seed, precision):
    """One user under flat Rayleigh, drawn directly; every SNR sees the same fades and noise, as in the network."""
    rng = np.random.default_rng(seed)
    fades = rng.exponential(size=200_000)
    noise = rng.standard_normal((len(fades) // 10, 20))

    def estimate(snr_db, count):
        errors = (noise[: 50 * count] > np.sqrt(2 * 10 ** (snr_db / 10) * fades[: 50 * count, None])).sum(axis=1)
        total = int(errors.sum())
        sums = len(errors), int((errors > 0).sum()), total, 20 * len(errors), int(errors @ errors), 20 * total
        return Estimate(total / sums[3], *ber_interval(Clusters(*sums, 400 * len(errors), int(errors.max()), 20)))

    finder = Finder(
        ends=(0, 25),
        target=0.02,
        precision=precision,
        least_replications=1,
        most_replications=400,
        is_logarithmic=True,
        takes_whole_numbers=False,
    )
    search = finder.search()
    answers = None
    while True:
        try:
            answers = [estimate(request.value, request.replications) for request in search.send(answers)]
        except StopIteration as end:
            return end.value


def test_the_interval_of_a_crossing_is_honest():
    exact = brentq(lambda snr_db: (1 - np.sqrt(1 / (1 + 10 ** (-snr_db / 10)))) / 2 - 0.02, 0, 25)
    found = pd.DataFrame([drawn_search(seed, 0.5) for seed in range(TRIALS)])
    assert_honest(found["value"], found["low"], found["high"], exact)


@pytest.mark.long
def test_find_spends_its_frames_near_the_crossing(tmp_path):
    scenario = AWGN.replace(users=64, spreading_gain=64, codes="walsh", packet_symbols=16, channel=FLAT_RAYLEIGH)
    row = netsim.find(scenario, "snr_db", (0, 25), target=0.02, workers=1, out=tmp_path).iloc[0]
    tried = netsim.open_sweep(tmp_path)
    assert abs(row["snr_db"] - 10.703) < 0.2 and row["snr_db_high"] - row["snr_db_low"] <= 0.2
    assert row["frames"] == tried["frames"].sum() <= 26 * tried["frames"].max() / 2  # a 1 dB grid has 26 such points


def test_find_works_on_whole_numbers_rising_metrics_and_the_command_line(cli):
    settings = ["--set=relays=0", "--set=users=1", "--set=snr_db=60", "--set=packet_symbols=1", "--workers=1", "--json"]
    (row,) = json.loads(
        cli(
            "find", "--key=spreading_gain", "--between=1:100", "--metric=mean_latency_s", "--target=1e-5", *settings
        ).stdout
    )
    assert row["spreading_gain"] == pytest.approx(38.4)


def test_find_says_when_there_is_no_crossing():
    with pytest.warns(netsim.NetsimWarning, match="found no value of snr_db at which ber crosses 0.0001.*floor"):
        row = netsim.find(
            {"relays": 0, "detector": "rake", "packet_symbols": 64}, "snr_db", (0, 60), target=1e-4, workers=1
        ).iloc[0]
    assert np.isnan(row["snr_db"]) and row["stopped"] == "no crossing" and row["frames"] < 5000
    for bad, message in (
        ({"between": (5, 1)}, "lower first"),
        ({"target": 2}, "target"),
        ({"metric": "bre"}, "did you mean"),
        ({"key": "modulation"}, "modulation"),
    ):
        with pytest.raises(netsim.InputError, match=message):
            netsim.find(AWGN, **{"target": 0.1, **bad})


@pytest.mark.long
def test_the_interval_of_a_ratio_is_honest_and_gains_from_pairing(tmp_path):
    scenario = AWGN.replace(packet_symbols=200, frames=30, channel=FLAT_RAYLEIGH)
    table = netsim.sweep(
        scenario, {"seed": range(TRIALS), "snr_db": [0, 1]}, replication_frames=2, workers=1, out=tmp_path
    )
    results = read_sweep(tmp_path).results
    found = pd.DataFrame([paired_ratio(a, b, "ber") for a, b in zip(results[::2], results[1::2], strict=True)])
    assert_honest(
        found["ratio"],
        found["ratio_low"],
        found["ratio_high"],
        netsim.theory.rayleigh_ber(1) / netsim.theory.rayleigh_ber(0),
    )
    assert np.median(found["ratio_high"] / found["ratio_low"]) < np.median(table["ber_high"] / table["ber_low"]) ** 0.3
    assert netsim.compare(table.iloc[2], table.iloc[3]) == found.iloc[1].to_dict()


def test_compare_takes_scenarios_and_stored_points(cli):
    result = netsim.compare(AWGN.replace(snr_db=2), AWGN.replace(snr_db=4), precision=0.02, workers=1)
    exact = q(np.sqrt(2 * 10**0.4)) / q(np.sqrt(2 * 10**0.2))
    assert abs(result["ratio"] - exact) < result["ratio_high"] - result["ratio_low"] <= 0.04 * result["ratio"]
    cli(
        "sweep",
        "--set=frames=200",
        "--set=packet_symbols=16",
        "--set=detector=ml",
        "--vary=snr_db=5,60",
        "--vary=relays=0,1",
        "--workers=1",
        "--out=s",
    )
    stored = json.loads(cli("compare", "s", "--set=snr_db=5", "--a=relays=0", "--b=relays=1", "--json").stdout)
    table = netsim.open_sweep("s")
    assert stored["ratio"] == table["ber"][1] / table["ber"][0] and stored["replications"] == 4
    silent = netsim.compare({"snr_db": 5, "relays": 1}, {"snr_db": 60, "relays": 1}, sweep="s")
    assert silent["ratio"] == silent["ratio_low"] == 0 < silent["ratio_high"] < 0.1
    assert "names 2 of the sweep's points" in cli("compare", "s", "--a=relays=0", "--b=relays=1", code=2).stderr
    assert (
        "b over a: 2"
        in cli("compare", "--set=frames=4", "--a=relays=0", "--metric=mean_latency_s", "--workers=1").stdout
    )


def measuring(net):
    while True:
        packets = yield net.next_frame()
        net.measure("draw", net.rng.exponential())
        yield net.slot({(p.source, p): 1 for p in packets}, ["d"])
        yield net.decide(packets)


@pytest.mark.long
def test_the_intervals_of_packet_metrics_are_honest():
    """Slots of one second, in which a packet of four bits passes with the chance p."""
    scenario = AWGN.replace(packet_symbols=4, chip_rate_hz=4, snr_db=0, frames=150, max_attempts=2, protocol=measuring)
    table, p = netsim.sweep(scenario, {"seed": range(TRIALS)}, workers=1), (1 - q(np.sqrt(2))) ** 4
    exact = {
        "packet_error_rate": 1 - p,
        "loss_rate": (1 - p) ** 2,
        "throughput_bps": 4 * p,
        "mean_latency_s": (3 - 2 * p) / (2 - p),
        "draw": 1,
    }
    for metric, value in exact.items():
        assert_honest(table[metric], table[f"{metric}_low"], table[f"{metric}_high"], value)


def test_latency_quantiles_add_up_and_any_metric_can_stop_a_point():
    scenario = netsim.Scenario(**{**SMALL, "frames": 300}, traffic={"name": "poisson", "rate_hz": 1200}, max_attempts=9)
    packets = pd.concat([netsim.simulate(scenario.replace(replication=each)).packets for each in range(2)]).query(
        "fate == 'delivered'"
    )
    point = netsim.sweep(scenario, replications=2, workers=1).iloc[0]
    for share in (50, 95, 99):
        exact = np.quantile(packets["finished_s"] - packets["created_s"], share / 100, method="inverted_cdf")
        assert point[f"latency_p{share}_s"] == pytest.approx(exact, rel=0.005)
    with quiet():
        point = netsim.sweep(
            AWGN.replace(protocol=measuring, packet_symbols=1), metric="draw", precision=0.08, workers=1
        ).iloc[0]
    assert (point["stopped"], point["frames"]) in (("precision", 600), ("precision", 900), ("precision", 1200))


def test_find_takes_its_range_as_an_array_too():
    settings = {"target": 0.01, "precision": 1, "workers": 1}
    from_a_tuple = netsim.find(AWGN, "snr_db", (0, 10), **settings)
    from_an_array = netsim.find(AWGN, "snr_db", np.array([0, 10]), **settings)
    pd.testing.assert_frame_equal(from_an_array, from_a_tuple, check_exact=True)


@pytest.mark.parametrize("between", [5, [10, 0], [0, 5, 10], [[0, 1], [2, 3]], [0, np.nan]])
def test_find_refuses_an_array_that_is_not_a_range(between):
    with pytest.raises(netsim.InputError, match="between: should be two numbers"):
        netsim.find(AWGN, "snr_db", np.array(between), target=0.01, workers=1)
