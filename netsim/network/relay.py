"""A half-duplex relay: it listens in phase 1, detects, and sends in phase 2 what the controller asks for."""

import bisect
import math
from typing import NamedTuple

from netsim.network.agent import Agent, Surroundings
from netsim.network.messages import Forward, Holding, Process, Reception, Relayed, RelayStatus
from netsim.network.receiver import Receiver
from netsim.nodes import CONTROLLER, DESTINATION
from netsim.phy.planes import Mask, Planes
from netsim.relaying.forwarding import amplifier_gain
from netsim.scenario.model import Scenario


def _downtime(scenario: Scenario, name: str) -> list[float]:
    """The instants, in chips, at which the relay goes down, comes up, goes down, … with overlaps merged."""
    edges: list[float] = []
    for outage in sorted((o for o in scenario.outages if o.node == name), key=lambda outage: outage.start_s):
        start, end = scenario.chips(outage.start_s), math.inf if outage.end_s is None else scenario.chips(outage.end_s)
        if edges and start <= edges[-1]:
            edges[-1] = max(edges[-1], end)
        elif end > start:
            edges += [start, end]
    return edges


class _Buffer(NamedTuple):
    since: int
    reception: Reception
    held: Mask
    signal: Planes


class Relay(Agent):
    def __init__(self, relay: int, surroundings: Surroundings) -> None:
        super().__init__(f"r{relay}", surroundings)
        scenario = self.scenario
        self._relay, self._downtime = relay, _downtime(scenario, self.name)
        self._receiver = Receiver(scenario.relay_detector or scenario.detector, scenario)
        self._checks_packets = scenario.forwarding.only_if_right or scenario.selector.waits_for_phase_1
        self._processing_chips = scenario.chips(scenario.delays.processing_s)
        batteries = scenario.battery_energy or (math.inf,)
        self._capacity = self._battery = batteries[relay % len(batteries)]
        self._flat = False
        self._buffer: _Buffer | None = None
        self.env.process(self._serve())
        self.env.process(self._fail_and_recover())

    def _fail_and_recover(self) -> Process:
        if self._battery == 0:
            self._go_flat()
        for index, instant in enumerate(self._downtime):
            if instant == math.inf:
                return
            is_past, up = instant < self.now, index % 2 == 1  # a replay may start in mid-run
            if not is_past:
                yield self.env.timeout(instant - self.now)
            if self._flat:
                return
            self.post.notices.put(RelayStatus(self._relay, up))
            if not is_past:
                self.ledger.event(self.name, "up" if up else "down", CONTROLLER)

    def _go_flat(self) -> None:
        self._flat = True
        self.ledger.event(self.name, "battery_empty", CONTROLLER)
        self.post.notices.put(RelayStatus(self._relay, False))

    def _stays_up(self, start: int, end: int) -> bool:
        """Events are per packet, so an outage that touches any part of a phase costs the whole of it."""
        edge = bisect.bisect_right(self._downtime, start)
        return edge % 2 == 0 and (edge == len(self._downtime) or self._downtime[edge] >= end)

    def _serve(self) -> Process:
        inbox = self.post.relays[self._relay]
        while True:
            message = yield inbox.get()
            if isinstance(message, Forward):
                self._forward(message)
            else:
                yield from self._listen()

    def _listen(self) -> Process:
        start, self._buffer = self.now, None
        holding = Holding(self._relay, None, None)
        if self._stays_up(start, start + self.scenario.phase_chips):
            reception = yield self.medium.listen(1 + self._relay)
            self.ledger.event(self.name, "receive")
            if self._processing_chips:
                yield self.env.timeout(self._processing_chips)
            if self._stays_up(start, self.now):
                holding = self._decode(start, reception)
        self.post.replies.put(holding)

    def _decode(self, since: int, reception: Reception) -> Holding:
        chips, forwarding = reception.chips(), self.scenario.forwarding
        detection = self._receiver.detect(chips, reception.signatures)
        self.ledger.decided(1 + self._relay, detection)
        right = self.ledger.error_check(detection.symbols) & detection.heard if self._checks_packets else None
        held = right if forwarding.only_if_right and right is not None else detection.heard
        self._buffer = _Buffer(since, reception, held, chips if forwarding.amplifies else detection.symbols)
        return Holding(self._relay, detection.heard, right)

    def _forward(self, order: Forward) -> None:
        buffer, self._buffer, scenario = self._buffer, None, self.scenario
        if buffer is None or not self._stays_up(buffer.since, self.now + scenario.phase_chips):
            return
        energy = order.energy * buffer.held
        budget = math.fsum(energy.tolist())
        cost, rounding = budget * scenario.packet_symbols, 1e-12 * min(self._capacity, 1e300)
        if not budget:
            return
        if cost > self._battery + rounding:
            self._go_flat()
            return
        self._battery = max(self._battery - cost, 0.0)
        if scenario.forwarding.amplifies:
            gain = amplifier_gain(buffer.signal, scenario.packet_symbols, budget)
            self.medium.send(Relayed(self._relay, energy, buffer.signal, gain, buffer.reception.signatures))
        else:
            self.medium.send(Relayed(self._relay, energy, buffer.signal))
        self.ledger.battery_left(self._relay, self._battery)
        for packet in buffer.reception.packets[energy > 0].tolist():
            self.ledger.event(self.name, "forward", DESTINATION, packet)
        if self._battery <= rounding:  # spent to the last drop: it is gone once this transmission ends
            self.env.timeout(scenario.phase_chips).callbacks.append(lambda _: self._go_flat())
