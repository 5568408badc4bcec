"""What the agents tell each other. The destination's `ChannelReport` is in medium/taps.py."""

from collections.abc import Sequence, Set
from typing import NamedTuple

from netsim.link.decoding import Receive
from netsim.link.hearing import Hearing
from netsim.network.agents.sending import MakeOwnSymbols, MakeSignal
from netsim.network.medium.signals import Slot
from netsim.phy.planes import Floats
from netsim.protocols.packet import Packet


class FrameHeader(NamedTuple):
    """It comes with an order, so that a node which has none in a frame needs no message either."""

    number: int
    unfinished: Set[Packet]  # at the frame's start; a node forgets what it has of any other packet


# From the controller


class SendOrder(NamedTuple):
    """To a source: send your own packet now."""

    slot: Slot
    column: int  # the packet's, in the slot
    energy: float
    make_symbols: MakeOwnSymbols


class ForwardOrder(NamedTuple):
    """To any node: send now what you have of other nodes' packets."""

    frame: FrameHeader
    slot: Slot
    energy: Floats  # for each of the slot's packets
    make_signal: MakeSignal
    only_listener: str | None  # for the log; None if there are several


class ListenOrder(NamedTuple):
    """To any node. It answers with a `ListenReply` when the slot is over."""

    frame: FrameHeader
    slot: Slot
    receive: Receive


class KeepOrder(NamedTuple):
    """To any node: your copy outlives this frame."""

    frame: FrameHeader
    packet: Packet


class ReleaseOrder(NamedTuple):
    """To a packet's holder: another node has taken it over."""

    packet: Packet


class SoundOrder(NamedTuple):
    """To the destination: report the channel now."""


class DecideOrder(NamedTuple):
    """To the destination. It sends an `Ack` to each packet's holder, and the list of them all to the controller."""

    frame: FrameHeader
    packets: Sequence[Packet]
    holders: list[int]
    guess: bool  # at the bits of a packet that it listened for in vain


# From the nodes


class QueueUpdate(NamedTuple):
    """From a source to the controller, whenever its queue changes."""

    user: int
    head: Packet | None
    length: int


class RelayUpdate(NamedTuple):
    """From a relay to the controller, whenever it fails, recovers or spends energy."""

    node: int
    up: bool
    battery: float


class ListenReply(NamedTuple):
    node: int
    hearing: Hearing | None  # None if the node was down, or if nobody sent


class Ack(NamedTuple):
    """The destination's answer to one attempt."""

    packet: Packet
    passed: bool
    is_final: bool  # the packet is finished, since it passed or has no attempts left
