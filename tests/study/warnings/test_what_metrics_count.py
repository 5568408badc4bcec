"""Each metric is over the packets that the manual names, and says so when those left out could change the picture."""

import numpy as np
import pytest
from helpers import ALONE, FLAT_RAYLEIGH, SMALL, collected_warnings, graph, point, poisson, q, warns_of

import netsim

PROTOCOLS = ("two-phase", "max-link", "opportunistic", "routed")
CHAIN = ALONE.replace(relays=1, snr_db=13, forwarding="selective", topology=graph(("s0", "r0", -10), ("r0", "d", 0)))


def thrice(net):
    while True:
        (packet,) = yield net.next_frame()
        for _ in range(3):
            yield net.slot({("s0", packet): 1}, ["d"])
        yield net.decide([packet])


@pytest.mark.parametrize("run", [lambda scenario: netsim.simulate(scenario).summary, point])
def test_a_packet_counts_once_in_ebn0_however_often_it_is_sent(run):
    hopeless = run(ALONE.replace(snr_db=-30, packet_symbols=100, max_attempts=4, frames=40))
    assert hopeless["ebn0_db"] == pytest.approx(-30 + 10 * np.log10(4))
    assert hopeless["energy_per_bit"] == pytest.approx(1)
    assert run(ALONE.replace(protocol=thrice, snr_db=20, frames=10))["ebn0_db"] == pytest.approx(20 + 10 * np.log10(3))


def test_ebn0_is_right_after_a_warm_up_and_warns_where_a_short_run_leaves_packets_under_way():
    """Every packet takes four attempts."""
    hopeless = ALONE.replace(snr_db=-30, packet_symbols=100, max_attempts=4)
    assert point(hopeless.replace(warmup_frames=6, frames=8))["ebn0_db"] == pytest.approx(-30 + 10 * np.log10(4))
    with warns_of("ebn0_db is too low: 3 of the 6 packets"):
        point(hopeless.replace(frames=5), replications=3)


def test_harq_does_not_beat_shannons_limit():
    keys = {"modulation": "qpsk", "coding": "ldpc", "check": "crc16", "combining": "redundancy", "max_attempts": 12}
    row = point(ALONE.replace(snr_db=-8, packet_symbols=1000, frames=100, **keys))
    assert row["loss_rate"] == 0 and -1.59 < row["ebn0_db"] < 1.5


@pytest.mark.parametrize("protocol", ["two-phase", "routed", "max-link"])
def test_protocols_that_do_the_same_have_one_ebn0(protocol):
    """The source spends a half on every packet, and the relay a half on the share p that reaches it intact."""
    p = (1 - q(np.sqrt(10**0.3))) ** 20
    expected_warnings = [] if protocol == "two-phase" else ["count only the bits that d heard"]
    with warns_of(*expected_warnings):
        row = point(CHAIN.replace(protocol=protocol, frames=1000))
    spread_db = 4.35 * np.sqrt(p * (1 - p) / row["packets_created"]) / (1 + p)
    assert row["ebn0_db"] == pytest.approx(13 + 10 * np.log10((1 + p) / 2), abs=4 * spread_db)


@pytest.mark.parametrize("warmup_frames", [0, 7])
@pytest.mark.parametrize("traffic", ["saturated", poisson(5000)], ids=["saturated", "queued"])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_summary_key_is_what_the_tables_add_up_to(protocol, traffic, warmup_frames):
    keys = {**SMALL, "frames": 40, "snr_db": 7, "channel": FLAT_RAYLEIGH, "warmup_frames": warmup_frames}
    links = graph(
        *[(f"s{user}", relay, 3) for user in range(3) for relay in ("r0", "r1")], ("r0", "d", 3), ("r1", "d", 3)
    )
    keys |= {"protocol": protocol, "traffic": traffic, "queue_packets": 3, "max_attempts": 3, "topology": links}
    with collected_warnings():
        run = netsim.simulate(netsim.Scenario(**keys, forwarding="selective"))
    events = run.events
    packets = run.packets
    frames = run.frames
    heard = run.decodes.query("node == 'd'")
    delivered = packets.query("fate == 'delivered'")
    attempts = events["event"].isin(["ack", "nack"]).sum()
    sent = set(events.query("event == 'send'")["packet"])
    if warmup_frames:  # a packet counts where it is first sent
        with collected_warnings():
            warm_up = netsim.simulate(run.scenario.replace(warmup_frames=0, frames=warmup_frames))
        sent -= set(warm_up.events.query("event == 'send'")["packet"])
    energy = run.energy["energy"].sum()
    duration_s = frames["end_s"].iloc[-1] - frames["start_s"].iloc[0]
    busy = frames.query("active_users > 0")
    expected = {
        "ber": heard["bit_errors"].sum() / (40 * len(heard)),
        "packet_error_rate": 1 - len(delivered) / attempts,
        "loss_rate": 1 - len(delivered) / (packets["fate"] != "pending").sum(),
        "throughput_bps": 40 * len(delivered) / duration_s,
        "mean_latency_s": (delivered["finished_s"] - delivered["created_s"]).mean(),
        "mean_relays": busy["relays"].str.count("r").mean(),
        "energy_per_bit": energy / (40 * len(heard)),
        "energy_per_delivered_bit": energy / (40 * len(delivered)),
        "ebn0_db": 7 + 10 * np.log10(energy / (40 * len(sent))),
        "duration_s": duration_s,
        "packets_created": len(packets),
    }
    assert {key: run.summary[key] for key in expected} == pytest.approx(expected)


def test_a_ber_that_leaves_out_lost_packets_says_so_at_every_entry_point(tmp_path):
    routed = CHAIN.replace(protocol="routed", frames=60)
    ways = [
        lambda: netsim.simulate(routed, tmp_path / "run"),
        lambda: netsim.open_run(tmp_path / "run"),
        lambda: netsim.sweep(routed, {"snr_db": [12, 13]}, workers=1, out=tmp_path / "sweep"),
        lambda: netsim.open_sweep(tmp_path / "sweep"),
        lambda: netsim.merge([tmp_path / "sweep"], tmp_path / "merged"),
        lambda: netsim.compare(0, 1, sweep=tmp_path / "sweep"),
        lambda: netsim.compare(routed, routed.replace(snr_db=12), replications=2, workers=1),
        lambda: netsim.find(routed, "snr_db", (10, 20), metric="loss_rate", target=0.5, precision=2, workers=1),
    ]
    for way in ways:
        with warns_of(r"count only the bits that d heard, which leaves out \d+ of"):
            way()
    assert netsim.simulate(routed.replace(snr_db=25)).summary["ber"] == 0  # with nothing left out it is quiet


def test_a_latency_warns_where_the_lost_packets_had_taken_longer():
    """A packet passes with the chance 0.1, so those that are lost after 8 attempts are 43% of all."""
    retrying = ALONE.replace(snr_db=-1.3, max_attempts=8, frames=600)
    with warns_of("of delivered packets only. They leave out"):
        netsim.simulate(retrying)
    # With one attempt, a lost packet takes as long as a delivered one, so there is no warning.
    assert netsim.simulate(retrying.replace(max_attempts=1)).summary["loss_rate"] > 0.8
    with warns_of(r"leave out the [56]\d% that full queues dropped"):
        netsim.simulate(ALONE.replace(traffic=poisson(2.5), queue_packets=3))


def favouring_s0(net):
    while True:
        packets = yield net.next_frame()
        served = packets if net.frame < 10 else packets[:1]
        yield net.slot({(p.source, p): 1 for p in served}, ["d"])
        yield net.decide(served)


@pytest.mark.parametrize(
    ("keys", "also"),
    [
        (
            {"relays": 1, "protocol": "max-link", "topology": graph(("s0", "r0", 0), ("r0", "d", 0), ("s1", "d", 0))},
            "s1 is cut off: every way from there to d has a link that max-link does not use",
        ),
        ({"protocol": favouring_s0}, None),
        ({"max_attempts": 1000, "topology": graph(("s0", "d", 0), ("s1", "d", -19)), "snr_db": 10}, None),
    ],
    ids=["cut off", "neglected", "hopeless"],
)
@pytest.mark.parametrize("run", [netsim.simulate, point])
def test_a_user_who_is_not_served_is_named(run, keys, also):
    with collected_warnings() as texts:
        run(ALONE.replace(users=2, spreading_gain=2, codes="walsh", packet_symbols=100, frames=60, **keys))
    assert sum("a packet of s1 was waiting" in text for text in texts) == 1
    assert also is None or also in texts


def test_per_packet_leaves_out_copies_from_before_the_last_attempt():
    links = graph(("s0", "r0", 0), ("r0", "d", 0))
    with collected_warnings():
        run = netsim.simulate(CHAIN.replace(protocol="routed", max_attempts=2, snr_db=5, topology=links))
    table = run.per_packet().query("fate == 'corrupted'")
    heard_earlier = table["packet"].isin(run.decodes.query("node == 'd'")["packet"]) & table["bit_errors"].isna()
    assert heard_earlier.any() and table["sinr_db"][heard_earlier].isna().all()
    assert table["sinr_db"][table["bit_errors"].notna()].notna().all()
