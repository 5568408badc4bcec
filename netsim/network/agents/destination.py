"""The destination: a radio that also reports the channel, decides and acknowledges."""

from collections.abc import Mapping, Sequence

import numpy as np

from netsim.link.hearing import Hearing
from netsim.network.agents.agent import Process, Surroundings
from netsim.network.agents.messages import Ack, DecideOrder, SoundOrder
from netsim.network.agents.observer import DecidedCopies
from netsim.network.agents.radio import Equipment, Radio
from netsim.network.clock import Turn
from netsim.network.packet_order import rearranged
from netsim.nodes import CONTROLLER
from netsim.protocols.packet import Packet, count_an_attempt


class Destination(Radio):
    def __init__(
        self, surroundings: Surroundings, equipment: Equipment, *, max_attempts: int, reports_unasked: bool
    ) -> None:
        super().__init__(surroundings.nodes.destination, surroundings, equipment)
        self._max_attempts = max_attempts
        self._handlers[SoundOrder] = lambda _: self._report()
        self._handlers[DecideOrder] = self._decide
        if reports_unasked:
            self.clock.process(self._keep_reporting())

    def _report(self) -> None:
        self.observer.event(self.name, "report", CONTROLLER)
        self.post.reports.put_after(self.durations.report, self.medium.sound())

    def _keep_reporting(self) -> Process:
        """Delayed reports come one a frame time, on a clock of their own, so each is just the delay old on arrival."""
        yield self.clock.wait(0, Turn.SOUNDING)
        while True:
            self._report()
            yield self.clock.wait(self.durations.usual_frame, Turn.SOUNDING)

    def _take_in(self, hearing: Hearing) -> None:
        """It waits for all that is to come, and decodes only when it is asked to check or to decide."""

    def _decide(self, order: DecideOrder) -> None:
        self._enter(order.frame)
        for packet in order.packets:
            count_an_attempt(packet)

        passed: dict[Packet, bool] = {}
        for hearing, packets in self._by_hearing(order.packets, order.guess).items():
            decision = self._from_kept_copies(packets) if hearing is None else _from_a_hearing(hearing, packets)
            self.observer.decided(decision)
            passed.update(zip(packets, decision.passed.tolist(), strict=True))
        if passed:
            self.observer.event(self.name, "decode")

        acks = []
        for packet, holder in zip(order.packets, order.holders, strict=True):
            if packet not in passed:
                self.observer.had_nothing_of(packet)
            acks.append(self._acknowledge(packet, holder, passed.get(packet, False)))
        self.post.replies.put_after(self.durations.ack, acks)

    def _acknowledge(self, packet: Packet, holder: int, passed: bool) -> Ack:
        is_final = passed or packet.attempts >= self._max_attempts
        ack = Ack(packet, passed, is_final)
        self.observer.event(self.name, "ack" if passed else "nack", self.nodes.names[holder], packet.number)
        self.post.nodes[holder].put_after(self.durations.ack, ack)
        return ack

    def _by_hearing(self, packets: Sequence[Packet], guess: bool) -> Mapping[Hearing | None, Sequence[Packet]]:
        """The packets that it has, under the hearing that has each, or under None if it has only a kept copy."""
        latest = self._hearing
        if latest is not None and latest.packets == packets and not self._kept and (guess or latest.heard.all()):
            return {latest: packets}  # the usual case, which needs no search
        groups: dict[Hearing | None, list[Packet]] = {}
        for packet in packets:
            hearing = self._hearing_with(packet, guess)
            if hearing is not None or packet in self._kept:
                groups.setdefault(hearing, []).append(packet)
        return groups

    def _hearing_with(self, packet: Packet, guess: bool) -> Hearing | None:
        if self._hearing is None:
            return None
        found = self._hearing.find(packet)
        if found is None and guess and packet not in self._kept:
            found = self._hearing.find_slot_with(packet)
        return None if found is None else found.hearing

    def _from_kept_copies(self, packets: Sequence[Packet]) -> DecidedCopies:
        copies = [self._kept[packet] for packet in packets]
        return DecidedCopies(
            hearing=None,
            packets=packets,
            content=np.concatenate([copy.content for copy in copies]),
            sinr=np.array([copy.sinr for copy in copies]),
            passed=np.array([copy.passed for copy in copies]),
        )


def _from_a_hearing(hearing: Hearing, packets: Sequence[Packet]) -> DecidedCopies:
    return DecidedCopies(
        hearing=hearing,
        packets=packets,
        content=rearranged(hearing.decode().content, hearing.packets, packets),
        sinr=rearranged(hearing.sinr, hearing.packets, packets),
        passed=rearranged(hearing.accept(), hearing.packets, packets),
    )
