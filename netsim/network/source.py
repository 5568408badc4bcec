"""A user: it queues packets, tells the controller of the first, and sends it when granted."""

import functools
from collections import deque

from netsim.network.agent import Surroundings
from netsim.network.mail import Turn, wait
from netsim.network.messages import Process, Queue, Send
from netsim.network.packets import Packet
from netsim.network.radio import Radio
from netsim.phy.planes import Planes
from netsim.phy.streams import Purpose


class Source(Radio):
    def __init__(self, user: int, surroundings: Surroundings) -> None:
        scenario = surroundings.scenario
        super().__init__(user, f"s{user}", surroundings)
        self._queue: deque[Packet] = deque()
        self._first: tuple[Packet, Planes] | None = None  # its bits are drawn when it is first sent
        self._handlers[Send] = self._send
        if not scenario.traffic.saturated:
            self.env.process(self._admit())

    def _admit(self) -> Process:
        generator, book = self.streams.generator(Purpose.ARRIVALS, self.node), self.ledger.packets
        for time_s in self.scenario.traffic.arrivals(self.node, generator):
            yield wait(self.env, self.scenario.chips(time_s) - self.now, Turn.ARRIVAL)
            packet = book.create(self.node)
            if len(self._queue) == self.scenario.queue_packets:
                book.finish(self.name, packet, "dropped")
            else:
                self._queue.append(packet)
                self._tell()

    def _tell(self) -> None:
        self.post.notices.put(Queue(self.node, self._queue[0] if self._queue else None, len(self._queue)))

    def _send(self, order: Send) -> None:
        packet = order.slot.packets[order.column]
        if self._first is None or self._first[0] is not packet:
            self._first = (
                packet,
                self.format.draw(functools.partial(self.streams.words, Purpose.BITS, self.node, order.slot.frame)),
            )
            self.ledger.packets.announce(packet)
            self.ledger.judge.learn(*self._first)
        version = order.slot.versions and [order.slot.versions[order.column]]
        self.medium.send_own(order.column, order.energy, self.format.modulate(self._first[1], [self.node], version))
        self.diary.event(self.name, "send", None, packet.number)

    def _let_go(self, packet: Packet) -> None:
        if self._kept:
            super()._let_go(packet)
        if self._queue and self._queue[0] is packet:
            self._queue.popleft()
            self._tell()
