"""The medium: it gathers what is sent in a slot, and hands each listener its reception when the slot ends."""

from typing import Any

import numpy as np
import simpy

from netsim.link.reception import Reception
from netsim.network.air import Air
from netsim.network.frame import FrameRecord
from netsim.network.messages import Emission, Report, Slot
from netsim.network.propagation import FIRST_REPORT_DRAW, SOURCES, Estimates, Propagation, Taps, places
from netsim.phy.planes import Planes, padded
from netsim.phy.streams import Streams
from netsim.scenario.model import Scenario


class Medium:
    def __init__(self, env: simpy.Environment, scenario: Scenario, streams: Streams) -> None:
        self._env, self._propagation, self._air = env, Propagation(scenario, streams), Air(scenario, streams)
        self._silence = 0.0, np.zeros((scenario.constellation.axes, padded(scenario.packet_symbols)), np.float32)
        self._slot_chips, self._places = scenario.slot_chips, places(scenario.users, scenario.relays)
        self._taps: Taps | None = None
        self._soundings = 0

    def begin_frame(self, record: FrameRecord, codes: Any) -> None:
        """Taps hold from now until the next frame begins. What is carried is noted in `record`."""
        self._record, self._taps = record, self._propagation.taps(record.number, record.start)
        record.codes, record.taps = codes, self._taps

    def sound(self) -> Report:
        """Measure every link now."""
        now, taps = int(self._env.now), self._taps
        if taps is None or (self._propagation.is_continuous and now != self._record.start):
            taps = self._propagation.taps(FIRST_REPORT_DRAW + self._soundings, now)
        self._soundings += 1
        return Report(now, Estimates(taps, self._air.antennas, self._air.waveform))

    def open_slot(self, slot: Slot) -> None:
        self._slot = slot
        self._own: dict[int, tuple[float, Planes]] = {}
        self._emissions: list[Emission] = []
        self._listeners: dict[int, simpy.Event] = {}
        self._env.timeout(self._slot_chips).callbacks.append(self._carry)

    def send_own(self, column: int, energy: float, signal: Planes) -> None:
        self._own[column] = energy, signal

    def send(self, emission: Emission) -> None:
        self._emissions.append(emission)

    def listen(self, node: int) -> simpy.Event:
        """Gives a Reception when the slot ends, or None if nobody sent."""
        self._listeners[node] = event = simpy.Event(self._env)
        return event

    def _all_emissions(self) -> list[Emission]:
        emissions, boosts = sorted(self._emissions, key=lambda emission: emission.node), self._record.taps.boosts
        if not self._own:
            return emissions
        energies, signals = zip(*[self._own.get(i, self._silence) for i in range(len(self._slot.packets))], strict=True)
        energy = np.array(energies) if boosts is None else energies * boosts[self._slot.users]
        return [Emission(SOURCES, energy, np.concatenate(signals)), *emissions]

    def _carry(self, _: simpy.Event) -> None:
        emissions, nodes, record = (
            self._all_emissions(),
            sorted(self._listeners, key=self._places.__getitem__),
            self._record,
        )
        receptions: list[Reception] | list[None] = [None] * len(nodes)
        if emissions:
            carried, receptions = self._air.carry(
                self._slot, int(self._env.now), emissions, nodes, record.codes, record.taps
            )
            record.slots.append(carried)
        for node, reception in zip(nodes, receptions, strict=True):
            self._listeners[node].succeed(reception)
