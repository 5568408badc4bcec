"""The built-in protocols against their closed forms."""

import itertools

import networkx as nx
import numpy as np
import pytest
from helpers import FLAT, FLAT_RAYLEIGH, assert_mean, may_warn, q, simulate
from scipy.special import comb

ONE_USER = {"users": 1, "spreading_gain": 1, "detector": "rake"}


def batches(values, count=30):
    return [batch.mean() for batch in np.array_split(np.asarray(values, float), count)]


def best_of(branches, snr):
    """The BER of the best of that many Rayleigh branches."""
    return sum((-1) ** k * comb(branches, k) / 2 / np.sqrt(1 + k / snr) for k in range(branches + 1))


@pytest.mark.long
@pytest.mark.parametrize(("relays", "room"), [(1, 1), (2, 3)])
def test_max_link_meets_its_markov_chain(relays, room):
    states = list(itertools.product(range(room + 1), repeat=relays))
    moves = np.zeros((len(states), len(states)))
    for index, state in enumerate(states):
        for relay, step in itertools.product(range(relays), (1, -1)):
            if 0 <= state[relay] + step <= room:
                moves[index, states.index((*state[:relay], state[relay] + step, *state[relay + 1 :]))] = 1
    links = moves.sum(axis=1)  # a walk on a graph is at each state in proportion to its degree
    hop_ber = sum(n * best_of(int(n), 10**0.3 / 2) for n in links) / links.sum()

    protocol = {"name": "max-link", "buffer": room}
    run = simulate(
        **ONE_USER, relays=relays, protocol=protocol, channel=FLAT_RAYLEIGH, snr_db=3, packet_symbols=64, frames=8000
    )
    assert run.summary["bits"] / 64 == pytest.approx(4000, abs=relays * room)
    assert_mean(batches(run.decodes.query("node != 'd'")["bit_errors"] / 64), hop_ber)
    slots = (
        run.events.query("event in ['send', 'forward']").pivot(index="packet", columns="event", values="frame").dropna()
    )
    assert_mean(batches(slots["forward"] - slots["send"]) + np.array([1e-9, -1e-9] * 15), relays * room)
    assert run.buffers["packets"].max() == room and "d" not in set(run.links.query("tx == 's0'")["rx"])
    assert run.per_relay()["packets_forwarded"].sum() == len(slots)


@pytest.mark.long
def test_opportunistic_needs_the_expected_slots_for_a_packet():
    gains_db = {("s0", "d"): -3, ("s0", "r0"): -1, ("r0", "d"): 0}
    a, b, c = ((1 - q(np.sqrt(2 * 10 ** ((3 + gain) / 10)))) ** 20 for gain in gains_db.values())
    graph = nx.Graph([(*ends, {"gain_db": gain}) for ends, gain in gains_db.items()])
    keys = {"topology": graph, "channel": FLAT, "snr_db": 3, "packet_symbols": 20, "max_attempts": 1000}
    run = simulate(**ONE_USER, relays=1, protocol="opportunistic", frames=6000, **keys)
    assert_mean(run.packets.query("fate == 'delivered'")["attempts"], (1 + (1 - a) * b / c) / (1 - (1 - a) * (1 - b)))


def chain(hops):
    return nx.path_graph(["s0", *(f"r{relay}" for relay in range(hops - 1)), "d"])


@pytest.mark.parametrize("hops", [1, 2, 4])
def test_routed_meets_its_exact_rate(hops):
    run = simulate(
        **ONE_USER, relays=hops - 1, protocol="routed", topology=chain(hops), channel=FLAT, snr_db=6, frames=200
    )
    assert_mean(run.frames["bit_errors"] / 1000, (1 - (1 - 2 * q(np.sqrt(2 * 10**0.6 / hops))) ** hops) / 2)
    assert run.summary["duration_s"] == pytest.approx(200 * hops * 1000 / 3.84e6)
    assert (run.summary["energy_per_bit"], run.summary["relays_per_packet"]) == pytest.approx((1, hops - 1))


@may_warn("count only the bits that d heard")
def test_opportunistic_crosses_a_chain_and_counts_only_the_bits_that_were_heard():
    run = simulate(
        **ONE_USER, relays=3, protocol="opportunistic", topology=chain(4), channel=FLAT, max_attempts=9, frames=8
    )
    assert run.events.query("event in ['send', 'forward']")["node"].tolist() == ["s0", "r0", "r1", "r2"] * 2
    assert (run.summary["bits"], run.summary["bit_errors"], run.summary["packet_error_rate"]) == (2000, 0, 0.75)


@may_warn("count only the bits that d heard")
@pytest.mark.parametrize("protocol", ["routed", "max-link"])
def test_selective_passes_on_nothing_wrong(protocol):
    keys = {"topology": chain(2), "channel": FLAT, "snr_db": 6, "packet_symbols": 20, "frames": 1500}
    run = simulate(**ONE_USER, relays=1, protocol=protocol, forwarding="selective", **keys)
    assert run.per_relay()["wrong_bits_forwarded"].item() == 0 == run.blame()["blamed_errors"].item()
    assert_mean(run.packets.query("fate != 'pending'")["fate"] == "delivered", (1 - q(np.sqrt(10**0.6))) ** 40)


@may_warn("count only the bits that d heard")
def test_routes_avoid_a_relay_that_is_down_and_a_hop_waits_for_its_receiver():
    graph = nx.Graph(
        [("s0", "r0"), ("r0", "d"), ("s1", "r1"), ("r1", "r0"), ("s0", "r2", {"gain_db": -3}), ("r2", "d")]
    )
    keys = {
        "users": 2,
        "relays": 3,
        "protocol": "routed",
        "topology": graph,
        "channel": FLAT,
        "frames": 1,
        "snr_db": 30,
    }

    def senders(**more):
        return simulate(**keys, **more).links.groupby("phase")["tx"].agg(lambda tx: sorted(set(tx))).tolist()

    assert senders() == [["s0", "s1"], ["r0"], ["r1"], ["r0"]]
    assert senders(outages=[{"node": "r0"}]) == [["s0"], ["r2"]]
