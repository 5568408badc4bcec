"""What the agents tell each other. Nodes are numbers: the sources, then the relays, then the destination."""

from collections.abc import Callable, Generator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import simpy

from netsim.network.packets import Packet
from netsim.phy.planes import Complex, Floats, Ints, Planes

if TYPE_CHECKING:
    from netsim.network.hearing import Hearing
    from netsim.network.propagation import Estimates

Process = Generator[simpy.Event, Any, None]


class Slot(NamedTuple):
    """The header that everyone in a slot knows. Arrays over packets are in the order of `packets`."""

    frame: int
    phase: int
    packets: Sequence[Packet]
    versions: Sequence[int] | None  # under incremental redundancy, the stretch of each one's ring
    users: Ints


class Queue(NamedTuple):
    """Source -> controller."""

    user: int
    first: Packet | None
    length: int


class Status(NamedTuple):
    """Relay -> controller."""

    node: int
    up: bool
    battery: float


class Sound(NamedTuple):
    """Controller -> destination: report the channel now."""


class Report(NamedTuple):
    """Destination -> controller."""

    time: int
    channel: "Estimates"


class Send(NamedTuple):
    """Controller -> source: send your own packet now."""

    slot: Slot
    column: int
    energy: float


class Forward(NamedTuple):
    """Controller -> any node: send your copies now, or `amplify` the last slot that you heard."""

    slot: Slot
    energy: Floats
    amplify: bool
    to: str | None  # the listener, if there is only one


class Listen(NamedTuple):
    """Controller -> any node. It answers with `Heard`."""

    slot: Slot


class Heard(NamedTuple):
    """Listener -> controller: no hearing if it was down, or if nobody sent."""

    node: int
    hearing: "Hearing | None"


class Keep(NamedTuple):
    """Controller -> any node: your copy outlives this frame."""

    packet: Packet


class Release(NamedTuple):
    """Controller -> a packet's holder: another has taken it over."""

    packet: Packet


class Decide(NamedTuple):
    """Controller -> destination. It answers with a verdict for each packet."""

    frame: int
    packets: Sequence[Packet]
    holders: list[int]
    guess: bool


class Ack(NamedTuple):
    """Destination -> a packet's holder."""

    packet: Packet
    passed: bool


class Emission(NamedTuple):
    """One node's signal on the air; or that of all the sources, each with its own packet."""

    node: int
    energy: Floats  # a symbol, for each packet of the slot
    signal: Planes  # symbols for each packet of the slot, or amplified chips
    content: Planes | None = None  # the copies that the symbols were made from, unless they are the originals
    gain: float | None = None  # of an amplifier
    upstream: Complex | None = None  # an amplifier's estimate of the signatures in its chips
    upstream_errors: Callable[[], Complex] | None = None  # how far off that can be
