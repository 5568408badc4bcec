"""Protocols that users write."""

import numpy as np
import pandas as pd
import pytest
from helpers import FLAT, SMALL, may_warn, small
from laws.own_parts import any_legal_protocol

import netsim
from netsim.log import recorder


def through_all(net):
    while True:
        packets = yield net.next_frame()
        yield net.slot({(p.source, p): 0.5 for p in packets}, [*net.relays, "d"])
        yield net.slot({(r, p): 0.5 / len(net.relays) for r in net.relays for p in packets}, ["d"])
        yield net.decide(packets)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {
            "traffic": {"name": "poisson", "rate_hz": 4000},
            "max_attempts": 2,
            "delays": {"ack_s": 1e-5, "processing_s": 1e-5},
        },
    ],
    ids=str,
)
def test_sending_through_all_relays_is_the_papers_scheme_with_all_selected(keys):
    own, built_in = (
        small(frames=30, protocol=through_all, **keys),
        small(frames=30, selector="all", power="per-phase", **keys),
    )
    for table in ("links", "decodes", "packets", "energy"):
        pd.testing.assert_frame_equal(getattr(own, table), getattr(built_in, table))
    assert own.summary["bit_errors"] > 0 and own.summary["mean_relays"] == 2


def test_a_protocols_table_and_measure_reach_folders_exports_reports_and_sweeps(cli, monkeypatch):
    monkeypatch.setattr(recorder, "ROWS_PER_CHUNK", 1000)
    scenario = netsim.load("threshold", frames=12, packet_symbols=32, sweep=None)
    netsim.simulate(scenario, "run")
    run = netsim.open_run("run")
    heard_well = run.decodes.query("node != 'd'").eval("good = sinr_db > 0").groupby("packet")["good"].sum()
    choices = run.table("choices")
    assert (
        list(choices) == ["frame", "time_s", "packet", "helpers"] and choices["helpers"].tolist() == heard_well.tolist()
    )
    pd.testing.assert_frame_equal(pd.read_parquet("run/choices"), choices)
    cli("export", "run")
    assert len(pd.read_csv("run/csv/choices.csv")) == 120 == 12 * len(run.frame(11)["choices"])
    with open(cli("report", "run").stdout.strip(), encoding="utf-8") as page:
        assert "Your table: choices" in page.read()
    assert not netsim.replay(run, 7, trust=True).differences
    for workers in (1, 2):
        assert netsim.sweep(scenario, workers=workers)["helpers"].item() == pytest.approx(heard_well.mean())


def test_a_table_may_gain_columns_and_go_from_whole_numbers_to_fractions(tmp_path, monkeypatch):
    def talkative(net):
        while True:
            yield net.next_frame()
            if net.frame != 2:
                net.log(
                    "notes",
                    table=net.frame / 2 if net.frame > 2 else net.frame,
                    **{"text": "=1"} if net.frame == 4 else {},
                )

    monkeypatch.setattr(recorder, "ROWS_PER_CHUNK", 1)
    small(tmp_path, protocol=talkative)
    notes = netsim.open_run(tmp_path).table("notes")
    assert notes["table"].tolist() == [0, 1, 1.5, 2, 2.5] and notes["text"].dropna().tolist() == ["=1"]
    assert notes["time_s"].tolist() == pytest.approx(notes["frame"] * 320 / 3.84e6)  # an empty frame lasts a slot


def test_the_bandit_settles_on_the_relay_that_stands_halfway():
    pulls = netsim.simulate(netsim.load("bandit", packet_symbols=100, snr_db=18)).table("pulls")
    assert (pulls.query("frame >= 300")["relay"] == "r1").mean() > 0.6


@may_warn("of delivered packets only")
def test_any_node_can_listen_and_send():
    def round_trip(net):
        while True:
            first, _ = yield net.next_frame()
            for sender, listener in (("s0", "s1"), ("s1", "r0"), ("r0", "r1"), ("r1", "d"), ("d", "r0")):
                heard = yield net.slot({(sender, first): 1}, [listener])
                assert heard.passed[listener, first] and heard.sinr_db[listener, first] >= 29.99
            yield net.decide([first])

    run = small(users=2, protocol=round_trip, snr_db=30, channel=FLAT, spreading_gain=1)
    assert (
        run.summary["packets_delivered"] == 6 and run.decodes.query("node == 'd'")["forwarders"].iloc[0] == "s1+r0+r1+d"
    )
    assert netsim.replay(run, 2).node("r0", phase=2).y.shape == (1, 40) and netsim.replay(run, 2).node(
        "r0"
    ).y.shape == (2, 40)


@may_warn("ebn0_db is too low")
def test_a_protocol_sees_reports_and_not_the_true_channel():
    def spy(net):
        while True:
            packets = yield net.next_frame()
            net.log("seen", tap=net.signatures("r0", "r1", packets)[0, 0].real, fields=" ".join(dir(packets[0])[-5:]))
            yield net.slot({("s0", packets[0]): 1}, ["r0"])
            yield net.slot({("r0", packets[0]): 1}, ["r1"])

    run = small(protocol=spy, codes=[[1]] * 3, spreading_gain=1, channel={"profile_db": [0], "estimation_error": 0.5})
    frame, seen = netsim.replay(run, 3), run.table("seen").iloc[3]
    assert seen["tap"] == frame.estimated_taps["r0", "r1"][0, 0].real != frame.taps["r0", "r1"][0, 0].real
    assert seen["fields"] == "attempts created_s number source user"


def after_a_frame(*steps):
    def protocol(net):
        packets = yield net.next_frame()
        for step in steps:
            yield step(net, packets[0])

    return protocol


def heard_by_r0(net, p):
    return net.slot({("s0", p): 1}, ["r0", "d"])


def looking_up_packet_numbers(net):
    yield net.next_frame()
    heard = yield net.slot({})
    heard.passed["d", [0, 1]]


def for_ever(step):
    def protocol(net):
        yield net.next_frame()
        while True:
            yield step(net)

    return protocol


@pytest.mark.parametrize(
    ("protocol", "message"),
    [
        (after_a_frame(lambda net, p: net.slot({("s0", p): 1}, ["s0"])), "s0 to send packet 0, while it listens"),
        (
            after_a_frame(heard_by_r0, lambda net, p: net.slot({("r0", p): 1}, ["r0"])),
            "r0 to send packet 0, while it listens",
        ),
        (
            after_a_frame(heard_by_r0, lambda net, p: net.slot({("r1", p): 1}, ["d"])),
            r"r1 to send packet 0, of which it has no copy.*test_own.py, line \d+",
        ),
        (
            after_a_frame(heard_by_r0, lambda net, p: net.next_frame(), lambda net, p: net.slot({("r0", p): 1})),
            "frame 1: .*r0 to send packet 0, of which",
        ),
        (
            after_a_frame(heard_by_r0, lambda net, p: net.hand_over(p, "r0") or heard_by_r0(net, p)),
            "s0 to send packet 0, of which",
        ),
        (after_a_frame(lambda net, p: net.keep("r0", p)), "r0 to keep packet 0, of which it has no copy"),
        (
            after_a_frame(lambda net, p: net.slot({("s0", p): -1})),
            "s0 to send packet 0 with the energy -1, which is negative",
        ),
        (after_a_frame(lambda net, p: net.slot([np.nan], packets=[p])), "s0 to send packet 0 with the energy nan"),
        (after_a_frame(lambda net, p: net.decide([p]), heard_by_r0), "s0 to send packet 0, which is finished"),
        (after_a_frame(lambda net, p: net.decide([p, p])), "packet 0 twice"),
        (after_a_frame(lambda net, p: net.slot({}, ["r7"])), "the node 'r7'; nodes are s0 to s2, r0 to r1, d"),
        (after_a_frame(lambda net, p: net.slot({"s0": 1})), "sends are a dict from"),
        (after_a_frame(lambda net, p: [heard_by_r0(net, p), net.decide([p])][1]), "without yielding"),
        (after_a_frame(lambda net, p: list(net.next_frame())), r"without yielding it.*test_own.py, line \d+"),
        (after_a_frame(lambda net, p: net.decide([p])[p]), "without yielding it"),
        (looking_up_packet_numbers, r"looked up \('d', \[0, 1\]\) in what was heard"),
        (after_a_frame(lambda net, p: 5), "yielded 5"),
        (after_a_frame(lambda net, p: 1 / 0), "raised ZeroDivisionError"),
        (after_a_frame(lambda net, p: net.log("links", a=1)), "name is taken"),
        (after_a_frame(lambda net, p: net.log("../up", a=1)), "a table's name is"),
        (after_a_frame(lambda net, p: net.log("t", a=1) or net.log("t", a="x")), "has held numbers"),
        (after_a_frame(lambda net, p: net.measure("ber", 1)), "no scenario key or summary column"),
        (after_a_frame(lambda net, p: net.measure("mine", np.inf)), "one finite number"),
        (after_a_frame(lambda net, p: net.measure("mine", 10**400)), "one finite number"),
        (after_a_frame(), "ended"),
        (for_ever(lambda net: net.decide([])), "never lets time pass"),
        (for_ever(lambda net: net.slot({})), "slots in one frame"),
        (lambda net: None, "not a generator function"),
        (lambda net: (yield net.slot({})), "before its first"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_says_what_and_where(protocol, message):
    with pytest.raises(netsim.PluginError, match=message) as caught:
        small(protocol=protocol)
    assert str(caught.value).startswith("frame ")


def test_a_function_as_forwarding_points_to_protocols():
    with pytest.raises(netsim.InputError, match="forwarding: .*as `protocol`"):
        netsim.Scenario(forwarding=through_all)
    with pytest.raises(netsim.InputError, match="forwarding: amplify needs two phases"):
        netsim.Scenario(forwarding="amplify", protocol="routed")


def test_other_plugins_see_more_and_can_speak():
    def selector(direct, to_relays, from_relays, noise_var, battery, queued, acks, users, frame, log, measure):
        log("seen", at=frame, battery=battery[0], queued=queued.sum(), acked=sum(acks.values()), users=len(users))
        measure("charge", battery[0])
        return [0]

    def detector(y, H, noise_var, node, time_s, rng, log, users=None, frame=-1):
        log("calls", node=node, now=time_s, draw=rng.random(), first=users[0], own_default=frame)
        return np.where((H.conj().T @ y).real < 0, -1, 1)

    def fading(scatter, powers, links):
        return scatter * [[[0.0 if link == ("sources", "r1") else 1.0]] for link in links]

    run = small(selector=selector, detector=detector, battery_energy=1000, channel={"fading": fading}, snr_db=15)
    seen, calls = run.table("seen"), run.table("calls")
    assert seen["battery"].tolist() == [1000 - 60 * frame for frame in range(6)] and run.summary["charge"] == 850
    assert seen["acked"].tolist() == [0, *run.frames["delivered"][:-1]] and (seen["at"] == seen["frame"]).all()
    assert set(seen["queued"]) == set(seen["users"]) == {3}
    assert calls["node"].tolist() == ["r0", "d"] * 6 and calls["now"].equals(calls["time_s"])
    assert calls["draw"].nunique() == 12 and set(calls["own_default"]) == {-1}
    with pytest.raises(netsim.PluginError, match="'batery'.*it can ask for usable, score, decoded, battery"):
        small(selector=lambda direct, to_relays, from_relays, noise_var, batery: [0])


@may_warn("error floor", "ebn0_db is too low")
@pytest.mark.parametrize("protocol", ["max-link", "opportunistic", "routed", any_legal_protocol])
def test_every_frame_can_be_shown_and_drawn(cli, protocol):
    netsim.simulate(netsim.Scenario(**SMALL, protocol=protocol, max_attempts=2, topology="random"), "run")
    assert "BER" in cli("show", "run").stdout
    for frame in range(6):
        assert f"Frame {frame}" in cli("show", "run", f"--frame={frame}").stdout
