"""The destination: a radio that also reports the channel, decides and acknowledges."""

import functools
from collections.abc import Sequence

import numpy as np

from netsim.network.agent import Surroundings
from netsim.network.frame import rearranged
from netsim.network.hearing import Hearing
from netsim.network.mail import Turn, wait
from netsim.network.messages import Ack, Decide, Process, Sound
from netsim.network.packets import Packet
from netsim.network.radio import Radio
from netsim.nodes import CONTROLLER, DESTINATION, radio_names


class Destination(Radio):
    def __init__(self, surroundings: Surroundings) -> None:
        scenario = surroundings.scenario
        super().__init__(scenario.users + scenario.relays, DESTINATION, surroundings)
        self._processing_chips, self._ack_chips = 0, scenario.chips(scenario.delays.ack_s)
        self._report_chips, self._names = (
            scenario.chips(scenario.delays.report_s),
            radio_names(scenario.users, scenario.relays),
        )
        self._handlers |= {Sound: lambda _: self._report(), Decide: self._decide}
        if scenario.has_reports and self._report_chips:
            self.env.process(self._keep_reporting())

    def _report(self) -> None:
        self.diary.event(self.name, "report", CONTROLLER)
        self.post.reports.put_after(self._report_chips, self.medium.sound())

    def _keep_reporting(self) -> Process:
        """One report every frame time, on a clock of its own, so that each is exactly the delay old on arrival."""
        period = self.scenario.frame_chips
        yield wait(self.env, 0, Turn.SOUNDING)
        while True:
            self._report()
            yield wait(self.env, period, Turn.SOUNDING)

    def _take_in(self, hearing: Hearing) -> None:
        """It waits for all that is to come, unless the protocol asks what has passed."""
        hearing.on_check = functools.partial(
            self.diary.event_after, self.now, self.name, "receive", "check", CONTROLLER
        )

    def _decide(self, order: Decide) -> None:
        self._enter(order.frame)
        verdicts: dict[Packet, bool] = {}
        for hearing, packets in self._by_hearing(order.packets, order.guess).items():
            if hearing is None:
                contents, sinrs, checks = zip(*(self._kept[packet] for packet in packets), strict=True)
                content, sinr, passed = np.concatenate(contents), np.array(sinrs), np.array(checks)
            else:
                hearing.on_check = None
                found = hearing.content, hearing.sinr, hearing.passed
                content, sinr, passed = (rearranged(each, hearing.packets, packets) for each in found)
            self.ledger.attempted(hearing, packets, content, sinr, passed)
            verdicts.update(zip(packets, passed.tolist(), strict=True))
        if verdicts:
            self.diary.event(self.name, "decode")
        for packet, holder in zip(order.packets, order.holders, strict=True):
            if packet not in verdicts:
                self.ledger.missed(packet)
            passed_it = verdicts.setdefault(packet, False)
            self.diary.event(self.name, "ack" if passed_it else "nack", self._names[holder], packet.number)
            self.post.nodes[holder].put_after(self._ack_chips, Ack(packet, passed_it))
        self.post.replies.put_after(self._ack_chips, verdicts)

    def _by_hearing(self, packets: Sequence[Packet], guess: bool) -> dict[Hearing | None, Sequence[Packet]]:
        """The packets that it has, under the hearing that has each, or under None if it was kept."""
        latest = self._hearing
        if latest is not None and latest.packets == packets and (guess or latest.heard.all()) and not self._kept:
            return {latest: packets}
        groups: dict[Hearing | None, list[Packet]] = {}
        for packet in packets:
            found = latest and (
                latest.find(packet) or (guess and packet not in self._kept and latest.find(packet, heard=False))
            )
            if found or packet in self._kept:
                groups.setdefault(found[0] if found else None, []).append(packet)
        return {**groups}
