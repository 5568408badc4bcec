"""Numbering new packets."""

import itertools

from netsim.network.clock import Clock
from netsim.network.numbering import Nodes
from netsim.protocols.packet import Packet


class PacketMaker:
    """All sources share one, so that the packets of a run are numbered in the order of their creation."""

    def __init__(self, clock: Clock, nodes: Nodes, first_number: int) -> None:
        self._clock = clock
        self._names = nodes.names
        self._numbers = itertools.count(first_number)

    def make(self, user: int) -> Packet:
        return Packet(next(self._numbers), user, self._names[user], self._clock.time_s)
