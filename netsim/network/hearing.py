"""What a node makes of all that it has heard, up to one slot.

Nothing is detected until somebody needs the result, so a relay that is never asked costs nothing in a sweep.
"""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netsim.link.decoding import Outcome, System, decode_in_rounds, detect_only
from netsim.link.receiver import Receiver, rows_of
from netsim.link.reception import Joint, Reception, linked
from netsim.network.packets import Packet
from netsim.phy.planes import Floats, Ints, Mask, Planes

Check = Callable[[Sequence[Packet], Planes], Mask]


class Copy(NamedTuple):
    """A node's version of a packet, right or wrong."""

    content: Planes
    sinr: float
    passed: bool


class Trace(NamedTuple):
    """What a node that combines has of a packet from earlier frames."""

    llrs: Planes
    sinr: float


class Memory(NamedTuple):
    kept: Mapping[Packet, Copy]
    traces: Mapping[Packet, Trace]


class Ear(NamedTuple):
    """What all of one node's hearings share."""

    node: int
    receiver: Receiver
    guesses: bool  # a blind guess may pass the check


class _Joined(NamedTuple):
    parts: list[System]
    sinr: Floats
    heard: Mask


@functools.cache
def _in_order(count: int) -> tuple[Ints, Ints]:
    return np.arange(count), np.zeros(count, np.int64)


class Hearing:
    """Its `packets` are those of this slot, and of the earlier slots that it shares a packet with."""

    def __init__(
        self,
        ear: Ear,
        reception: Reception,
        phase: int,
        since: int,
        earlier: "Hearing | None",
        memory: Memory,
        check: Check,
    ) -> None:
        """`earlier` is the node's last hearing in this frame, and `memory` what it has from earlier frames."""
        self.ear, self.reception, self.phase, self.since = ear, reception, phase, since
        self.earlier, self.memory, self._check = earlier, memory, check
        self.on_check: Callable[[], None] | None = None
        self.outcome_so_far: Outcome | None = None  # None as long as nobody has needed it
        self._joined: _Joined | None = None
        self._passed: Mask | None = None
        self.slots = [reception]
        self.packets: Sequence[Packet] = reception.packets
        if earlier is not None and earlier.packets == self.packets:
            self.slots = [*earlier.slots, reception]
        elif earlier is not None:
            heard = [hearing.reception for hearing in self.chain()][::-1]
            self.slots = [heard[index] for index in linked([each.packets for each in heard])[-1]]
            self.packets = list({packet: None for each in self.slots for packet in each.packets})

    def chain(self) -> Iterator["Hearing"]:
        """This and the earlier ones, latest first."""
        hearing: Hearing | None = self
        while hearing is not None:
            yield hearing
            hearing = hearing.earlier

    @property
    def parts(self) -> list[System]:
        return (self._joined or self._join()).parts

    @property
    def sinr(self) -> Floats:
        return (self._joined or self._join()).sinr

    @property
    def heard(self) -> Mask:
        return (self._joined or self._join()).heard

    def _join(self) -> _Joined:
        """Slots with the same symbols are one system. The SINRs of separate systems, and of earlier frames, add."""
        noise_var = self.ear.receiver.noise_var
        if self.reception.versions is None:
            joint = Joint(self.slots, noise_var)
            parts, sinr, heard = [System(joint, *_in_order(len(self.packets)))], joint.sinr, joint.heard
        else:
            column, parts, sinr = {p: i for i, p in enumerate(self.packets)}, [], np.zeros(len(self.packets))
            for indices in sorted(linked([each.streams for each in self.slots])):
                joint = Joint([self.slots[index] for index in indices], noise_var)
                packets, versions = zip(*joint.streams, strict=True)
                parts.append(System(joint, np.array([column[packet] for packet in packets]), np.array(versions)))
                np.add.at(sinr, parts[-1].packets, joint.sinr)
            heard = sinr > 0
        if traces := self.memory.traces:
            sinr = sinr + [traces[packet].sinr if packet in traces else 0 for packet in self.packets]
            heard = sinr > 0
        self._joined = _Joined(parts, sinr, heard)
        return self._joined

    @property
    def outcome(self) -> Outcome:
        if self.outcome_so_far is None:
            receiver, traces = self.ear.receiver, self.memory.traces
            remembered = {i: traces[p].llrs for i, p in enumerate(self.packets) if p in traces} if traces else {}
            if receiver.format.is_coded:
                check = functools.partial(self._check, self.packets)
                self.outcome_so_far = decode_in_rounds(
                    receiver, self.parts, self.heard, self.standing(), remembered, check
                )
            else:
                self.outcome_so_far = detect_only(receiver, self.parts[0], self.standing(), remembered)
        return self.outcome_so_far

    @property
    def content(self) -> Planes:
        return (self.outcome_so_far or self.outcome).content

    @property
    def passed(self) -> Mask:
        if self._passed is None:
            self._passed = self._check(self.packets, self.content) & (self.ear.guesses or self.heard)
            if self.on_check:
                self.on_check()
        return self._passed

    @property
    def capped(self) -> int:
        return self.outcome_so_far.capped if self.outcome_so_far else 0

    def rows(self, columns: Sequence[int]) -> list[int]:
        return rows_of(columns, self.ear.receiver.format.axes)

    def standing(self) -> dict[int, Planes]:
        """By column, the copies that have passed a check already, and so are not decided again."""
        found = {packet: copy.content for packet, copy in self.memory.kept.items() if copy.passed}
        for hearing in self.earlier.chain() if self.earlier else ():
            for column in () if hearing._passed is None else hearing._passed.nonzero()[0].tolist():
                found[hearing.packets[column]] = hearing.content[hearing.rows([column])]
        return {column: found[packet] for column, packet in enumerate(self.packets) if packet in found} if found else {}

    def find(self, packet: Packet, *, heard: bool = True) -> "tuple[Hearing, int] | None":
        """The latest hearing that has this packet, and its column there."""
        for hearing in self.chain():
            if packet in hearing.packets:
                column = hearing.packets.index(packet)
                if not heard or hearing.heard[column]:
                    return hearing, column
        return None

    def copy(self, column: int) -> Copy:
        return Copy(self.content[self.rows([column])], float(self.sinr[column]), bool(self.passed[column]))

    def trace(self, packet: Packet) -> Trace | None:
        """From the latest hearing that took in LLRs of it, rather than cancel it."""
        for hearing in self.chain():
            if packet in hearing.packets and hearing.heard[column := hearing.packets.index(packet)]:
                words = hearing.outcome.words
                if words is not None and column not in hearing.standing():
                    return Trace(words[column].copy(), float(hearing.sinr[column]))
        return None
