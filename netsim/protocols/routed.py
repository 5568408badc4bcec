"""Routing: each packet takes its shortest path, a hop a slot."""

from typing import ClassVar

from netsim.protocols.base import Protocol, Steps
from netsim.protocols.forwarding import Forwarding
from netsim.protocols.interface import Net
from netsim.protocols.packet import Packet

Paths = dict[Packet, list[str]]  # for each packet on its way, the nodes from where it is to d


class Routed(Protocol):
    """Each packet follows its shortest path, where a link weighs 1/(mean gain); the hops share its energy."""

    name: ClassVar[str] = "routed"
    reads: ClassVar = ("forwarding",)
    usual_slots: ClassVar = 2
    varies_its_slots: ClassVar = True
    needs_a_route: ClassVar = True

    def run(self, net: Net, rule: Forwarding) -> Steps:
        while True:
            packets = yield net.next_frame()
            routes = {p: net.route(p.source).nodes for p in packets}
            ahead = {p: path for p, path in routes.items() if path}
            energy = {p: 1 / (len(path) - 1) for p, path in ahead.items()}

            while ahead:
                hops = _next_hops(ahead)
                sends = {(sender, p): energy[p] for p, (sender, _) in hops.items()}
                heard = yield net.slot(sends, {receiver for _, receiver in hops.values()})
                for p, (_, receiver) in hops.items():
                    path = ahead.pop(p)
                    if receiver != "d" and rule.sendable(heard, receiver, [p]).all():
                        ahead[p] = path[1:]
            yield net.decide(packets)


def _next_hops(ahead: Paths) -> dict[Packet, tuple[str, str]]:
    """The sender and receiver of each packet that moves in the next slot. No node can both send and listen."""
    hops = {}
    senders = set()
    receivers = set()
    for p in sorted(ahead, key=lambda p: len(ahead[p])):  # the nearest go first, so nobody waits for ever
        here, there = ahead[p][:2]
        if there not in senders and here not in receivers:
            hops[p] = (here, there)
            senders.add(here)
            receivers.add(there)
    return hops
