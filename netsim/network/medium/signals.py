"""What is on the air in a slot. K counts the slot's packets, S its emissions and R its listeners."""

from collections.abc import Sequence
from typing import NamedTuple

from netsim.link.reception import TapErrors
from netsim.network.medium.taps import Taps
from netsim.phy.planes import Complex, Floats, Ints, Planes
from netsim.protocols.packet import Packet


class Slot(NamedTuple):
    """The header that everyone in a slot knows. Every array over packets has the order of `packets`."""

    frame: int
    phase: int  # its number in the frame, from 1
    packets: Sequence[Packet]
    users: Ints  # (K,)
    versions: Sequence[int] | None  # under incremental redundancy, which stretch of each packet's code word is sent


class SymbolEmission(NamedTuple):
    """Symbols, which go out under their packets' spreading codes."""

    sender: int  # a node, or SOURCES for all the sources that send their own packets
    energy: Floats  # (K,), a symbol; 0 for a packet that it does not send
    symbols: Planes
    copies: Planes | None  # the content that they were made from, right or wrong; None for the originals


class AmplifiedEmission(NamedTuple):
    """The windows of chips that a relay received, with all their users and their noise."""

    sender: int
    energy: Floats  # (K,): each packet's nominal share
    windows: Planes
    gain: float
    signatures: Complex  # H in those windows, as the relay knows it
    tap_errors: TapErrors | None  # how far off that can be


Emission = SymbolEmission | AmplifiedEmission


class Port(NamedTuple):
    """One antenna of one listener."""

    listener: int
    antenna: int


class SlotLinks(NamedTuple):
    """The links from each emission of a slot to each port that listens."""

    slot: Slot
    ports: list[Port]  # each listener's antennas in turn
    rows: Ints  # (ports, S): each link's row in `taps`
    energy: Floats  # (S, K)
    codes: Floats  # (N, all users)
    taps: Taps


class CarriedSlot(NamedTuple):
    """The truth about a slot in which something was sent, for the accounting."""

    slot: Slot
    end: int  # in chips
    emissions: Sequence[Emission]
    listeners: list[int]
    rows: Ints  # (R, S): the row in the taps of the link to each listener's first antenna
    energy: Floats  # (S, K)
    strength: Floats  # (R, S, K): the squared norm of each true signature over all antennas, for an energy of 1
