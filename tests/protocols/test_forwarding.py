"""A forwarding rule carries its own behaviour, so listing a new one in the catalog is all that it takes."""

from typing import ClassVar

import pytest
from helpers import FLAT, graph, may_warn, small

import netsim
from netsim.protocols.forwarding import Forwarding
from netsim.scenario.catalogs import FORWARDING_RULES


class EvenUsers(Forwarding):
    name: ClassVar[str] = "even-users"

    def sendable(self, heard, relay, packets):
        return heard.has[relay, packets] & [packet.user % 2 == 0 for packet in packets]


@may_warn("count only the bits that d heard")
@pytest.mark.parametrize("protocol", ["two-phase", "max-link", "routed"])
def test_every_protocol_that_reads_the_rule_follows_a_new_one(protocol, monkeypatch):
    monkeypatch.setitem(FORWARDING_RULES.parts, EvenUsers.name, EvenUsers)
    over_one_relay = graph(("s0", "r0", 0), ("s1", "r0", 0), ("s2", "r0", 0), ("r0", "d", 0))
    run = small(protocol=protocol, forwarding="even-users", relays=1, topology=over_one_relay)
    assert set(run.links.query("rx == 'r0'")["user"]) == {0, 1, 2}
    assert set(run.links.query("tx == 'r0'")["user"]) == {0, 2}


class EvenPackets(Forwarding):
    name: ClassVar[str] = "even-packets"

    def wants_phase_2(self, heard, packets):
        return packets[0].number % 2 == 0


def test_a_rule_that_skips_phase_2_makes_shorter_frames_and_still_replays(monkeypatch):
    monkeypatch.setitem(FORWARDING_RULES.parts, EvenPackets.name, EvenPackets)
    run = small(forwarding="even-packets", users=1, channel=FLAT, chip_rate_hz=40 * 8)  # a slot lasts a second
    assert (run.frames["end_s"] - run.frames["start_s"]).tolist() == [2, 1, 2, 1, 2, 1]
    assert netsim.replay(run, 5).differences == []
