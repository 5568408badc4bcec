"""Intervals and stop rules where frames, or users, depend on each other. Each truth is worked out apart."""

import numpy as np
import pandas as pd
import pytest
from helpers import ALONE, FLAT_RAYLEIGH, assert_covers, graph, may_warn, point, poisson, q, warns_of
from scipy import integrate

import netsim

FADING = ALONE.replace(channel=FLAT_RAYLEIGH)


def by_seed(scenario, seeds, **settings):
    return netsim.sweep(scenario, {"seed": range(1, seeds + 1)}, workers=1, **settings)


def latency_of_a_slotted_queue(load, frames):
    """From empty, over the packets that leave within the frames: the mean, and its deviation between runs."""
    rng = np.random.default_rng(0)
    arrivals = rng.exponential(1 / load, (4000, 2 * frames)).cumsum(axis=1)
    order = np.arange(2 * frames)
    departures = np.maximum.accumulate(np.ceil(arrivals) - order, axis=1) + order + 1
    latencies = np.where(departures <= frames, departures - arrivals, np.nan)
    return np.nanmean(latencies), np.nanmean(latencies, axis=1).std()


@pytest.mark.long
@pytest.mark.parametrize("replications", [1, 4])
def test_the_latency_of_a_busy_queue_is_covered_without_a_warning(replications):
    seeds = 100
    rows = by_seed(ALONE.replace(snr_db=40, traffic=poisson(0.8)), seeds, replications=replications)
    mean, deviation = latency_of_a_slotted_queue(0.8, 300)
    assert_covers(rows, "mean_latency_s", mean)
    needed_width = 3.92 * deviation / np.sqrt(replications)
    # If the median width is under twice the need, at most half are wider, up to three standard errors of that share.
    is_too_wide = rows["mean_latency_s_high"] - rows["mean_latency_s_low"] > 2 * needed_width
    assert is_too_wide.mean() <= 0.5 + 3 * np.sqrt(0.25 / seeds)


@pytest.mark.parametrize("metric", ["mean_latency_s", "throughput_bps"])
def test_an_overloaded_queue_warns_and_is_never_precise(metric):
    overloaded = ALONE.replace(snr_db=40, traffic=poisson(1.2))
    with warns_of("the queues of s0 were still growing"):
        row = point(overloaded, metric=metric, precision=0.4, max_frames=2400)
    assert row["stopped"] == "max_frames"
    assert row[f"{metric}_high"] - row[f"{metric}_low"] < 2 * 0.4 * row[metric]  # the width alone would have stopped it


def test_find_and_compare_do_not_call_an_overloaded_queue_precise():
    overloaded = ALONE.replace(snr_db=40, traffic=poisson(1.3), frames=120)
    with warns_of("still growing"):
        found = netsim.find(
            overloaded,
            "traffic.rate_hz",
            (0.5, 2),
            metric="mean_latency_s",
            target=18,
            precision=0.3,
            max_frames=960,
            workers=1,
        )
    assert found["stopped"].item() == "max_frames"
    with warns_of("still growing"):
        faster = overloaded.replace(traffic=poisson(1.4))
        result = netsim.compare(overloaded, faster, "mean_latency_s", precision=0.5, max_frames=1440, workers=1)
    assert result["stopped"] == "max_frames"


def test_one_overloaded_user_among_others_is_named():
    def arrivals(user, rng):
        return rng.exponential(1 / (1.3 if user == 2 else 0.5), 1000).cumsum()

    scenario = ALONE.replace(users=4, spreading_gain=4, codes="walsh", chip_rate_hz=80, snr_db=40, traffic=arrivals)
    with warns_of("the queues of s2 were still growing"):
        netsim.simulate(scenario)


def test_a_full_queue_becomes_precise_after_a_warm_up():
    """One packet leaves in each slot, so a sixth of 1.2 is dropped."""
    settled = ALONE.replace(snr_db=40, traffic=poisson(1.2), queue_packets=20, warmup_frames=300, frames=600)
    row = point(settled, metric="mean_latency_s", precision=0.1)
    assert row["stopped"] == "precision" and row["loss_rate_low"] < 1 / 6 < row["loss_rate_high"]


def buffered(first_hop_db, buffer):
    links = [link for relay in ("r0", "r1", "r2", "r3") for link in (("s0", relay, first_hop_db), (relay, "d", 0))]
    return FADING.replace(relays=4, snr_db=20, protocol={"name": "max-link", "buffer": buffer}, topology=graph(*links))


def piling_up(net):
    """Three packets reach the relay for every two that leave it."""
    while True:
        (packet,) = yield net.next_frame()
        if net.frame % 5 < 3:
            yield net.slot({("s0", packet): 0.5}, ["r0"])
            net.hand_over(packet, "r0")
        else:
            oldest = net.held["r0"][0]
            yield net.slot({("r0", oldest): 0.5}, ["d"])
            yield net.decide([oldest])


@may_warn("of delivered packets only")
@pytest.mark.parametrize(
    "scenario",
    [
        buffered(20, 50),
        buffered(20, 50).replace(outages=[{"node": "r0", "start_s": 0, "end_s": 0.1}]),
        buffered(0, 50),
        ALONE.replace(relays=1, snr_db=20, protocol=piling_up),
    ],
    ids=["filling fast", "beside an outage", "wandering", "own protocol"],
)
def test_buffers_that_are_still_filling_warn_and_are_never_precise(scenario):
    with pytest.warns(netsim.NetsimWarning, match="buffers were still filling"):
        netsim.simulate(scenario)
    with pytest.warns(netsim.NetsimWarning, match="buffers were still filling"):
        assert point(scenario, metric="throughput_bps", precision=0.5, max_frames=900)["stopped"] == "max_frames"


def test_buffers_that_have_filled_or_stay_empty_are_quiet():
    """Half a packet passes in a slot, and each spends one budget. Full buffers hold 4 · 20, for 160 slots each."""
    full = point(buffered(20, 20).replace(warmup_frames=500, frames=600))
    assert full["mean_latency_s"] == pytest.approx(160, rel=0.05) and full["ebn0_db"] == pytest.approx(20, abs=0.05)
    assert point(buffered(-10, 50).replace(snr_db=30))["mean_latency_s"] < 5


def test_a_warning_names_the_point_that_it_is_about():
    with warns_of("^at traffic.rate_hz=1.3: the queues of s0"):
        netsim.sweep(ALONE.replace(snr_db=40, traffic="poisson"), {"traffic.rate_hz": [0.2, 1.3]}, workers=1)


def test_a_metric_that_drifts_with_the_batteries_is_not_precise():
    links = graph(("s0", "r0", 10), ("r0", "d", 10), ("s0", "d", -16))
    draining = ALONE.replace(relays=1, topology=links, frames=60, battery_energy=10 * 36)  # flat after 36 frames
    with warns_of("packet_error_rate differs between the earlier and the later frames"):
        row = point(draining, metric="packet_error_rate", precision=0.15, max_frames=900)
    assert row["stopped"] == "max_frames"
    assert point(draining, replications=15)["packet_error_rate"] == row["packet_error_rate"]


@pytest.mark.parametrize(
    ("keys", "draw"),
    [
        ({"topology": "random"}, "geometry"),
        ({"topology": {**graph(("s0", "d", 0)), "shadowing_db": 8}}, "geometry"),
        ({"channel.doppler_hz": 0}, "frozen channel"),
    ],
)
def test_a_point_says_when_it_is_one_draw(keys, draw):
    scenario = FADING.replace({**keys, "frames": 20, "snr_db": 30})
    assert point(scenario)["replications"] == 2
    with warns_of(f"only one {draw}"):
        point(scenario.replace(max_attempts=2))
    assert point(scenario.replace(max_attempts=2), replications=10)["replications"] == 10


@pytest.mark.long
def test_a_fade_that_takes_all_users_at_once_is_allowed_for():
    """The relay's copies are right, and reach d with the SNR s/2 times one exponential gain."""
    links = graph(*[(f"s{user}", "r0", 40) for user in range(8)], ("r0", "d", 0))
    scenario = FADING.replace({"channel.relay_link": "shared"}, users=8, spreading_gain=8, codes="walsh", relays=1)
    rows = by_seed(scenario.replace(snr_db=30, frames=100, topology=links), 100)
    exact = integrate.quad(lambda gain: np.exp(-gain) * (1 - (1 - q(np.sqrt(1000 * gain))) ** 20), 0, 0.1)[0]
    assert (rows["packet_error_rate"] == 0).mean() > 0.3
    assert_covers(rows, "packet_error_rate", exact)
    assert_covers(rows, "throughput_bps", 8 * 20 * (1 - exact) / 16)


def test_no_errors_in_n_trials_bound_a_rate_at_3_7_over_n():
    """Independent users are trials of their own, in a queue too; users behind one fading link are not."""
    four = FADING.replace(users=4, spreading_gain=4, codes="walsh", chip_rate_hz=80, snr_db=80, frames=120)
    assert point(four)["packet_error_rate_high"] == pytest.approx(-np.log(0.025) / 480)
    queued = point(four.replace(traffic=poisson(0.5)))
    assert queued["packet_error_rate_high"] == pytest.approx(-np.log(0.025) / queued["packets_delivered"])
    for shared in ({"channel.relay_link": "shared"}, {"forwarding": "amplify"}):
        assert point(four.replace(shared, relays=1))["packet_error_rate_high"] == pytest.approx(-np.log(0.025) / 120)


def watch_outage(net):
    while True:
        (packet,) = yield net.next_frame()
        heard = yield net.slot({("s0", packet): 1}, ["d"])
        is_out = heard.sinr_db["d", packet] < 0
        for name, value in {"out": is_out, "up": not is_out, "count": int(is_out), "cost": -2.5 * is_out}.items():
            net.measure(name, value)
        yield net.decide([packet])


@may_warn("the measure .cost. was always 0")
def test_a_rare_measure_is_covered_and_stays_in_its_range():
    rows = by_seed(FADING.replace(protocol=watch_outage, snr_db=20, frames=100), 30)
    exact = 1 - np.exp(-0.01)
    assert (rows["out"] == 0).any() and (rows["out"] > 0).any()
    for name, truth in {"out": exact, "up": 1 - exact, "count": exact}.items():
        assert_covers(rows, name, truth)
        assert (
            (rows[f"{name}_low"] >= 0) & (rows[f"{name}_low"] < rows[f"{name}_high"]) & (rows[f"{name}_high"] <= 1)
        ).all()
    seen = rows[rows["cost"] < 0]
    assert_covers(seen, "cost", -2.5 * exact)
    assert (seen["cost_high"] <= 0).all()


def test_a_measure_that_was_always_0_says_what_its_bound_assumes_unless_that_is_known():
    watching = FADING.replace(protocol=watch_outage, frames=50)
    with warns_of("the measure 'count' was always 0", "the measure 'cost' was always 0"):
        point(watching.replace(snr_db=60))
    with warns_of("at snr_db=60: the measure 'cost' was always 0"):  # the other point shows that `count` is 0 or 1
        netsim.sweep(watching, {"snr_db": [0, 60]}, workers=1)


def measuring_decibels(net):
    while True:
        (packet,) = yield net.next_frame()
        heard = yield net.slot({("s0", packet): 1}, ["d"])
        net.measure("sinr", heard.sinr_db["d", packet])
        yield net.decide([packet])


def test_a_measure_below_zero_has_a_ratio_with_an_interval():
    quiet_link = ALONE.replace(protocol=measuring_decibels, snr_db=-10, frames=20)
    result = netsim.compare(quiet_link, quiet_link.replace(snr_db=-20), "sinr", workers=1)
    assert result["ratio"] == pytest.approx(2) and 1.9 < result["ratio_low"] <= result["ratio_high"] < 2.1
    with warns_of("the ratio has no interval, since the sign of sinr is in doubt"):
        netsim.compare(quiet_link, quiet_link.replace(seed=2), "sinr", replications=1, workers=1)


def test_no_interval_collapses_for_want_of_events_or_leaves_its_range():
    silent = point(ALONE.replace(snr_db=-20, frames=100))
    assert silent["throughput_bps"] == 0 and silent["throughput_bps_high"] == pytest.approx(20 * -np.log(0.025) / 100)
    flawless = point(FADING.replace(snr_db=60, max_attempts=3))
    assert flawless["mean_latency_s_low"] == flawless["mean_latency_s"] == 1 < flawless["mean_latency_s_high"] < 1.02
    rows = by_seed(FADING.replace(snr_db=20, max_attempts=2, frames=50), 20)
    assert (rows["mean_latency_s"] > 1).any()
    assert rows["throughput_bps_high"].max() <= 20 and rows["mean_latency_s_low"].min() >= 1
    fixed = point(FADING)  # with one attempt, every packet takes one frame
    assert fixed["mean_latency_s_low"] == fixed["mean_latency_s_high"] == 1


def test_a_ratio_of_two_that_have_not_differed_yet_has_some_width():
    result = netsim.compare(FADING.replace(snr_db=50), FADING.replace(snr_db=60), "throughput_bps", workers=1)
    assert result["ratio_low"] < result["ratio"] == 1 < result["ratio_high"] < 1.02


class Spells:
    """The channel is good or hopeless, and changes about every tenth frame."""

    is_bad = None

    def __call__(self, scatter, powers, rng):
        self.is_bad = rng.random() < 0.5 if self.is_bad is None else self.is_bad ^ (rng.random() < 0.1)
        return np.full(scatter.shape, 1e-3 if self.is_bad else 1.0)


@pytest.mark.long
def test_a_single_run_allows_for_a_plug_in_with_memory():
    scenario = ALONE.replace({"channel.fading": Spells()})
    rows = pd.DataFrame(netsim.simulate(scenario.replace(seed=seed)).summary for seed in range(100))
    assert_covers(rows, "packet_error_rate", 0.5)
