"""Buffer-aided relaying: every slot goes to the best link that can use it."""

import itertools
import math
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from netsim.protocols.base import Protocol, Steps
from netsim.protocols.forwarding import Forwarding

if TYPE_CHECKING:
    from netsim.network.net import Net

ENERGY = 0.5  # on each hop


class MaxLink(Protocol):
    """Relays store packets; each slot takes the best of all hops into a buffer with room or out of one with packets."""

    name: ClassVar[str] = "max-link"
    reads: ClassVar = ("forwarding",)
    links: ClassVar = ("sr", "rd")
    buffer: int = Field(4, ge=1, le=10_000, description="how many slots' packets a relay can hold")

    def most_at_relays(self, users: int, relays: int) -> int:
        return users * relays * self.buffer

    def frames_to_settle(self, relays: int) -> float:
        """With equal hops, a buffer's level is a random walk that takes a step in one of `relays` frames."""
        return 2 * relays * ((self.buffer + 1) / math.pi) ** 2

    def run(self, net: "Net", rule: Forwarding) -> Steps:
        buffers: dict[str, list[list[Any]]] = {relay: [] for relay in net.relays}  # a slot's packets stay together
        while True:
            waiting = yield net.next_frame()
            hops = []
            for relay, buffer in buffers.items():
                if net.up[relay] and net.graph.has_edge(relay, "d"):
                    in_reach = [p for p in waiting if net.graph.has_edge(p.source, relay)]
                    if in_reach and len(buffer) < self.buffer:
                        hops.append(("sources", relay, in_reach))
                    if buffer:
                        hops.append((relay, "d", buffer[0]))
            if not hops:
                continue
            sender, receiver, packets = max(hops, key=lambda hop: net.score(hop[0], hop[1], hop[2], ENERGY))

            if receiver == "d":
                yield net.slot({(sender, p): ENERGY for p in packets}, ["d"])
                yield net.decide(packets)
                packets[:] = [p for p in packets if p in net.held[sender]]  # those with attempts left
                if not packets:
                    buffers[sender].pop(0)
            else:
                heard = yield net.slot({(p.source, p): ENERGY for p in packets}, [receiver])
                taken = list(itertools.compress(packets, rule.sendable(heard, receiver, packets)))
                for p in taken:
                    net.hand_over(p, receiver)
                if taken:
                    buffers[receiver].append(taken)
                if len(taken) < len(packets):  # the others have used up an attempt
                    yield net.decide([p for p in packets if p not in taken])
