"""A user: it queues packets, tells the controller of the first, and sends that one when it is granted a slot."""

import functools
from collections import deque
from collections.abc import Iterable

from netsim.network.agents.agent import Process, Surroundings
from netsim.network.agents.messages import QueueUpdate, SendOrder
from netsim.network.agents.packet_maker import PacketMaker
from netsim.network.agents.radio import Equipment, Radio
from netsim.network.clock import Turn
from netsim.phy.streams import Purpose, Streams
from netsim.protocols.packet import Packet


class Source(Radio):
    def __init__(
        self,
        user: int,
        surroundings: Surroundings,
        equipment: Equipment,
        *,
        streams: Streams,
        packet_maker: PacketMaker,
        arrivals: Iterable[int] | None,
        queue_packets: int,
    ) -> None:
        """`arrivals` are times in chips. Saturated traffic has none: the controller then makes packets on demand."""
        super().__init__(user, surroundings, equipment)
        self._streams = streams
        self._packet_maker = packet_maker
        self._room = queue_packets
        self._queue: deque[Packet] = deque()
        self._handlers[SendOrder] = self._send
        if arrivals is not None:
            self.clock.process(self._admit(arrivals))

    def _admit(self, arrivals: Iterable[int]) -> Process:
        for time in arrivals:
            yield self.clock.wait(time - self.clock.now, Turn.ARRIVAL)
            packet = self._packet_maker.make(self.node)
            self.observer.packet_arrived(packet)
            if len(self._queue) == self._room:
                self.observer.packet_dropped(self.name, packet)
            else:
                self._queue.append(packet)
                self._report_queue()

    def _report_queue(self) -> None:
        head = self._queue[0] if self._queue else None
        self.post.updates.put(QueueUpdate(self.node, head, len(self._queue)))

    def _send(self, order: SendOrder) -> None:
        slot = order.slot
        packet = slot.packets[order.column]
        if packet not in self._originals:
            self._draw_bits(packet, slot.frame)
        symbols = order.make_symbols(self._view(self._hearing), slot, order.column)
        self.medium.send_own(order.column, order.energy, symbols)
        self.observer.event(self.name, "send", None, packet.number)

    def _draw_bits(self, packet: Packet, frame: int) -> None:
        """A packet gets its bits when it is first sent, so a long queue takes no memory for them."""
        random_words = functools.partial(self._streams.words, Purpose.BITS, self.node, frame)
        content = self.format.draw(random_words)
        self._originals = {packet: content}  # a source sends only its first packet, so it has done with the last
        self.observer.bits_drawn(packet, content)

    def _let_go(self, packet: Packet) -> None:
        super()._let_go(packet)
        if self._queue and self._queue[0] is packet:
            self._queue.popleft()
            self._report_queue()
