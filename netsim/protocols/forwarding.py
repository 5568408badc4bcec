"""Forwarding rules: which of its copies a chosen relay sends, and in what form."""

from collections.abc import Sequence
from typing import ClassVar

from netsim.parts import Part
from netsim.phy.planes import Mask
from netsim.protocols.interface import Heard
from netsim.protocols.packet import Packet


class Forwarding(Part):
    """A rule overrides what sets it apart from plain decode-and-forward. Its fields are its options."""

    # It makes sense only where sources send in a first phase, and relays repeat to the destination in a second.
    needs_two_phases: ClassVar[bool] = False
    # `wants_phase_2` can say no. Frames then differ in length, which intervals and replays have to allow for.
    can_skip_phase_2: ClassVar[bool] = False
    # Relays resend the chips that they received, of all users at once, instead of their decisions.
    amplifies: ClassVar[bool] = False

    def sendable(self, heard: Heard, relay: str, packets: Sequence[Packet]) -> Mask:
        """For each packet, whether this relay is to pass it on. It can pass on only what it has."""
        return heard.has[relay, packets]

    def wants_phase_2(self, heard: Heard, packets: Sequence[Packet]) -> bool:
        """Whether the second phase takes place, given what was heard in the first."""
        return True


class Decode(Forwarding):
    """Send the decisions, right or wrong."""

    name: ClassVar[str] = "decode"


class Selective(Forwarding):
    """Send only the packets that passed the relay's check; the energy for the others is saved."""

    name: ClassVar[str] = "selective"

    def sendable(self, heard: Heard, relay: str, packets: Sequence[Packet]) -> Mask:
        return heard.passed[relay, packets]


class Incremental(Forwarding):
    """Send only the packets that the destination failed in phase 1; with none, phase 2 is skipped."""

    name: ClassVar[str] = "incremental"
    needs_two_phases: ClassVar[bool] = True
    can_skip_phase_2: ClassVar[bool] = True

    def sendable(self, heard: Heard, relay: str, packets: Sequence[Packet]) -> Mask:
        return heard.has[relay, packets] & ~heard.passed["d", packets]

    def wants_phase_2(self, heard: Heard, packets: Sequence[Packet]) -> bool:
        return not heard.passed["d", packets].all()


class Amplify(Forwarding):
    """Resend the received windows, noise and all, over the relay's shared taps."""

    name: ClassVar[str] = "amplify"
    needs_two_phases: ClassVar[bool] = True
    amplifies: ClassVar[bool] = True
