"""Forwarding rules. A protocol reads the rule's name, and acts on it."""

from typing import ClassVar

from netsim.parts import Part


class Forwarding(Part):
    pass


class Decode(Forwarding):
    """Send the decisions, right or wrong."""

    name: ClassVar[str] = "decode"


class Selective(Forwarding):
    """Send only the packets that passed the relay's check; the energy for the others is saved."""

    name: ClassVar[str] = "selective"


class Incremental(Forwarding):
    """Send only the packets that the destination failed in phase 1; with none, phase 2 is skipped."""

    name: ClassVar[str] = "incremental"


class Amplify(Forwarding):
    """Resend the received windows, noise and all, over the relay's shared taps."""

    name: ClassVar[str] = "amplify"
