"""What nodes sent in a frame of other nodes' packets, held against the true bits."""

from typing import NamedTuple

import numpy as np

from netsim.network.accounting.frame_record import FrameRecord
from netsim.network.accounting.true_bits import TrueBits
from netsim.network.medium.signals import CarriedSlot, SymbolEmission
from netsim.network.numbering import SOURCES
from netsim.phy.planes import Ints, Mask, Planes


class Forwarded(NamedTuple):
    """One node's emission in one slot. Arrays run over that slot's packets."""

    node: int
    carried: CarriedSlot
    sent: Mask
    reaches_the_destination: bool
    copies: Planes | None  # None if the node amplified, and so sent no decisions
    errors: Ints  # the wrong bits in the copies that it sent


def all_forwarded(frame: FrameRecord, true_bits: TrueBits, destination: int) -> list[Forwarded]:
    found = []
    for carried in frame.slots:
        for index, emission in enumerate(carried.emissions):
            if emission.sender == SOURCES:
                continue
            sent = emission.energy > 0
            copies = emission.copies if isinstance(emission, SymbolEmission) else None
            if copies is None:
                errors = np.zeros(len(sent), np.int64)
            else:
                errors = np.where(sent, true_bits.errors(carried.slot.packets, copies).bits, 0)
            reaches = _has_a_link(frame, carried, index, destination)
            found.append(Forwarded(emission.sender, carried, sent, reaches, copies, errors))
    return found


def _has_a_link(frame: FrameRecord, carried: CarriedSlot, emission_index: int, listener: int) -> bool:
    if listener not in carried.listeners:
        return False
    row = carried.rows[carried.listeners.index(listener), emission_index]
    return any(frame.taps.present[row].tolist())
