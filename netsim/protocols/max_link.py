"""Buffer-aided relaying: every slot goes to the best link that can use it."""

import itertools
import math
from typing import ClassVar, NamedTuple

from pydantic import Field

from netsim.protocols.base import Protocol, Steps
from netsim.protocols.forwarding import Forwarding
from netsim.protocols.interface import Net
from netsim.protocols.packet import Packet

ENERGY = 0.5  # on each of a packet's two hops

Buffer = list[list[Packet]]  # oldest first; the packets that came in one slot stay together


class Hop(NamedTuple):
    sender: str
    receiver: str
    packets: list[Packet]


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

    def run(self, net: Net, rule: Forwarding) -> Steps:
        buffers: dict[str, Buffer] = {relay: [] for relay in net.relays}
        while True:
            waiting = yield net.next_frame()
            hops = self._possible_hops(net, waiting, buffers)
            if not hops:
                continue
            best = max(hops, key=lambda hop: net.score(hop.sender, hop.receiver, hop.packets, ENERGY))
            if best.receiver == "d":
                yield from _send_to_the_destination(net, best.sender, buffers[best.sender])
            else:
                yield from _send_to_a_relay(net, rule, best, buffers[best.receiver])

    def _possible_hops(self, net: Net, waiting: list[Packet], buffers: dict[str, Buffer]) -> list[Hop]:
        hops = []
        for relay, buffer in buffers.items():
            if not net.up[relay] or not net.graph.has_edge(relay, "d"):
                continue
            in_reach = [p for p in waiting if net.graph.has_edge(p.source, relay)]
            if in_reach and len(buffer) < self.buffer:
                hops.append(Hop("sources", relay, in_reach))
            if buffer:
                hops.append(Hop(relay, "d", buffer[0]))
        return hops


def _send_to_a_relay(net: Net, rule: Forwarding, hop: Hop, buffer: Buffer) -> Steps:
    heard = yield net.slot({(p.source, p): ENERGY for p in hop.packets}, [hop.receiver])
    taken = list(itertools.compress(hop.packets, rule.sendable(heard, hop.receiver, hop.packets)))
    for p in taken:
        net.hand_over(p, hop.receiver)
    if taken:
        buffer.append(taken)

    refused = [p for p in hop.packets if p not in taken]
    if refused:
        yield net.decide(refused)  # they have used up an attempt


def _send_to_the_destination(net: Net, relay: str, buffer: Buffer) -> Steps:
    packets = buffer.pop(0)
    yield net.slot({(relay, p): ENERGY for p in packets}, ["d"])
    yield net.decide(packets)

    with_attempts_left = [p for p in packets if p in net.held[relay]]
    if with_attempts_left:
        buffer.insert(0, with_attempts_left)
