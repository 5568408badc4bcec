"""What every node can do when the controller asks: listen, send its copies, keep them, and let them go."""

import math
from collections.abc import Callable, Generator, Set
from typing import Any, NamedTuple

import simpy

from netsim.link.checks import CheckFunction
from netsim.link.hearing import Hearing, KeptCopy, KeptLlrs, Listener, Memory
from netsim.link.receiver import Receiver
from netsim.network.agents.agent import Agent, Process, Surroundings
from netsim.network.agents.messages import (
    Ack,
    ForwardOrder,
    FrameHeader,
    KeepOrder,
    ListenOrder,
    ListenReply,
    ReleaseOrder,
)
from netsim.network.agents.sending import NodeView
from netsim.nodes import DESTINATION
from netsim.phy.planes import Planes
from netsim.protocols.packet import Packet


class Equipment(NamedTuple):
    receiver: Receiver
    # It gives the error check for the present frame's packets. The ideal check is all that an agent gets of the truth.
    check_of_this_frame: Callable[[], CheckFunction]
    # A user's own detector or code may keep state, so it has to run whether or not anybody needs the result.
    decodes_every_slot: bool


class Radio(Agent):
    def __init__(self, node: int, surroundings: Surroundings, equipment: Equipment) -> None:
        super().__init__(surroundings.nodes.names[node], surroundings)
        self.node = node
        self.format = equipment.receiver.format
        self._equipment = equipment
        is_destination = node == self.nodes.destination
        self._listener = Listener(node, equipment.receiver, is_destination and self.format.check.is_ideal)
        self._processing_chips = 0 if is_destination else self.durations.processing

        self._frame_number: int | None = None  # that of its last order
        self._hearing: Hearing | None = None  # its latest in that frame
        self._originals: dict[Packet, Planes] = {}
        # Hearings refer to these two, so they are replaced and never changed.
        self._kept: dict[Packet, KeptCopy] = {}
        self._kept_llrs: dict[Packet, KeptLlrs] = {}

        # The messages that take no time, by their class. A source and the destination add their own.
        self._handlers: dict[type, Callable[[Any], None]] = {
            ForwardOrder: self._forward,
            KeepOrder: self._keep,
            ReleaseOrder: self._release,
            Ack: self._take_ack,
        }
        self.clock.process(self._serve())

    def _serve(self) -> Process:
        inbox = self.post.nodes[self.node]
        while True:
            message = yield inbox.get()
            if type(message) is ListenOrder:
                hearing = yield from self._listen(message)
                self.post.replies.put(ListenReply(self.node, hearing))
            else:
                self._handlers[type(message)](message)

    # What a relay overrides

    def _stays_up(self, start: int, end: int) -> bool:
        return True

    def _pay(self, energy: float) -> bool:
        """Spend this energy on each symbol of a slot; False if the node cannot."""
        return True

    # Listening

    def _listen(self, order: ListenOrder) -> Generator[simpy.Event, Any, Hearing | None]:
        self._enter(order.frame)
        start = self.clock.now
        if not self._stays_up(start, start + self.durations.slot):
            return None
        reception = yield self.medium.listen(self.node)
        if reception is None:
            return None
        self.observer.event(self.name, "receive")
        if self._processing_chips:
            yield self.clock.timeout(self._processing_chips)
        if not self._stays_up(start, self.clock.now):
            return None

        hearing = Hearing(
            self._listener,
            reception,
            phase=order.slot.phase,
            start=start,
            ready=self.clock.now,
            previous=self._hearing,
            memory=Memory(self._kept, self._kept_llrs),
            check=self._equipment.check_of_this_frame(),
            receive=order.receive,
        )
        self._take_in(hearing)
        self._hearing = hearing
        return hearing

    def _take_in(self, hearing: Hearing) -> None:
        """A node that may pass packets on decides after every slot. The work is put off until the result is needed."""
        if self._hearing is not None:
            self._hearing.accept()  # a copy that passed after the last slot is not decided again
        if self._equipment.decodes_every_slot:
            hearing.decode()
        self.observer.overheard(hearing)

    # Sending

    def _view(self, hearing: Hearing | None) -> NodeView:
        return NodeView(self.node, self.format, self._originals, hearing, self._kept)

    def _forward(self, order: ForwardOrder) -> None:
        self._enter(order.frame)
        now = self.clock.now
        end = now + self.durations.slot
        if not self._stays_up(now, end):
            return
        hearing = self._hearing
        if hearing is not None and not self._stays_up(hearing.start, end):
            hearing = None  # an outage costs a node all that it was not told to keep

        outgoing = order.make_signal(self._view(hearing), order.slot, order.energy)
        if outgoing is None or not self._pay(math.fsum(outgoing.emission.energy.tolist())):
            return
        self.medium.send(outgoing.emission)
        self.observer.forwarded(order.slot, outgoing, order.only_listener)

    # Remembering and forgetting

    def _enter(self, frame: FrameHeader) -> None:
        """At its first order in a frame, a node forgets the last frame's slots, and the packets that are finished."""
        if frame.number == self._frame_number:
            return
        self._frame_number = frame.number
        if self._kept:
            self._kept = {packet: copy for packet, copy in self._kept.items() if packet in frame.unfinished}
        if self._hearing is not None and self._equipment.receiver.keeps_llrs:
            self._keep_llrs(self._hearing, frame.unfinished)
        self._hearing = None

    def _keep_llrs(self, last: Hearing, unfinished: Set[Packet]) -> None:
        """A hearing's LLRs include those that were kept before it, and so take their place."""
        kept = {packet: llrs for packet, llrs in self._kept_llrs.items() if packet in unfinished}
        heard = dict.fromkeys(packet for hearing in last.with_earlier() for packet in hearing.packets)
        for packet in heard:
            llrs = last.llrs_to_keep(packet) if packet in unfinished else None
            if llrs is not None:
                kept[packet] = llrs
        self._kept_llrs = kept

    def _keep(self, order: KeepOrder) -> None:
        self._enter(order.frame)
        found = None if self._hearing is None else self._hearing.find(order.packet)
        if found is None:
            return  # it has heard nothing of the packet in this frame, so the copy that it keeps already stays
        self._kept = self._kept | {order.packet: found.hearing.copy_to_keep(found.column)}
        self.observer.copy_kept(found)

    def _release(self, order: ReleaseOrder) -> None:
        self._let_go(order.packet)

    def _take_ack(self, ack: Ack) -> None:
        if ack.is_final:
            self.observer.packet_finished(self.name, ack.packet, acknowledged=ack.passed)
            self._let_go(ack.packet)
        else:
            self.observer.event(self.name, "retry", DESTINATION, ack.packet.number)

    def _let_go(self, packet: Packet) -> None:
        if packet in self._kept:
            self._kept = {other: copy for other, copy in self._kept.items() if other is not packet}
