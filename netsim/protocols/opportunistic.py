"""Opportunistic repetition: whoever has a packet intact and is best placed sends it next."""

from typing import ClassVar

import numpy as np

from netsim.protocols.base import Protocol, Steps
from netsim.protocols.forwarding import Forwarding
from netsim.protocols.interface import Net
from netsim.protocols.packet import Packet


class Opportunistic(Protocol):
    """Every slot is an attempt, by the source or by a relay that has the packet intact, over any number of hops."""

    name: ClassVar[str] = "opportunistic"
    sends_at_once: ClassVar = True

    def run(self, net: Net, rule: Forwarding) -> Steps:
        while True:
            packets = yield net.next_frame()
            sends = {(_best_sender(net, p), p): 1.0 for p in packets}
            senders = {node for node, _ in sends}
            listeners = [relay for relay in net.relays if relay not in senders]

            heard = yield net.slot(sends, [*listeners, "d"])
            for relay in listeners:
                for p, intact in zip(packets, heard.passed[relay, packets], strict=True):
                    if intact:
                        net.keep(relay, p)
            yield net.decide(packets)


def _best_sender(net: Net, packet: Packet) -> str:
    """The holder that is strongest at the destination. If none reaches it, the one with the shortest route."""
    holders = [packet.source]
    holders += [relay for relay in net.relays if net.up[relay] and packet in net.held[relay]]
    strengths = [np.linalg.norm(net.signatures(node, "d", [packet])) for node in holders]
    if any(strengths):
        return holders[np.argmax(strengths)]
    return min(holders, key=lambda node: net.route(node).length)
