"""Placing a scenario's nodes."""

import functools

from netsim.phy.streams import Purpose, Streams
from netsim.scenario.model import Scenario
from netsim.world.layout import Layout


def lay_out(scenario: Scenario) -> Layout:
    """Work out where the nodes are, and the mean gains of the links between them.

    A random topology comes out the same whenever the seed and the replication are the same.
    """
    streams = Streams(scenario.seed, scenario.replication)
    generator_at = functools.partial(streams.generator, Purpose.PLACEMENT)
    return scenario.topology.lay_out(scenario.users, scenario.relays, generator_at)
