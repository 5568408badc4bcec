"""Reading the slot that a protocol asks for, and refusing one that cannot be."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from netsim.errors import PluginError, brief
from netsim.network.control.arguments import MOST_ENERGY, Arguments
from netsim.network.control.knowledge import Knowledge
from netsim.network.control.requests import SlotRequest
from netsim.phy.planes import Floats
from netsim.protocols.packet import Packet

_WHILE_LISTENING = "while it listens"
_WITHOUT_A_COPY = "of which it has no copy: it did not hear it in this frame, nor keep it"


class _Sends(NamedTuple):
    """Who sends what, as in a `SlotRequest`."""

    packets: list[Packet]
    own_energy: list[float]
    forwarded_energy: dict[int, Floats]


class SlotReader:
    def __init__(self, arguments: Arguments, known: Knowledge, can_amplify: bool) -> None:
        self._arguments = arguments
        self._known = known
        self._nodes = known.nodes
        self._can_amplify = can_amplify

    def read(self, sends: Any, listeners: Any, packets: Any, amplify: bool) -> SlotRequest:
        """It takes the arguments of `net.slot`."""
        listening = self._listeners(listeners)
        sending = self._from_a_mapping(sends) if packets is None else self._from_an_array(sends, packets)
        request = SlotRequest(sending.packets, sending.own_energy, sending.forwarded_energy, listening, amplify)
        self._check_sources(request)
        self._check_forwarders(request)
        if amplify and request.forwarded_energy:
            self._check_amplifying(request)
        return request

    # Reading

    def _listeners(self, given: Any) -> list[int]:
        if not isinstance(given, Iterable):
            raise self._arguments.error(f"gave the listeners {brief(given)}; give a list of names")
        names = [given] if isinstance(given, str) else given
        return sorted({self._arguments.node(name) for name in names})

    def _from_a_mapping(self, sends: Any) -> _Sends:
        arguments = self._arguments
        if not isinstance(sends, Mapping) or not all(type(key) is tuple and len(key) == 2 for key in sends):
            raise arguments.error(f"gave net.slot {brief(sends)}; sends are a dict from (node, packet) to energy")
        energies: dict[tuple[int, Packet], float] = {}
        for (name, packet), given_energy in sends.items():
            node = arguments.node(name)
            arguments.packet(packet, f"asked {name} to send")
            energy = arguments.energy(given_energy, name, packet)
            if energy:
                energies[node, packet] = energy

        # They are sorted so that the order in which a protocol lists its sends changes nothing.
        packets = sorted({packet for _, packet in energies}, key=lambda packet: (packet.user, packet.number))
        forwarders = sorted({node for node, packet in energies if node != packet.user})
        column_of = {packet: column for column, packet in enumerate(packets)}
        own_energy = [0.0] * len(packets)
        forwarded_energy = {node: np.zeros(len(packets)) for node in forwarders}
        for (node, packet), energy in energies.items():
            if node == packet.user:
                own_energy[column_of[packet]] = energy
            else:
                forwarded_energy[node][column_of[packet]] = energy
        return _Sends(packets, own_energy, forwarded_energy)

    def _from_an_array(self, sends: Any, given_packets: Any) -> _Sends:
        packets = self._arguments.packets(given_packets, "asked for a slot with")
        relays = self._nodes.relays
        for_sources = (len(packets),)
        for_relays = (len(relays), len(packets))
        energy = np.asarray(sends)
        if energy.shape not in (for_sources, for_relays) or energy.dtype.kind not in "biuf":
            raise self._arguments.error(
                f"gave net.slot energies of shape {energy.shape}; sources need {for_sources}, relays {for_relays}"
            )
        energy = energy.astype(float)
        self._check_energies(energy, packets)
        if energy.shape == for_sources:
            return _Sends(packets, energy.tolist(), {})
        rows_in_use = sorted(set(energy.nonzero()[0].tolist()))
        return _Sends(packets, [0.0] * len(packets), {relays[row]: energy[row] for row in rows_in_use})

    def _check_energies(self, energy: Floats, packets: list[Packet]) -> None:
        values = energy.ravel().tolist()
        if min(values, default=0) >= 0 and math.fsum(map(abs, values)) <= MOST_ENERGY:
            return  # a quick look clears nearly every slot; a NaN makes the sum fail it
        for (row, column), value in np.ndenumerate(np.atleast_2d(energy)):
            packet = packets[column]
            sender = packet.source if energy.ndim == 1 else f"r{row}"
            self._arguments.energy(float(value), sender, packet)

    # Checking

    def _check_sources(self, request: SlotRequest) -> None:
        for packet, energy in zip(request.packets, request.own_energy, strict=True):
            if not energy:
                continue
            if packet.user in request.listeners:
                raise self._cannot_send(packet.user, packet, _WHILE_LISTENING)
            if self._known.offered[packet.user] is not packet:
                raise self._cannot_send(packet.user, packet, _WITHOUT_A_COPY)

    def _check_forwarders(self, request: SlotRequest) -> None:
        for node, energy in request.forwarded_energy.items():
            if node in request.listeners:
                first_sent = energy.nonzero()[0][0]
                raise self._cannot_send(node, request.packets[first_sent], _WHILE_LISTENING)
            if node in self._known.heard_nothing:
                continue  # the protocol could not know that it would be down or meet silence, so that is no error
            has = self._known.copies.has_each(node, request.packets)
            lacking = np.logical_and(energy, ~has).nonzero()[0]
            if len(lacking):
                raise self._cannot_send(node, request.packets[lacking[0]], _WITHOUT_A_COPY)

    def _cannot_send(self, node: int, packet: Packet, reason: str) -> PluginError:
        return self._arguments.error(f"asked {self._nodes.names[node]} to send {packet}, {reason}")

    def _check_amplifying(self, request: SlotRequest) -> None:
        if not self._can_amplify:
            raise self._arguments.error('asked relays to amplify, which needs forwarding = "amplify"')
        hearings = self._known.hearings
        last_heard = [hearings[node].reception for node in request.forwarded_energy if node in hearings]
        repeats_it_whole = all(reception.packets == request.packets for reception in last_heard)
        if any(request.own_energy) or not repeats_it_whole or request.listeners != [self._nodes.destination]:
            raise self._arguments.error(
                "asked for an amplified slot; it repeats all packets of the slot last heard, to d alone"
            )
