"""A forwarding rule carries its own behaviour, so listing a new one in the catalog is all that it takes."""

from typing import ClassVar

import pytest
from helpers import graph, may_warn, small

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


@pytest.mark.parametrize("rule", FORWARDING_RULES.parts.values())
def test_a_rule_that_can_skip_phase_2_says_so(rule):
    """Or else replays would start at the wrong time, and intervals would take all frames to be equally long."""
    assert rule.can_skip_phase_2 == (rule.wants_phase_2 is not Forwarding.wants_phase_2)
    if rule.can_skip_phase_2:
        with pytest.raises(netsim.InputError, match="needs two phases"):
            netsim.Scenario(protocol="routed", forwarding=rule.name)
