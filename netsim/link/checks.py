"""Error checks: how a receiver tells whether its copy of a packet is right."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from netsim.coding.base import Bits
from netsim.coding.crc import CRCS, Crc
from netsim.phy.planes import Mask, Planes

# It takes some packets and a node's copies of them, and tells for each packet whether its copy passes.
CheckFunction = Callable[[Sequence[Any], Planes], Mask]


class Check(ABC):
    name: str
    width: int  # the bits that it adds to a payload
    is_ideal: bool  # exactly the right copies pass, even one that was guessed without hearing anything

    @abstractmethod
    def append(self, payloads: Bits) -> Bits:
        """Turn payloads (packets, k) into messages (packets, k + width)."""

    @abstractmethod
    def at_a_receiver(self, to_bits: Callable[[Planes], Bits], matches_the_truth: CheckFunction) -> CheckFunction:
        """The function that a receiver calls. `to_bits` turns its copies into messages."""


class IdealCheck(Check):
    """It costs no bits and never errs, because it asks whoever knows the true bits."""

    name = "ideal"
    width = 0
    is_ideal = True

    def append(self, payloads: Bits) -> Bits:
        return payloads

    def at_a_receiver(self, to_bits: Callable[[Planes], Bits], matches_the_truth: CheckFunction) -> CheckFunction:
        return matches_the_truth


class CrcCheck(Check):
    """A real CRC, which takes room in the packet and now and then lets a wrong copy pass."""

    is_ideal = False

    def __init__(self, name: str, crc: Crc) -> None:
        self.name = name
        self.width = crc.width
        self._crc = crc

    def append(self, payloads: Bits) -> Bits:
        return self._crc.append(payloads)

    def at_a_receiver(self, to_bits: Callable[[Planes], Bits], matches_the_truth: CheckFunction) -> CheckFunction:
        def passes(packets: Sequence[Any], copies: Planes) -> Mask:
            return self._crc.passes(to_bits(copies))

        return passes


CHECKS: dict[str, Check] = {IdealCheck.name: IdealCheck()} | {name: CrcCheck(name, crc) for name, crc in CRCS.items()}
