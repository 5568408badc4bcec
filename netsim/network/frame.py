"""Everything that is true of one frame, as the bookkeeping gathers it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from netsim.network.hearing import Hearing
from netsim.network.messages import Emission, Slot
from netsim.network.packets import Packet
from netsim.network.propagation import Taps
from netsim.phy.planes import Floats, Ints, Mask, Planes
from netsim.relaying.score import Stage


class Carried(NamedTuple):
    """A slot in which something was sent. S counts its emissions, and R its listeners."""

    slot: Slot
    end: int
    emissions: list[Emission]
    listeners: list[int]
    rows: Ints  # (R, S): each link's row in the taps
    energy: Floats  # (S, K)
    strength: Floats  # (R, S, K): the energy of each true signature, for a transmit energy of 1


class Overheard(NamedTuple):
    """A hearing at a node that may pass packets on, and which of its copies the node sent or kept."""

    hearing: Hearing
    time: int
    forwarded: Mask
    kept: Mask


class Attempt(NamedTuple):
    """The destination's decision on some packets. `hearing` is None for copies that it kept from an earlier frame."""

    hearing: Hearing | None
    time: int
    packets: Sequence[Packet]
    content: Planes
    sinr: Floats
    errors: Ints
    passed: Mask


class Selection(NamedTuple):
    packets: Sequence[Packet]
    stages: list[Stage]
    chosen: Mask  # (L, K)


@dataclass
class FrameRecord:
    number: int
    start: int
    codes: Floats = field(init=False)
    taps: Taps = field(init=False)
    report_age: int | None = None
    slots: list[Carried] = field(default_factory=list)
    overheard: list[Overheard] = field(default_factory=list)
    attempts: list[Attempt] = field(default_factory=list)
    selections: list[Selection] = field(default_factory=list)
    chosen: dict[int, tuple[Sequence[Packet], Mask]] = field(default_factory=dict)  # by node: selected or granted

    def passed_on(self) -> list[Hearing]:
        """Hearings whose decisions were sent or kept."""
        if any(carried.emissions[0].gain is not None for carried in self.slots):
            return []
        return [
            each.hearing for each in self.overheard if np.count_nonzero(each.forwarded) or np.count_nonzero(each.kept)
        ]

    def at_the_destination(self) -> list[Hearing]:
        """Hearings that went into a decision."""
        return list({each: None for attempt in self.attempts if attempt.hearing for each in attempt.hearing.chain()})

    def choose(self, node: int, packets: Sequence[Packet], which: Mask) -> None:
        if node in self.chosen:
            before, were = self.chosen[node]
            if before == packets:
                which = which | were
            else:
                packets = list({p: None for each in ((before, were), (packets, which)) for p in those(*each)})
                which = np.ones(len(packets), np.bool_)
        self.chosen[node] = packets, which


def those(packets: Sequence[Packet], which: Mask | Floats) -> list[Packet]:
    return [packet for packet, taken in zip(packets, which.tolist(), strict=True) if taken]


def rearranged(values: np.ndarray, packets: Sequence[Packet], wanted: Sequence[Packet]) -> np.ndarray:
    """Rows of `values`, one or more for each of `packets`, in the order of `wanted`; zeros for those it lacks."""
    if packets == wanted:
        return values
    index, by_packet = {packet: i for i, packet in enumerate(packets)}, values.reshape(len(packets), -1)
    result = np.zeros((len(wanted), by_packet.shape[1]), values.dtype)
    for place, packet in enumerate(wanted):
        if packet in index:
            result[place] = by_packet[index[packet]]
    return result.reshape(-1, *values.shape[1:])
