"""A relay: a radio that can fail, and whose battery can run flat."""

import bisect
import math

from netsim.network.agent import Surroundings
from netsim.network.messages import Process, Status
from netsim.network.radio import Radio
from netsim.nodes import CONTROLLER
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


class Relay(Radio):
    def __init__(self, relay: int, surroundings: Surroundings) -> None:
        scenario = surroundings.scenario
        super().__init__(scenario.users + relay, f"r{relay}", surroundings)
        self._downtime = _downtime(scenario, self.name)
        self._battery = scenario.batteries[relay]
        self._rounding, self._flat = 1e-12 * min(self._battery, 1e300), False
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
            self.post.notices.put(Status(self.node, up, self._battery))
            if not is_past:
                self.diary.event(self.name, "up" if up else "down", CONTROLLER)

    def _go_flat(self) -> None:
        self._flat = True
        self.diary.event(self.name, "battery_empty", CONTROLLER)
        self.post.notices.put(Status(self.node, False, self._battery))

    def _stays_up(self, start: int, end: int) -> bool:
        """Events are per packet, so an outage that touches any part of a slot costs the whole of it."""
        edge = bisect.bisect_right(self._downtime, start)
        return not self._flat and edge % 2 == 0 and (edge == len(self._downtime) or self._downtime[edge] >= end)

    def _pay(self, budget: float) -> bool:
        cost = budget * self._symbols
        if self._battery == math.inf:
            return True
        if cost > self._battery + self._rounding:
            self._go_flat()
            return False
        self._battery = max(self._battery - cost, 0.0)
        self.ledger.batteries[self.node] = self._battery
        self.post.notices.put(Status(self.node, True, self._battery))
        if self._battery <= self._rounding:  # spent to the last drop: it is gone once this transmission ends
            self.env.timeout(self._slot_chips).callbacks.append(lambda _: self._go_flat())
        return True
