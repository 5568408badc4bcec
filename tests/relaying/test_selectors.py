"""Each selector against a plain version of its rule, on signatures rebuilt from a replay's codes and taps."""

import itertools

import numpy as np
import pytest
from helpers import FLAT, assert_mean, simulate, small

import netsim

RELAYS = ["r0", "r1", "r2", "r3"]


class Plain:
    """The score and the selectors' rules for one replayed frame, written as in the manual."""

    def __init__(self, frame, power, noise_var):
        users = range(len(frame.users))
        self.power = power
        self.noise_var = noise_var
        self.direct = np.array([np.convolve(frame.codes[:, k], frame.taps[f"s{k}", "d"]) for k in users]).T
        self.relayed = {
            r: np.array([np.convolve(frame.codes[:, k], frame.taps[r, "d"][:, k]) for k in users]).T for r in RELAYS
        }

    def stacked(self, relays):
        m = len(relays)
        if self.power == "per-link":
            source_energy = 1 / (m + 1)
            relay_energy = 1 / (m + 1)
        else:
            source_energy = 1 / 2
            relay_energy = 1 / (2 * m)
        relayed = sum(self.relayed[relay] for relay in relays)
        return np.vstack([np.sqrt(source_energy) * self.direct, np.sqrt(relay_energy) * relayed])

    def sinr(self, relays):
        G = self.stacked(relays).conj().T @ self.stacked(relays)
        own = G.diagonal().real
        return own**2 / ((np.abs(G) ** 2).sum(axis=1) - own**2 + self.noise_var * own)

    def score(self, relays):
        return self.sinr(relays).min()

    def descend(self, droppable):
        current = RELAYS
        while len(current) > 1:
            smaller_sets = [[relay for relay in current if relay != dropped] for dropped in droppable(current)]
            best = max(smaller_sets, key=self.score)
            if self.score(best) <= self.score(current):
                break
            current = best
        return current

    def choose(self, selector):
        if selector == "greedy":
            return self.descend(lambda current: current)
        if selector == "standard-greedy":
            return self.descend(lambda current: [min(current, key=lambda r: np.linalg.norm(self.relayed[r]))])
        if selector == "forward-greedy":
            current = []
            sets_met = []
            for _ in RELAYS:
                larger_sets = [sorted([*current, relay]) for relay in RELAYS if relay not in current]
                current = max(larger_sets, key=self.score)
                sets_met.append(current)
            return max(sets_met, key=self.score)
        sizes = {"all": [4], "best-single": [1], "exhaustive": [1, 2, 3, 4]}[selector]
        return max((list(s) for size in sizes for s in itertools.combinations(RELAYS, size)), key=self.score)


@pytest.mark.parametrize("power", ["per-link", "per-phase"])
@pytest.mark.parametrize(
    ("selector", "most_sets"),
    [
        ("all", 1),
        ("standard-greedy", 4),
        ("greedy", 10),
        ("exhaustive", 15),
        ("forward-greedy", 10),
        ("best-single", 4),
    ],
)
def test_follows_its_rule(selector, most_sets, power):
    run = small(relays=4, users=4, frames=12, selector=selector, power=power)
    for number, sets in run.selections.groupby("frame"):
        frame = netsim.replay(run, number)
        plain = Plain(frame, power, 10**-0.6)
        assert sets.query("chosen")["relays"].tolist() == ["+".join(plain.choose(selector))]
        assert len(sets) <= most_sets
        for row in sets.itertuples():
            assert row.min_sinr_db == pytest.approx(10 * np.log10(plain.score(row.relays.split("+"))))
            assert row.worst_user == plain.sinr(row.relays.split("+")).argmin()
        np.testing.assert_allclose(frame.nodes["d"].H, plain.stacked(frame.relays), atol=1e-12)
        logged = run.decodes.query("frame == @number and node == 'd'")["sinr_db"]
        np.testing.assert_allclose(logged, 10 * np.log10(plain.sinr(frame.relays)))


def test_decode_aware_takes_the_strongest_right_relay_or_else_all():
    run = small(relays=4, users=4, frames=12, snr_db=5, selector="decode-aware", power="per-phase")
    some_relay_was_right = set()
    for (number, user), rows in run.decodes.groupby(["frame", "user"]):
        plain = Plain(netsim.replay(run, number), "per-phase", 1)
        right = rows.query("node != 'd' and bit_errors == 0")["node"].tolist()
        expected = [max(right, key=lambda r: np.linalg.norm(plain.relayed[r][:, user]))] if right else RELAYS
        assert rows.query("forwarded")["node"].tolist() == expected
        assert rows.query("node == 'd'")["forwarders"].item() == "+".join(expected)
        some_relay_was_right.add(bool(right))
    assert some_relay_was_right == {True, False}


def test_ties_go_to_the_lowest_relay():
    assert set(small(selector="best-single", channel=FLAT).frames["relays"]) == {"r0"}


def test_random_sets_are_equally_likely():
    sets = small(selector="random", frames=900, packet_symbols=1).frames["relays"]
    for name in ("r0", "r1", "r0+r1"):
        assert_mean(sets == name, 1 / 3)
    assert small(selector={"name": "random", "count": 2}, relays=5).summary["mean_relays"] == 2


@pytest.mark.long
def test_the_gain_of_greedy_over_random_fades_as_reports_age():
    """The gain is in the true score, which is the destination's least SINR. J0 is 1, 0.86 and 0 at these delays."""
    keys = {"users": 4, "relays": 4, "power": "per-phase", "frames": 700, "packet_symbols": 4, "chip_rate_hz": 1000}
    keys["channel"] = {"fading": "rayleigh", "profile_db": [0], "doppler_hz": 10}

    def score(selector, delay):
        decodes = simulate(**keys, selector=selector, delays={"report_s": delay}).decodes
        return decodes.query("node == 'd'").groupby("frame")["sinr_db"].min()

    gains = [score("greedy", delay) - score("random", delay) for delay in (0, 0.012, 0.038)]
    for fresher, staler in itertools.pairwise(gains):
        assert fresher.mean() - staler.mean() > 3 * np.hypot(fresher.sem(), staler.sem())
