"""Checks, rounds and combining in the whole network."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import FLAT, SMALL, assert_ber, assert_mean, may_warn, q, simulate, small

import netsim

ALONE = {"users": 1, "relays": 0, "spreading_gain": 1, "channel": FLAT, "detector": "rake"}


def signs_only(y, H, noise_var, soft):
    return netsim.detect("gl-sic", y, H, noise_var).real


# From a separate implementation, with standard errors of up to 7%: packet error rates after 1 and 3 rounds.
@pytest.mark.long
@pytest.mark.parametrize(
    ("detector", "users", "after_one_round", "after_three_rounds"),
    [
        (signs_only, 10, 0.71, 0.021),
        ("gl-sic", 10, 0.076, 0.021),
        ("mmse-pic", 10, 0.098, 0.021),
        ("ep", 10, 0.065, 0.020),
        ("gl-sic", 20, 0.099, 0.003),
        ("mmse-pic", 20, 0.145, 0.003),
        ("ep", 20, 0.055, 0.003),
    ],
)
def test_coded_multiuser_error_rates_agree_with_a_separate_implementation(
    detector, users, after_one_round, after_three_rounds
):
    run = simulate(users=users, relays=0, snr_db=users / 10, coding="convolutional", detector=detector, frames=500)
    assert run.summary["payload_bits"] == 494
    decodes = run.decodes
    needed_more_rounds = (decodes["rounds"] > 1).groupby(decodes["frame"]).mean()
    assert_mean(needed_more_rounds, after_one_round, 0.05 * after_one_round)
    lost = (~decodes["passed"]).sum()
    expected = 500 * users * after_three_rounds
    assert abs(lost - expected) < 4 * np.hypot(np.sqrt(expected), 0.07 * expected)


@pytest.mark.long
def test_the_bundled_scheme_loses_under_one_packet_in_a_hundred():
    summary = netsim.simulate(netsim.load("coded", frames=600)).summary
    limit = netsim.theory.outage_probability(5.2, diversity=[1, 10**-0.3, 10**-0.6], relays=6, source=0.7)
    assert limit < summary["loss_rate"] < 0.01 and summary["payload_bits"] == 1000 and summary["ebn0_db"] <= 5.2


def test_the_outage_limit_matches_drawn_channels():
    rng = np.random.default_rng(0)
    snrs = np.logspace(-3, 2, 200)
    noise = rng.standard_normal(100_000)
    # The bits that a QPSK symbol can carry at each of these SNRs.
    bits = [2 - 2 * np.logaddexp(0, -2 * s - 2 * np.sqrt(s) * noise).mean() / np.log(2) for s in snrs]
    gains = rng.exponential(size=(5, 100_000, 2)) @ [0.75, 0.25] * 10**0.3
    direct = np.interp(0.7 * gains[0], snrs, bits)
    first_hops = np.interp(0.7 * gains[1:3], snrs, bits)
    second_hops = np.interp(0.3 * gains[3:], snrs, bits)
    relayed = np.where(first_hops >= 1, second_hops, 0).max(axis=0)  # by the best relay that could decode
    exact = netsim.theory.outage_probability(3, diversity=[3, 1], relays=2, source=0.7)
    assert_mean(direct + relayed < 1, exact, 0.01 * exact)


def twice(net):
    while True:
        for _ in range(2):
            packets = yield net.next_frame()
            yield net.slot({("s0", packets[0]): 1}, ["d"])
        yield net.decide(packets)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_two_chase_copies_double_the_snr(modulation):
    per_bit = 1 if modulation == "bpsk" else 0.5
    for combining, copies in (("none", 1), ("chase", 2)):
        run = simulate(**ALONE, protocol=twice, combining=combining, snr_db=0, modulation=modulation, frames=201)
        assert_mean(run.decodes["bit_errors"] / run.scenario.packet_bits, q(np.sqrt(2 * copies * per_bit)))
        np.testing.assert_allclose(run.decodes["sinr_db"], 10 * np.log10(copies), atol=1e-9)


def test_retries_add_up_under_the_papers_protocol_and_a_first_attempt_is_as_without_combining():
    plain = small(max_attempts=3, snr_db=0, combining="none", frames=30)
    chase = small(max_attempts=3, snr_db=0, combining="chase", frames=30)
    assert plain.frames["bit_errors"][0] == chase.frames["bit_errors"][0]
    third = simulate(**ALONE, max_attempts=3, snr_db=-3, combining="chase", frames=300).packets
    assert_mean(third["bit_errors"] / 1000, q(np.sqrt(2 * 3 * 10**-0.3)))


@pytest.mark.long
def test_noise_passes_crc8_once_in_256_and_is_told_of(cli):
    run = simulate(
        "run",
        **{**ALONE, "users": 64, "spreading_gain": 64},
        codes="walsh",
        snr_db=-60,
        check="crc8",
        packet_symbols=40,
        frames=500,
    )
    assert_mean(run.packets["fate"] == "undetected", 1 / 256)
    assert run.summary["packets_undetected"] == run.decodes["passed"].sum() and run.summary["throughput_bps"] == 0
    frame = run.packets.query("fate == 'undetected'")["last_frame"].iloc[0]
    told = cli("show", "run", f"--frame={frame}").stdout
    assert "slipped through" in told and "failed crc8" in told


def test_a_crc_alone_costs_payload_and_changes_no_error_rate():
    run = simulate(**ALONE, snr_db=3, check="crc24", modulation="16qam", frames=50)
    assert run.summary["payload_bits"] == 3976
    assert_ber(run, netsim.theory.awgn_ber(3, "16qam"))


@pytest.mark.parametrize("coding", ["convolutional", "turbo", "ldpc"])
def test_new_parity_beats_repeating(coding):
    """At rate 0.8 one try has no chance, and two chase copies have 1 dB."""
    keys = {**ALONE, "coding": {"name": coding, "rate": 0.8}, "max_attempts": 2, "snr_db": -2, "frames": 200}
    lost = {rule: simulate(**keys, combining=rule).summary["loss_rate"] for rule in ("none", "chase", "redundancy")}
    assert lost["none"] == 1 and lost["redundancy"] < 0.6 * lost["chase"]


@may_warn("no link or relay joins s2", "count only the bits that d heard")
@pytest.mark.parametrize("protocol", ["two-phase", "max-link", "opportunistic", "routed"])
@pytest.mark.parametrize(("coding", "modulation"), [("ldpc", "16qam"), ("turbo", "qpsk"), ("convolutional", "bpsk")])
def test_at_60_db_everything_that_is_heard_arrives(protocol, coding, modulation):
    graph = nx.Graph([("s0", "r0"), ("s1", "r0"), ("r0", "d")])
    graph.add_node("s2")
    keys = {"coding": coding, "modulation": modulation, "check": "crc16", "combining": "redundancy", "max_attempts": 3}
    run = small(
        **keys, relays=1, topology=graph, protocol=protocol, snr_db=60, detector="ep", packet_symbols=100, frames=8
    )
    fates = run.packets.query("fate != 'pending'").groupby("user")["fate"].agg(set).to_dict()
    assert fates.pop(2, {"corrupted"}) == {"corrupted"} and fates == {0: {"delivered"}, 1: {"delivered"}}


def test_the_log_and_a_replay_tell_of_each_round():
    run = netsim.simulate(netsim.load("coded", frames=3, snr_db=2))
    frame = netsim.replay(run, 2)
    rows = run.frame(2)["decodes"]
    for name, node in frame.nodes.items():
        logged = rows[rows["node"] == name].set_index("packet")
        tried = np.concatenate([decoding_round.packets for decoding_round in node.rounds])
        assert logged["rounds"].to_dict() == pd.Series(tried).value_counts().to_dict()
        raw = pd.Series(0, logged.index)
        for system in (node, *node.apart):
            wrong = (np.sign(system.decisions.view(float)) != np.sign(system.symbols.view(float))).sum(axis=1)
            for packet, count in zip(system.packets, wrong, strict=True):  # a packet has a row for each stretch
                raw[packet] += count
        assert raw.equals(logged["raw_bit_errors"].rename(None))
        last = node.rounds[-1]
        assert (last.bits != frame.bits[last.users]).sum(axis=1).tolist() == logged["bit_errors"][last.packets].tolist()
    relay = frame.nodes["r0"]
    expected = netsim.detect("ep", relay.y, relay.H, run.scenario.noise_var, "qpsk", soft=True)
    np.testing.assert_allclose(relay.rounds[0].llrs, expected, atol=1e-3)
    assert len(relay.rounds) == 3
    all_read_on = netsim.simulate(netsim.load("coded", frames=1, users=2, snr_db=12))
    assert len(netsim.replay(all_read_on, 0).nodes["d"].apart) == 1


class Repetition:
    def encode(self, bits, n):
        return np.tile(bits, n // bits.shape[1])

    def decode(self, llrs, k):
        return llrs.reshape(len(llrs), -1, k).sum(axis=1) < 0


def test_a_code_of_your_own(tmp_path):
    run = simulate(tmp_path, **ALONE, coding={"name": Repetition(), "rate": 0.25}, snr_db=-4, frames=200)
    assert run.summary["ebn0_db"] == pytest.approx(-4 + 10 * np.log10(4))
    assert_ber(run, q(np.sqrt(2 * 4 * 10**-0.4)))
    assert not netsim.replay(tmp_path, 3, trust=True).differences
    scenario = netsim.Scenario(**SMALL, coding=Repetition)
    assert netsim.sweep(scenario, workers=2)["bit_errors"].item() == netsim.simulate(scenario).summary["bit_errors"]
    with pytest.raises(netsim.PluginError, match="is not a code"):
        small(coding=twice)


def test_the_sources_share_is_an_option():
    links = small(power={"name": "per-phase", "source": 0.7}, selector="all").links
    assert links.groupby("phase")["energy"].agg(lambda e: set(e.round(12))).tolist() == [{0.7}, {0.15}]
