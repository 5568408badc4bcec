"""A user: it queues packets, asks for the air, sends when granted and repeats what was not acknowledged."""

from collections import deque

from netsim.network.agent import Agent, Surroundings
from netsim.network.ledger import Packet
from netsim.network.mail import Turn, wait
from netsim.network.messages import Process, Request, Uplink
from netsim.nodes import DESTINATION
from netsim.phy.constellations import words_for
from netsim.phy.planes import Planes
from netsim.phy.streams import Purpose


class Source(Agent):
    def __init__(self, user: int, surroundings: Surroundings) -> None:
        super().__init__(f"s{user}", surroundings)
        self._user = user
        self._queue: deque[Packet] = deque()
        self.env.process(self._serve())
        if not self.scenario.traffic.saturated:
            self.env.process(self._admit())

    def _admit(self) -> Process:
        generator = self.streams.generator(Purpose.ARRIVALS, self._user)
        for time_s in self.scenario.traffic.arrivals(self._user, generator):
            yield wait(self.env, self.scenario.chips(time_s) - self.now, Turn.ARRIVAL)
            packet = self.ledger.create(self.name, self._user)
            if len(self._queue) == self.scenario.queue_packets:
                self.ledger.finish(self.name, packet, "dropped")
                continue
            self._queue.append(packet)
            if len(self._queue) == 1:
                self.post.notices.put(Request(self._user))

    def _serve(self) -> Process:
        inbox, queue, ledger = self.post.sources[self._user], self._queue, self.ledger
        saturated, request = self.scenario.traffic.saturated, Request(self._user)
        while True:
            if saturated or queue:
                self.post.notices.put(request)
            grant = yield inbox.get()
            if not queue:
                queue.append(ledger.create(self.name, self._user))
            packet = queue[0]
            if not packet.attempts:
                symbols = self._draw_symbols(grant.frame)
            packet.attempts += 1
            self.medium.send(Uplink(self._user, packet.number, grant.energy, symbols))
            ledger.event(self.name, "send", None, packet.number)
            ack = yield inbox.get()
            if ack.intact or packet.attempts == self.scenario.max_attempts:
                ledger.finish(self.name, queue.popleft(), "delivered" if ack.intact else "corrupted", DESTINATION)
            else:
                ledger.retry(self.name, packet)

    def _draw_symbols(self, frame: int) -> Planes:
        count = self.scenario.packet_symbols
        words = self.streams.words(Purpose.BITS, self._user, frame, 4, words_for(count))
        return self.scenario.constellation.modulate(words, count)
