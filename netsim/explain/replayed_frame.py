"""Turning the accounting's record of a replayed frame into the arrays that users see."""

from typing import Any

import numpy as np

from netsim.explain.node_replay import NodeReplay, node_replay
from netsim.network.accounting.frame_record import FrameRecord
from netsim.network.accounting.true_bits import TrueBits
from netsim.network.medium.taps import Taps
from netsim.network.numbering import SOURCES, Nodes
from netsim.network.packet_order import rearranged
from netsim.phy.planes import Complex, Floats, Ints
from netsim.protocols.packet import Packet

NamedTaps = dict[tuple[Any, ...], Complex]


def packets_on_the_air(frame: FrameRecord) -> list[Packet]:
    packets = {packet for carried in frame.slots for packet in carried.slot.packets}
    return sorted(packets, key=lambda packet: (packet.user, packet.number))


def energy_sent(frame: FrameRecord, sender: int, packets: list[Packet]) -> Floats:
    """A symbol of each packet, summed over the frame's slots. `sender` is a node, or SOURCES."""
    energy = np.zeros(len(packets))
    for carried in frame.slots:
        for emission in carried.emissions:
            if emission.sender == sender:
                energy += rearranged(emission.energy, carried.slot.packets, packets)
    return energy


def named_taps(values: Complex, taps: Taps, users: Ints, nodes: Nodes) -> NamedTaps:
    """`values` are the true or the estimated ones of `taps`. Links that do not exist are left out."""
    named: NamedTaps = {}
    for link, row in taps.row_of.items():
        port: tuple[Any, ...] = (nodes.names[link.listener],)
        if link.antenna > 0:
            port += (link.antenna,)
        if link.sender == SOURCES:
            for user in users:
                if taps.present[row, user]:
                    named[nodes.names[user], *port] = values[row, :, user]
        elif taps.present[row].any():
            # A source that also sent for others is shown with the taps of its own packet.
            named.setdefault((nodes.names[link.sender], *port), values[row][:, users])
    return named


def decisions_by_node(frame: FrameRecord, true_bits: TrueBits, nodes: Nodes) -> dict[str, dict[int, NodeReplay]]:
    """By node, and then by the phase after which it decided."""
    overheard = sorted(frame.overheard, key=lambda hearing: hearing.listener.node)
    decisions: dict[str, dict[int, NodeReplay]] = {}
    for hearing in overheard + frame.hearings_behind_attempts():
        view = node_replay(hearing, true_bits) if hearing.is_decoded else None
        if view is not None:
            decisions.setdefault(nodes.names[hearing.listener.node], {})[hearing.phase] = view
    return decisions
