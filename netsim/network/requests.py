"""What a protocol can yield, and the checks that keep it from asking the impossible."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.errors import PluginError, brief, listed
from netsim.network.knowledge import Knowledge
from netsim.network.packets import Packet
from netsim.phy.planes import Floats

_MOST_ENERGY = 1e12


class NextFrame(NamedTuple):
    pass


class SlotPlan(NamedTuple):
    packets: Sequence[Packet]
    own: list[float]  # from each packet's source
    copies: dict[int, Floats]  # from other nodes
    listeners: list[int]
    amplify: bool


class Verdicts(NamedTuple):
    packets: Sequence[Packet]
    guess: bool


class Rules:
    def __init__(self, protocol: str, knowledge: Knowledge, can_amplify: bool) -> None:
        self._protocol, self._known, self._can_amplify = protocol, knowledge, can_amplify

    def broken(self, problem: str) -> PluginError:
        return PluginError(f"the protocol {self._protocol} {problem}")

    def node(self, name: Any) -> int:
        try:
            return self._known.nodes[name]
        except (KeyError, TypeError):
            names = self._known.names
            kinds = (dict.fromkeys((g[0], g[-1])) for kind in "srd" if (g := [n for n in names if n[0] == kind]))
            raise self.broken(f"named the node {brief(name)}; nodes are {', '.join(map(' to '.join, kinds))}") from None

    def packet(self, packet: Any, action: str) -> Packet:
        if not isinstance(packet, Packet):
            raise self.broken(f"{action} {brief(packet)}, which is not a packet from net.next_frame()")
        if packet not in self._known.holder:
            raise self.broken(f"{action} {packet}, which is finished")
        return packet

    def packets(self, given: Any, action: str) -> list[Packet]:
        if not isinstance(given, Iterable) or isinstance(given, str):
            raise self.broken(f"{action} {brief(given)}; give a list of packets")
        packets, live = list(given), self._known.holder
        for packet in packets:
            if type(packet) is not Packet or packet not in live:
                self.packet(packet, action)
        if len(set(packets)) < len(packets):
            raise self.broken(f"{action} {listed({p: None for p in packets if packets.count(p) > 1})} twice at once")
        return packets

    def slot(self, sends: Any, listeners: Any, packets: Any, amplify: bool) -> SlotPlan:
        if not isinstance(listeners, Iterable):
            raise self.broken(f"gave the listeners {brief(listeners)}; give a list of names")
        nodes = sorted({self.node(name) for name in ([listeners] if isinstance(listeners, str) else listeners)})
        plan = SlotPlan(
            *(self._from_mapping(sends) if packets is None else self._from_array(sends, packets)), nodes, amplify
        )
        known = self._known
        for packet, energy in zip(plan.packets, plan.own, strict=True):
            if energy and (
                known.first[packet.user] is not packet or (nodes and nodes[0] < known.users and packet.user in nodes)
            ):
                raise self._cannot_send(packet.user, packet, nodes)
        for node, energies in plan.copies.items():
            has = known.of("heard", node, plan.packets, known.hearings.get(node))
            lacks = energies.nonzero()[0] if node in nodes else (energies * ~has).nonzero()[0]
            if len(lacks) and (node in nodes or node not in known.missed):  # one that was down just stays silent
                raise self._cannot_send(node, plan.packets[lacks[0]], nodes)
        if amplify and plan.copies:
            self._check_amplifying(plan)
        return plan

    def _cannot_send(self, node: int, packet: Packet, listeners: list[int]) -> PluginError:
        problem = (
            "while it listens"
            if node in listeners
            else "of which it has no copy: it did not hear it in this frame, nor keep it"
        )
        return self.broken(f"asked {self._known.names[node]} to send {packet}, {problem}")

    def _check_amplifying(self, plan: SlotPlan) -> None:
        if not self._can_amplify:
            raise self.broken('asked relays to amplify, which needs forwarding = "amplify"')
        last = [self._known.hearings[node].reception for node in plan.copies if node in self._known.hearings]
        if (
            any(plan.own)
            or any(each.packets != plan.packets for each in last)
            or plan.listeners != [self._known.destination]
        ):
            raise self.broken("asked for an amplified slot; it repeats all packets of the slot last heard, to d alone")

    def _energy(self, energy: Any, name: str, packet: Packet) -> float:
        if not isinstance(energy, numbers.Real) or not 0 <= float(energy) <= _MOST_ENERGY:
            problem = "negative" if isinstance(energy, numbers.Real) and energy < 0 else "not a number from 0 to 1e12"
            raise self.broken(f"asked {name} to send {packet} with the energy {brief(energy)}, which is {problem}")
        return float(energy)

    def _from_mapping(self, sends: Any) -> tuple[list[Packet], list[float], dict[int, Floats]]:
        if not isinstance(sends, Mapping) or not all(type(key) is tuple and len(key) == 2 for key in sends):
            raise self.broken(f"gave net.slot {brief(sends)}; sends are a dict from (node, packet) to energy")
        checked = []
        for (name, packet), energy in sends.items():
            node, packet = self.node(name), self.packet(packet, f"asked {name} to send")
            if energy := self._energy(energy, name, packet):
                checked.append((node, packet, energy))
        packets = sorted({packet for _, packet, _ in checked}, key=lambda packet: (packet.user, packet.number))
        column, own, copies = {packet: i for i, packet in enumerate(packets)}, [0.0] * len(packets), dict[int, Floats]()
        for node, packet, energy in checked:
            if node == packet.user:
                own[column[packet]] = energy
            else:
                copies.setdefault(node, np.zeros(len(packets)))[column[packet]] = energy
        return packets, own, dict(sorted(copies.items()))

    def _from_array(self, sends: Any, given: Any) -> tuple[list[Packet], list[float], dict[int, Floats]]:
        packets, known = self.packets(given, "asked for a slot with"), self._known
        energy, shapes = np.asarray(sends), ((len(packets),), (known.destination - known.users, len(packets)))
        if energy.shape not in shapes or energy.dtype.kind not in "biuf":
            raise self.broken(
                f"gave net.slot energies of shape {energy.shape}; sources need {shapes[0]}, relays {shapes[1]}"
            )
        energy = energy.astype(float)
        flat = energy.ravel().tolist()
        if flat and not (min(flat) >= 0 and math.fsum(map(abs, flat)) <= _MOST_ENERGY):
            for (*row, column), value in np.ndenumerate(energy):
                self._energy(float(value), f"r{row[0]}" if row else packets[column].source, packets[column])
        if energy.ndim == 1:
            return packets, flat, {}
        return (
            packets,
            [0.0] * len(packets),
            {known.users + row: energy[row] for row in sorted(set(energy.nonzero()[0].tolist()))},
        )
