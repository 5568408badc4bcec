"""Forwarding rules: which of its copies a chosen relay sends, and in what form."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from netsim.link.combining import Combining
from netsim.parts import Part
from netsim.phy.planes import Mask
from netsim.protocols.interface import Heard
from netsim.protocols.packet import Packet


class Features(NamedTuple):
    """What else a scenario has that a rule may not work with."""

    combining: Combining
    symbols_overlap: bool
    pilots: int
    relay_antennas: int


class Forwarding(Part):
    """A rule overrides what sets it apart from plain decode-and-forward. Its fields are its options."""

    # It makes sense only where sources send in a first phase, and relays repeat to the destination in a second.
    needs_two_phases: ClassVar[bool] = False
    # Relays resend the chips that they received, of all users at once, instead of their decisions.
    amplifies: ClassVar[bool] = False

    def sendable(self, heard: Heard, relay: str, packets: Sequence[Packet]) -> Mask:
        """For each packet, whether this relay is to pass it on. It can pass on only what it has."""
        return heard.has[relay, packets]

    def wants_phase_2(self, heard: Heard, packets: Sequence[Packet]) -> bool:
        """Whether the second phase takes place, given what was heard in the first."""
        return True

    @property
    def can_skip_phase_2(self) -> bool:
        """Whether it overrides `wants_phase_2`. Frames then differ in length, as intervals and replays have to know."""
        return type(self).wants_phase_2 is not Forwarding.wants_phase_2

    def check_features(self, features: Features) -> None:
        """Raise ValueError if the rule cannot work with one of them."""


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

    def sendable(self, heard: Heard, relay: str, packets: Sequence[Packet]) -> Mask:
        return heard.has[relay, packets] & ~heard.passed["d", packets]

    def wants_phase_2(self, heard: Heard, packets: Sequence[Packet]) -> bool:
        return not heard.passed["d", packets].all()


class Amplify(Forwarding):
    """Resend the received windows, noise and all, over the relay's shared taps."""

    name: ClassVar[str] = "amplify"
    needs_two_phases: ClassVar[bool] = True
    amplifies: ClassVar[bool] = True

    def check_features(self, features: Features) -> None:
        conflicts = {
            f'combining = "{features.combining.name}"': features.combining.sends_new_parity,
            "symbols that overlap": features.symbols_overlap,
            "pilots": features.pilots > 0,
            "relay_antennas": features.relay_antennas > 1,
        }
        for feature, is_on in conflicts.items():
            if is_on:
                raise ValueError(f"{self.name} resends received windows as they are, which cannot go with {feature}")
