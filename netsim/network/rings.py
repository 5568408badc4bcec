"""Incremental redundancy: which stretch of a packet's ring of code bits a slot carries.

A stretch's number is the `version` in a slot's header.
Stretch 0 is the start, which holds the message. A later one is parity, and cannot be decoded without the start. So the
start is repeated until the listeners have enough of it. It is also repeated where other packets are much in the way:
slots with the same symbols are detected as one system, which separates packets better than either slot alone.
And it is repeated by a relay whose copy failed its check: that copy's start is mostly right, but its parity is not.
"""

import functools
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from netsim.link.format import Format
from netsim.network.hearing import Hearing
from netsim.network.knowledge import Knowledge
from netsim.network.packets import Packet
from netsim.network.requests import SlotPlan
from netsim.phy.planes import Floats
from netsim.phy.signatures import gram, mmse_efficiency
from netsim.scenario.layout import lay_out
from netsim.scenario.model import Scenario

# New parity does as well as a repeat once the start has told about this share of the message. That holds for each of
# our codes at any rate, and an LDPC code of a high rate cannot be decoded at all with less than a third.
_ENOUGH_OF_THE_MESSAGE = 0.45
_OUT_OF_REACH = 0.1  # of the SNR that is enough
_WORTH_READING_ON = 1 / 8  # of a packet's bits are new; fewer do not make up for detecting the slots apart
# The least share of its SNR that a packet has to keep beside the others. Further rounds cancel those, and so need less.
_CLEAR_IN_ONE_ROUND, _CLEAR_IN_SEVERAL = 0.8, 0.3


@dataclass
class _Ring:
    next_stretch: int = 1
    start_snr: dict[int, float] = field(default_factory=lambda: defaultdict(float))  # by node, summed over slots


class Rings:
    def __init__(self, scenario: Scenario, form: Format) -> None:
        self._rings: dict[Packet, _Ring] = {}
        self._noise_var = scenario.noise_var
        self._power_control = scenario.power_control
        self._cancels_others = scenario.receiver.rounds > 1
        self._moves = scenario.topology.moves
        self._gains_db = functools.lru_cache(1)(lay_out(scenario).gains_db)

        codec = form.codec
        self._has_more_parity = codec.left_out() >= _WORTH_READING_ON * codec.n
        # Each axis of a symbol carries at most ½ log₂(1 + 2 SNR / axes) bits.
        axes = scenario.constellation.axes
        bits_an_axis = _ENOUGH_OF_THE_MESSAGE * codec.k / (scenario.packet_symbols * axes)
        self._enough_snr = (4**bits_an_axis - 1) * axes / 2

    def _mean_snrs(self, plan: SlotPlan, time_s: float) -> Floats:
        """(listeners, packets) in this slot."""
        gains_db = self._gains_db(time_s if self._moves else 0.0)
        gains = 10 ** (gains_db[plan.listeners] / 10)
        users = [packet.user for packet in plan.packets]
        arriving = gains[:, users] * plan.own
        boosts = self._power_control.factors(gains_db[users, -1])
        if boosts is not None:
            arriving *= boosts
        for node, energy in plan.copies.items():
            arriving += gains[:, [node]] * energy
        return np.asarray(arriving / self._noise_var)

    def _crowded(self, hearing: Hearing | None) -> set[Packet]:
        if hearing is None:
            return set()
        clear = _CLEAR_IN_SEVERAL if self._cancels_others else _CLEAR_IN_ONE_ROUND
        crowded = set()
        for part in hearing.parts:
            is_crowded = mmse_efficiency(part.joint.correlations, self._noise_var) < clear
            if np.count_nonzero(part.joint.heard) > len(part.joint.signatures):
                is_crowded[:] = True  # new parity is one more unknown for the others, who have too few samples already
            crowded |= {hearing.packets[column] for column in part.packets[is_crowded]}
        return crowded

    def stretches(self, plan: SlotPlan, known: Knowledge, time_s: float) -> list[int]:
        """For each packet of the slot. A listener that can hardly hear the senders holds nobody back."""
        stretches = [0] * len(plan.packets)
        if not self._has_more_parity or not any(packet in self._rings for packet in plan.packets):
            return stretches
        in_reach = self._mean_snrs(plan, time_s) >= _OUT_OF_REACH * self._enough_snr
        crowded = {node: self._crowded(known.hearings.get(node)) for node in plan.listeners}
        is_sent_wrong = np.zeros(len(plan.packets), np.bool_)
        for node, energy in plan.copies.items():
            is_sent_wrong |= (energy > 0) & ~known.of("passed", node, plan.packets, known.hearings.get(node))
        for column, packet in enumerate(plan.packets):
            ring = self._rings.get(packet, _Ring())
            reached = [node for row, node in enumerate(plan.listeners) if in_reach[row, column]] or plan.listeners
            is_ready = [ring.start_snr[node] >= self._enough_snr and packet not in crowded[node] for node in reached]
            if reached and all(is_ready) and not is_sent_wrong[column]:
                stretches[column] = ring.next_stretch
        return stretches

    def note(self, node: int, hearing: Hearing) -> None:
        """What a listener has got of the slot that just ended."""
        if not self._has_more_parity:
            return
        reception = hearing.reception
        assert reception.versions is not None
        correlations = gram(reception.signatures)
        snrs = correlations.diagonal().real / self._noise_var
        if not self._cancels_others:
            snrs *= mmse_efficiency(correlations, self._noise_var)
        for packet, stretch, snr in zip(reception.packets, reception.versions, snrs.tolist(), strict=True):
            ring = self._rings.setdefault(packet, _Ring())
            if stretch == 0:
                ring.start_snr[node] += snr
            elif snr > 0:
                ring.next_stretch = stretch + 1

    def forget(self, packet: Packet) -> None:
        self._rings.pop(packet, None)
