"""The addresses of the random draws that belong to links and to listeners.

An address does not depend on the network's size, so adding a node moves no draw. These numbers are part of every stored
run's meaning, and must never change.
"""

from netsim.network.numbering import SOURCES, Nodes
from netsim.phy.antennas import at_antenna

# Each node has a *place*: 0 for the destination, then room for the most relays that there can be, then the sources.
_FIRST_RELAY = 1
_FIRST_SOURCE = _FIRST_RELAY + 128
_PLACES = 1024  # more than there can be nodes

# A link from the sources to a relay or the destination has its listener's place as its address. The other kinds of link
# start here, where they cannot meet those.
_RELAYS_TO_THE_DESTINATION = 1000
_OTHER_LINKS = 2048


class Addresses:
    def __init__(self, nodes: Nodes) -> None:
        self._nodes = nodes
        sources = [_FIRST_SOURCE + index for index in range(len(nodes.sources))]
        relays = [_FIRST_RELAY + index for index in range(len(nodes.relays))]
        self.places = [*sources, *relays, 0]  # each node's share in an address

    def of_link(self, sender: int, listener: int) -> int:
        nodes = self._nodes
        if sender == SOURCES and listener in nodes.sources:
            return _OTHER_LINKS + self.places[listener]
        if sender == SOURCES:
            return self.places[listener]
        if sender not in nodes.sources and listener == nodes.destination:
            return _RELAYS_TO_THE_DESTINATION + self.places[sender] - _FIRST_RELAY
        return _OTHER_LINKS + _PLACES * (1 + self.places[sender]) + self.places[listener]

    def of_noise(self, listener: int, antenna: int, slot_index: int) -> int:
        """`slot_index` counts, from 0, the frame's slots whose noise has the same purpose."""
        return at_antenna(self.places[listener] + _PLACES * slot_index, antenna)
