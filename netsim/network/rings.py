"""Incremental redundancy: which stretch of a packet's ring of code bits a slot carries.

Stretch 0 is the start, which holds the message. A later one is parity, and cannot be decoded without the start. So the
start is repeated until the listeners have enough of it.
"""

import functools
from dataclasses import dataclass, field

import numpy as np

from netsim.link.format import Format
from netsim.network.knowledge import Knowledge
from netsim.network.packets import Packet
from netsim.network.propagation import lay_out
from netsim.network.requests import SlotPlan
from netsim.phy.planes import Floats
from netsim.scenario.model import Scenario

# New parity does better than a repeat once the start has told about this share of the message. The point lies at 0.45
# or below for each of our codes at any rate, and LDPC codes of a high rate cannot be decoded at all below 0.35.
_ENOUGH_OF_THE_MESSAGE = 0.5
_OUT_OF_REACH = 0.1  # of the SINR that is enough
_WORTH_READING_ON = 1 / 8  # of a packet's bits are new; fewer do not make up for detecting the slots apart


@dataclass
class _Ring:
    next_stretch: int = 1
    have_the_start: set[int] = field(default_factory=set)  # nodes


class Rings:
    def __init__(self, scenario: Scenario, form: Format, knowledge: Knowledge) -> None:
        self._known = knowledge
        self._rings: dict[Packet, _Ring] = {}
        self._noise_var = scenario.noise_var
        self._power_control = scenario.power_control
        self._moves = scenario.topology.moves
        self._gains_db = functools.lru_cache(1)(lay_out(scenario).gains_db)

        codec = form.codec
        self._has_more_parity = codec.left_out() >= _WORTH_READING_ON * codec.n
        # Each axis of a symbol carries at most ½ log₂(1 + 2 SINR / axes) bits.
        axes = scenario.constellation.axes
        bits_an_axis = _ENOUGH_OF_THE_MESSAGE * codec.k / (scenario.packet_symbols * axes)
        self._enough_sinr = (4**bits_an_axis - 1) * axes / 2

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

    def stretches(self, plan: SlotPlan, time_s: float) -> list[int]:
        """For each packet of the slot. A listener that can hardly hear the senders holds nobody back."""
        stretches = [0] * len(plan.packets)
        if not self._has_more_parity or not any(packet in self._rings for packet in plan.packets):
            return stretches
        in_reach = self._mean_snrs(plan, time_s) >= _OUT_OF_REACH * self._enough_sinr
        for column, packet in enumerate(plan.packets):
            ring = self._rings.get(packet)
            reached = [node for row, node in enumerate(plan.listeners) if in_reach[row, column]]
            if ring and ring.have_the_start.issuperset(reached or plan.listeners):
                stretches[column] = ring.next_stretch
        return stretches

    def note(self, plan: SlotPlan, stretches: list[int]) -> None:
        """What the listeners have said of that slot."""
        known = self._known
        sinrs = {node: known.of("sinr", node, plan.packets, known.hearings.get(node)) for node in plan.listeners}
        energy = sum(plan.copies.values(), np.array(plan.own))
        for column in energy.nonzero()[0].tolist():
            ring = self._rings.setdefault(plan.packets[column], _Ring())
            if stretches[column] == 0:
                ring.have_the_start.update(node for node in sinrs if sinrs[node][column] >= self._enough_sinr)
            elif plan.listeners:
                ring.next_stretch = stretches[column] + 1

    def forget(self, packet: Packet) -> None:
        self._rings.pop(packet, None)
