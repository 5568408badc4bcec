"""Placing a scenario's nodes."""

import functools

from netsim.phy.streams import Purpose, Streams
from netsim.scenario.model import Scenario
from netsim.world.layout import Layout


def lay_out(scenario: Scenario) -> Layout:
    """The nodes' places and mean gains. A random topology is the same for the same seed and replication."""
    streams = Streams(scenario.seed, scenario.replication)
    generator_at = functools.partial(streams.generator, Purpose.PLACEMENT)
    return scenario.topology.lay_out(scenario.users, scenario.relays, generator_at)
