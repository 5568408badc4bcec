"""Opportunistic repetition: whoever has a packet intact and is best placed sends it next."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from netsim.protocols.base import Protocol, Steps
from netsim.protocols.forwarding import Forwarding

if TYPE_CHECKING:
    from netsim.network.net import Net


class Opportunistic(Protocol):
    """Every slot is an attempt, by the source or by a relay that has the packet intact, over any number of hops."""

    name: ClassVar[str] = "opportunistic"
    sends_at_once: ClassVar = True

    def run(self, net: "Net", rule: Forwarding) -> Steps:
        def merit(node: str, packet: Any) -> tuple[float, float]:
            """Its strength at the destination; among those that have none, the shorter way there."""
            strength = float(np.linalg.norm(net.signatures(node, "d", [packet])))
            return strength, 0.0 if strength else -net.route(node).length

        while True:
            packets = yield net.next_frame()
            sends = {}
            for p in packets:
                holders = [p.source, *(r for r in net.relays if net.up[r] and p in net.held[r])]
                sends[max(holders, key=lambda node: merit(node, p)), p] = 1.0
            senders = {node for node, _ in sends}
            listeners = [relay for relay in net.relays if relay not in senders]

            heard = yield net.slot(sends, [*listeners, "d"])
            for relay in listeners:
                for p, intact in zip(packets, heard.passed[relay, packets], strict=True):
                    if intact:
                        net.keep(relay, p)
            yield net.decide(packets)
