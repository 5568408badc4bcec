"""What a node makes of all that it has heard in a frame, up to one slot.

Nothing is detected until somebody needs the result, so a relay that is never asked costs nothing in a sweep.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netsim.link.receiver import Detection, Receiver, rows_of
from netsim.link.reception import Joint, Reception, linked
from netsim.network.packets import Packet
from netsim.phy.planes import Floats, Mask, Planes

Check = Callable[[Sequence[Packet], Planes], Mask]


class Copy(NamedTuple):
    """A node's version of a packet, right or wrong."""

    content: Planes
    sinr: float
    passed: bool

    @classmethod
    def original(cls, content: Planes) -> "Copy":
        return cls(content, math.inf, True)


class Ear(NamedTuple):
    """What all of one node's hearings share."""

    node: int
    receiver: Receiver
    guesses: bool  # a blind guess may pass the check


class Hearing:
    """Its `packets` are those of this slot, and of the earlier slots that it shares a packet with."""

    def __init__(
        self,
        ear: Ear,
        reception: Reception,
        phase: int,
        since: int,
        earlier: "Hearing | None",
        kept: Mapping[Packet, Copy],
        check: Check,
    ) -> None:
        """`earlier` is the node's last hearing in this frame, and `kept` its copies from earlier frames."""
        self.ear, self.reception, self.phase, self.since, self.earlier, self.kept = (
            ear,
            reception,
            phase,
            since,
            earlier,
            kept,
        )
        self.slots, self._check = [reception], check
        self.packets: Sequence[Packet] = reception.streams  # type: ignore[assignment]
        if earlier is not None:
            heard = [hearing.reception for hearing in self.chain()][::-1]
            self.slots = [heard[index] for index in linked([each.streams for each in heard])[-1]]
            self.packets = list({packet: None for each in self.slots for packet in each.streams})  # type: ignore[misc]
        self.on_check: Callable[[], None] | None = None
        self._joint: Joint | None = None
        self._content: Planes | None = None
        self._passed: Mask | None = None
        self._detections: list[Detection] = []

    def chain(self) -> Iterator["Hearing"]:
        """This and the earlier ones, latest first."""
        hearing: Hearing | None = self
        while hearing is not None:
            yield hearing
            hearing = hearing.earlier

    @property
    def joint(self) -> Joint:
        if self._joint is None:
            self._joint = Joint(self.slots, self.ear.receiver.noise_var)
        return self._joint

    @property
    def sinr(self) -> Floats:
        return self.joint.sinr

    @property
    def heard(self) -> Mask:
        return self.joint.heard

    @property
    def detections(self) -> list[Detection]:
        """Empty as long as nobody has needed them."""
        return self._detections

    @property
    def content(self) -> Planes:
        if self._content is None:
            self._detections = [self.ear.receiver.detect(self.joint)]
            self._content = self._detections[0].symbols
            if standing := self.standing():
                self._content = self._content.copy()
                self._content[self.rows(list(standing))] = np.concatenate(list(standing.values()))
        return self._content

    @property
    def passed(self) -> Mask:
        if self._passed is None:
            self._passed = self._check(self.packets, self.content) & (self.ear.guesses or self.heard)
            if self.on_check:
                self.on_check()
        return self._passed

    @property
    def capped(self) -> int:
        return sum(detection.capped for detection in self._detections)

    def rows(self, columns: Sequence[int]) -> list[int]:
        return rows_of(columns, self.ear.receiver.constellation.axes)

    def standing(self) -> dict[int, Planes]:
        """By column, the copies that have passed a check already, and so are not decided again."""
        if self.earlier is None and not self.kept:
            return {}
        found = {packet: copy.content for packet, copy in self.kept.items() if copy.passed}
        for hearing in self.earlier.chain() if self.earlier else ():
            for column in () if hearing._passed is None else hearing._passed.nonzero()[0].tolist():
                found[hearing.packets[column]] = hearing.content[hearing.rows([column])]
        return {column: found[packet] for column, packet in enumerate(self.packets) if packet in found}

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
