"""Routing: each packet takes its shortest path, a hop a slot."""

from typing import TYPE_CHECKING, ClassVar

from netsim.protocols.base import Protocol, Steps
from netsim.protocols.forwarding import Forwarding

if TYPE_CHECKING:
    from netsim.network.net import Net


class Routed(Protocol):
    """Each packet follows its shortest path, where a link weighs 1/(mean gain); the hops share its energy."""

    name: ClassVar[str] = "routed"
    reads: ClassVar = ("forwarding",)
    usual_slots: ClassVar = 2
    varies_its_slots: ClassVar = True
    needs_a_route: ClassVar = True

    def run(self, net: "Net", rule: Forwarding) -> Steps:
        while True:
            packets = yield net.next_frame()
            ahead = {p: path for p in packets if (path := net.route(p.source).nodes)}  # from where it is, to d
            energy = {p: 1 / (len(path) - 1) for p, path in ahead.items()}
            while ahead:
                sends, senders, listeners = {}, set(), set()
                for p in sorted(ahead, key=lambda p: len(ahead[p])):  # the nearest go first, so nobody waits for ever
                    here, there = ahead[p][:2]
                    if there not in senders and here not in listeners:
                        sends[here, p] = energy[p]
                        senders.add(here)
                        listeners.add(there)

                heard = yield net.slot(sends, listeners)
                for _, p in sends:
                    rest = ahead.pop(p)[1:]
                    if rest[0] != "d" and rule.sendable(heard, rest[0], [p]).all():
                        ahead[p] = rest
            yield net.decide(packets)
