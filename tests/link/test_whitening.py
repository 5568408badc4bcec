"""LLRs that allow for errors in the channel estimate, and the rules for when a slot carries new parity."""

import numpy as np
import pytest
from helpers import ALONE, FLAT, FLAT_RAYLEIGH, graph, may_warn, small

import netsim


def plain_signatures(frame, taps):
    return np.array([np.convolve(frame.codes[:, k], taps[f"s{k}", "d"]) for k in range(len(frame.users))]).T


@pytest.mark.parametrize("detector", ["ep", "mmse", "rake", "gl-sic"])
@pytest.mark.parametrize("keys", [{"channel.estimation_error": 0.1}, {"pilots": 2}], ids=str)
def test_the_estimates_error_adds_to_the_noise_in_an_llr(detector, keys):
    """One flat tap of variance 1. Its linear MMSE estimate from T pilots of energy e is off by 1 / (1 + T e / σ²)."""
    scenario = ALONE.replace(coding="convolutional", detector=detector, channel=FLAT_RAYLEIGH, snr_db=7, frames=1)
    run = netsim.simulate(scenario.replace(keys))
    node = netsim.replay(run, 0).nodes["d"]
    noise_var = scenario.noise_var
    energy = 20 / 22  # 20 symbols share their energy with 2 pilots
    error = energy / (1 + 2 * energy / noise_var) if "pilots" in keys else 0.1
    estimate = node.H.item() * np.abs(node.windows[0, 0] / node.y[0, 0])  # as it was before any whitening
    expected = 4 * np.conj(estimate) * node.windows[0]
    np.testing.assert_allclose(node.rounds[0].llrs[0], expected.real / (noise_var + error), rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("detector", ["sic", "pic", "gl-sic"])
def test_no_llr_is_surer_than_the_estimates_error_allows_when_the_noise_is_gone(detector):
    channel = {**FLAT_RAYLEIGH, "estimation_error": 0.1}
    run = netsim.simulate(
        ALONE.replace(coding="convolutional", detector=detector, channel=channel, snr_db=60, frames=8)
    )
    for frame in range(8):
        node = netsim.replay(run, frame).nodes["d"]
        estimate = node.H.item() * np.abs(node.windows[0, 0] / node.y[0, 0])
        surest = np.abs((4 * np.conj(estimate) * node.windows[0]).real) / 0.1
        assert (np.abs(node.rounds[0].llrs[0]) <= surest).all()


def test_a_remainder_far_above_the_noise_takes_its_place_but_is_at_least_the_median():
    """A real remainder r stands for a complex variance of 2 r², and an LLR is 4 y over the variance."""
    y = 1 + np.array([0.001, 0.1, 0.2, 0.3, 0.4])
    variances = 2 * np.array([0.2, 0.2, 0.2, 0.3, 0.4]) ** 2
    np.testing.assert_allclose(netsim.detect("sic", [y], [[1]], 1e-6, soft=True), [4 * y / variances], rtol=1e-4)


def test_llrs_under_multipath_are_those_of_the_plain_covariance():
    channel = {"fading": "rayleigh", "estimation_error": 0.2}
    run = small(relays=0, coding="ldpc", detector="mmse-pic", channel=channel, snr_db=20, frames=1)
    frame = netsim.replay(run, 0)
    H = plain_signatures(frame, frame.estimated_taps)
    powers = 10 ** (np.array([0, -3, -6]) / 10)
    covariance = run.scenario.noise_var * np.eye(len(H))
    for code in frame.codes.T:
        for tap in np.diag(np.sqrt(0.2 * powers / powers.sum())):
            covariance += np.outer(np.convolve(code, tap), np.convolve(code, tap))
    white = np.linalg.inv(np.linalg.cholesky(covariance))
    expected = netsim.detect("mmse-pic", white @ frame.nodes["d"].windows, white @ H, 1.0, soft=True)
    np.testing.assert_allclose(frame.nodes["d"].rounds[0].llrs, expected, rtol=1e-3, atol=1e-3)


@may_warn("ebn0_db is too low")
def test_a_users_detector_still_gets_the_noise_variance_and_uncoded_decisions_stay():
    given = set()

    def own(y, H, noise_var, soft):
        given.add(noise_var)
        return netsim.detect("mmse", y, H, noise_var, soft=soft)

    small(detector=own, coding="ldpc", pilots=2, snr_db=10)
    assert given == {0.1}
    for detector in ("mmse", "gl-sic"):
        keys = {"detector": detector, "max_attempts": 2, "frames": 1, "channel": {"estimation_error": 0.3}}
        plain = small(**keys, combining="none").decodes
        chase = small(**keys, combining="chase").decodes
        assert plain[["bit_errors", "sinr_db"]].equals(chase[["bit_errors", "sinr_db"]])


@may_warn("error floor")
@pytest.mark.parametrize(
    "keys",
    [
        {"users": 12, "channel.estimation_error": 0.1},
        {"users": 12, "spreading_gain": 16, "channel.estimation_error": 0.1, "receiver.rounds": 1},
        {"detector": "mmse-pic", "channel.max_delay_chips": 7, "receiver.rounds": 1, "receiver.passes": 0},
        {"users": 5, "channel.max_delay_chips": 7, "receiver.rounds": 1, "receiver.passes": 0},
        {"modulation": "16qam"},
        {"detector": "pic"},
        {"users": 11, "detector": "mmse", "channel.max_delay_chips": 7},
    ],
    ids=str,
)
def test_losses_level_off_as_the_noise_vanishes(keys):
    """Of two equal Poisson counts, the difference has the variance of their sum."""
    scenario = netsim.Scenario(
        users=8, relays=0, spreading_gain=8, modulation="qpsk", coding="ldpc", packet_symbols=100
    )
    scenario = scenario.replace({"channel.fading": "rayleigh", "frames": 15, **keys})
    lost = netsim.sweep(scenario, {"snr_db": [20, 100]}, workers=1)["packets_corrupted"]
    at_20_db, at_100_db = lost
    assert at_100_db - at_20_db <= 4 * np.sqrt(lost.sum())


def test_a_users_llrs_may_be_infinite_but_not_unsigned():
    def certain(y, H, noise_var, soft):
        return np.inf * netsim.detect("mmse", y, H, noise_var).real

    def wrapped(y, H, noise_var, soft):
        return 1 - 2 * (netsim.detect("mmse", y, H, noise_var).real < 0).astype(np.uint8)

    assert small(detector=certain, coding="turbo", snr_db=40).summary["loss_rate"] == 0
    with pytest.raises(netsim.PluginError, match="unsigned LLRs"):
        small(detector=wrapped, coding="turbo")


HARQ = ALONE.replace(modulation="qpsk", coding="ldpc", packet_symbols=200, combining="redundancy", frames=3)


@pytest.mark.parametrize("gain_db", [-100, -25])
def test_a_faint_direct_link_does_not_cost_a_perfect_relays_packets(gain_db):
    topology = graph(("s0", "r0", 0), ("r0", "d", 0), ("s0", "d", gain_db))
    assert netsim.simulate(HARQ.replace(relays=1, topology=topology, snr_db=15)).summary["loss_rate"] == 0


@may_warn("ebn0_db is too low")
@pytest.mark.parametrize(("snr_db", "repeats"), [(-4.0, 0), (-4.6, 1), (-7.6, 2)])
def test_the_start_is_repeated_until_its_capacity_is_45_percent_of_the_message(snr_db, repeats):
    """A bit a symbol: log₂(1 + SNR) = 0.45 at −4.37 dB, which two copies reach from −7.38 dB each."""
    run = netsim.simulate(HARQ.replace(snr_db=snr_db, max_attempts=9, frames=4, channel=FLAT))
    sent = [netsim.replay(run, frame).nodes["d"].symbols for frame in range(repeats + 2)]
    assert [np.array_equal(symbols, sent[0]) for symbols in sent[1:]] == [True] * repeats + [False]


def test_users_who_share_a_code_get_a_repeat_which_tells_them_apart():
    crowded = HARQ.replace(users=2, relays=1, relay_antennas=3, snr_db=40, detector="mmse", channel=FLAT_RAYLEIGH)
    crowded = crowded.replace({"receiver.rounds": 1, "coding.rate": 0.85, "frames": 20})
    assert netsim.simulate(crowded).summary["loss_rate"] == 0


def test_nobody_gets_new_parity_where_there_are_more_packets_than_samples():
    """s0 is 20 dB above s1, and so has most of its SNR to itself."""
    topology = graph(("s0", "d", 0), ("s1", "d", -20), ("s0", "r0", 0), ("s1", "r0", 0), ("r0", "d", 0))
    keys = {"users": 2, "relays": 1, "relay_antennas": 3, "topology": topology, "snr_db": 12, "channel": FLAT_RAYLEIGH}
    run = netsim.simulate(HARQ.replace(keys))
    for frame in range(3):
        node = netsim.replay(run, frame).nodes["d"]
        assert node.users.tolist() == [0, 1] and not node.apart


def test_a_relay_whose_copy_failed_its_check_repeats_the_start():
    topology = graph(("s0", "r0", -15), ("r0", "d", 0), ("s0", "d", 0))
    run = netsim.simulate(HARQ.replace(relays=1, topology=topology, snr_db=12))
    assert not run.decodes.query("node == 'r0'")["passed"].any()
    assert netsim.replay(run, 0).nodes["d"].apart == []


def help_a_partner(net):
    while True:
        first, second = yield net.next_frame()
        yield net.slot({("s0", first): 1}, ["s1"])
        yield net.slot({("s1", first): 1, ("s1", second): 1}, ["d", "r0"])
        yield net.decide([first, second])


@pytest.mark.parametrize("more", [{}, {"doppler_hz": 0.1, "max_delay_chips": 3, "estimation_error": 0.1}], ids=str)
def test_under_shared_taps_a_source_has_one_channel_whosever_packet_it_sends(more):
    channel = {**FLAT_RAYLEIGH, "relay_link": "shared", **more}
    run = netsim.simulate(
        ALONE.replace(users=2, relays=1, antennas=2, frames=5, protocol=help_a_partner, channel=channel)
    )
    snrs = run.links.query("tx == 's1'").pivot(index=["frame", "rx"], columns="user", values="snr_db")
    np.testing.assert_allclose(snrs[0], snrs[1])
    assert snrs[0].nunique() == 10


def six_packets_at_once(net):
    taken = []
    while True:
        (packet,) = yield net.next_frame()
        yield net.slot({("s0", packet): 1}, ["r0"])
        net.hand_over(packet, "r0")
        taken.append(packet)
        if len(taken) == 6:
            yield net.slot({("r0", held): 1 for held in taken}, ["d"])
            yield net.decide(taken)
            taken = []


@pytest.mark.parametrize(("name", "option"), [("gl-sic", "group"), ("gl-pic", "reexamine")])
def test_more_streams_than_users_get_no_more_lists_than_the_limit(name, option):
    """16⁴ lists are allowed, and 16⁶ would take minutes."""
    scenario = ALONE.replace(relays=1, modulation="16qam", packet_symbols=2, frames=6, protocol=six_packets_at_once)
    at_the_limit = netsim.simulate(scenario.replace(detector={"name": name, option: 4}))
    over_the_limit = netsim.simulate(scenario.replace(detector={"name": name, option: 6}))
    assert at_the_limit.decodes.equals(over_the_limit.decodes)
    assert at_the_limit.summary["bits"] == 6 * 8
