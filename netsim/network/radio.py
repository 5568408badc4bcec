"""What every node can do when the controller asks: listen, send its copies, keep them, and let them go."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from netsim.link.amplifier import amplifier_gain
from netsim.link.receiver import rows_of
from netsim.link.reception import chips_of
from netsim.network.agent import Agent, Surroundings
from netsim.network.frame import those
from netsim.network.hearing import Check, Copy, Ear, Hearing, Memory, Trace
from netsim.network.messages import Ack, Emission, Forward, Heard, Keep, Listen, Process, Release, Slot
from netsim.network.packets import Packet
from netsim.nodes import DESTINATION
from netsim.phy.planes import Floats, Planes, padded
from netsim.plugins.plugin import Plugin


class Radio(Agent):
    def __init__(self, node: int, name: str, surroundings: Surroundings) -> None:
        super().__init__(name, surroundings)
        scenario = self.scenario
        self.format = self.ledger.format
        receiver = scenario.receiver_at(name, self.format, keeps_chips=self.ledger.replaying)
        self.node, self._ear = node, Ear(node, receiver, name == DESTINATION and self.format.check.is_ideal)
        self._slot_chips, self._processing_chips = scenario.slot_chips, scenario.chips(scenario.delays.processing_s)
        self._max_attempts, self._symbols = scenario.max_attempts, scenario.packet_symbols
        self._detects_at_once = any(isinstance(part, Plugin) for part in (receiver.detector, scenario.coding))
        self._frame = -1
        self._hearing: Hearing | None = None  # the latest of this frame
        self._kept: dict[Packet, Copy] = {}  # replaced, never changed: hearings refer to it
        self._traces: dict[Packet, Trace] = {}  # likewise
        self._handlers: dict[type, Callable[[Any], Any]] = {
            Forward: self._forward,
            Keep: self._keep,
            Release: lambda order: self._let_go(order.packet),
            Ack: self._take_ack,
        }
        self.env.process(self._serve())

    def _serve(self) -> Process:
        inbox = self.post.nodes[self.node]
        while True:
            message = yield inbox.get()
            if type(message) is not Listen:
                self._handlers[type(message)](message)
                continue
            slot, start, hearing = message.slot, self.now, None
            self._enter(slot.frame)
            if self._stays_up(start, start + self._slot_chips) and (reception := (yield self.medium.listen(self.node))):
                self.diary.event(self.name, "receive")
                if self._processing_chips:
                    yield self.env.timeout(self._processing_chips)
                if self._stays_up(start, self.now):
                    hearing = Hearing(
                        self._ear,
                        reception,
                        slot.phase,
                        start,
                        self._hearing,
                        Memory(self._kept, self._traces),
                        self._check(),
                    )
                    self._take_in(hearing)
                    self._hearing = hearing
            self.post.replies.put(Heard(self.node, hearing))

    def _enter(self, frame: int) -> None:
        if frame != self._frame:
            last, waiting = self._hearing, self.ledger.packets.waiting  # everyone hears the acknowledgements
            self._frame, self._hearing = frame, None
            if self._kept:
                self._kept = {packet: copy for packet, copy in self._kept.items() if packet in waiting}
            if last is not None and self._ear.receiver.combines:
                unfinished = {
                    packet: None for hearing in last.chain() for packet in hearing.packets if packet in waiting
                }
                self._traces = {packet: trace for packet, trace in self._traces.items() if packet in waiting}
                self._traces |= {packet: trace for packet in unfinished if (trace := last.trace(packet))}

    def _check(self) -> Check:
        return self.format.check.at_a_receiver(self.format.to_bits, self.ledger.judge.ideal_check)

    def _stays_up(self, start: int, end: int) -> bool:
        return True

    def _pay(self, budget: float) -> bool:
        """For a slot at this energy a symbol; False if the node cannot."""
        return True

    def _take_in(self, hearing: Hearing) -> None:
        if hearing.earlier is not None:
            _ = hearing.earlier.passed  # what has passed stands
        if self._detects_at_once:  # a plug-in may keep state, which must not depend on who asks
            _ = hearing.content
        self.ledger.overheard(self.name, hearing)

    def _forward(self, order: Forward) -> None:
        slot, energy, hearing, end = order.slot, order.energy, None, self.now + self._slot_chips
        self._enter(slot.frame)
        if self._hearing is not None and self._stays_up(self._hearing.since, end):  # an outage costs what is not kept
            hearing = self._hearing
        if not self._stays_up(self.now, end) or (order.amplify and hearing is None):
            return
        if hearing is not None and (order.amplify or (hearing.packets == slot.packets and not self._kept)):
            energy, content, used = (
                energy * hearing.heard,
                None if order.amplify else hearing.content,
                [(hearing, slice(None))],
            )
        else:
            energy, content, used = self._gather(slot, energy, hearing)  # type: ignore[assignment]
        budget = math.fsum(energy.tolist())
        if not budget or not self._pay(budget):
            return
        if content is None:
            assert hearing is not None
            chips = chips_of([hearing.reception], padded(self._symbols))
            gain = amplifier_gain(chips, self._symbols, budget)
            heard = hearing.reception
            self.medium.send(Emission(self.node, energy, chips, None, gain, heard.signatures, heard.tap_errors))
        else:
            self.medium.send(Emission(self.node, energy, self._modulate(slot, energy, content), content))
        for source, columns in used:
            self.ledger.used(source, columns, forwarded=energy > 0 if isinstance(columns, slice) else True)
        if self.diary.logs:
            listeners = itertools.repeat(order.to)
            self.diary.events(self.name, "forward", listeners, [p.number for p in those(slot.packets, energy)])

    def _modulate(self, slot: Slot, energy: Floats, content: Planes) -> Planes:
        if self.format.is_bare:
            return content
        sent, axes = energy.nonzero()[0].tolist(), self.format.constellation.axes
        signal, versions = np.zeros((axes * len(energy), padded(self._symbols)), np.float32), slot.versions
        signal[rows_of(sent, axes)] = self.format.modulate(
            content[sent], slot.users[sent].tolist(), versions and [versions[i] for i in sent]
        )
        return signal

    def _gather(self, slot: Slot, energy: Floats, latest: Hearing | None) -> tuple[Floats, Planes, Sequence[Any]]:
        """The energies for which it has a copy, those copies, and the hearings that they are from."""
        axes = self.format.axes
        energy, used = energy.copy(), []
        content = np.zeros((axes * len(energy), self.format.width), np.float32)
        for column in energy.nonzero()[0].tolist():
            packet, rows = slot.packets[column], rows_of([column], axes)
            if found := latest and latest.find(packet):
                content[rows] = found[0].content[found[0].rows([found[1]])]
                used.append(found)
            elif packet in self._kept:
                content[rows] = self._kept[packet].content
            else:
                energy[column] = 0
        return energy, content, used

    def _keep(self, order: Keep) -> None:
        self._enter(self.diary.frame)
        if found := self._hearing and self._hearing.find(order.packet):
            self._kept = {**self._kept, order.packet: found[0].copy(found[1])}
            self.ledger.used(*found, kept=True)

    def _let_go(self, packet: Packet) -> None:
        self._kept = {other: copy for other, copy in self._kept.items() if other is not packet}

    def _take_ack(self, ack: Ack) -> None:
        packet, book = ack.packet, self.ledger.packets
        if ack.passed or packet.attempts >= self._max_attempts:
            book.finish(self.name, packet, "delivered" if ack.passed else "corrupted", DESTINATION)
            self._let_go(packet)
        else:
            book.retry(self.name, packet)
