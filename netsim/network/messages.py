"""What the agents tell each other. Masks and rows over users cover the frame's active users, in order."""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import simpy

from netsim.phy.planes import Complex, Floats, Ints, Mask, Planes

Process = Generator[simpy.Event, Any, None]


class Request(NamedTuple):
    """Source -> controller: I have a packet for the next frame."""

    user: int


class RelayStatus(NamedTuple):
    """Relay -> controller."""

    relay: int
    up: bool


class Sound(NamedTuple):
    """Controller -> destination: report the channel now."""


class Report(NamedTuple):
    """Destination -> controller: the estimated taps (1 + 2L, Lp, all users) and which links exist."""

    time: int
    taps: Complex
    present: Mask


class Grant(NamedTuple):
    """Controller -> source: send now, with this energy a symbol."""

    frame: int
    energy: float


class Listen(NamedTuple):
    """Controller -> relay or destination: phase 1 starts now."""


class Holding(NamedTuple):
    """Relay -> controller: the packets that it could send, and those that passed its error check."""

    relay: int
    held: Mask | None
    right: Mask | None


class Missing(NamedTuple):
    """Destination -> controller: the packets that it still needs after phase 1; None if it has not tried."""

    users: Mask | None


class Forward(NamedTuple):
    """Controller -> relay: phase 2 starts now; this energy a symbol for each user."""

    energy: Floats


class Combine(NamedTuple):
    """Controller -> destination: whether there is a phase 2 to listen to before deciding."""

    phase_2: bool


class Ack(NamedTuple):
    """Destination -> source, and -> controller to end the frame."""

    intact: bool


class Uplink(NamedTuple):
    """A source's packet on the air."""

    user: int
    packet: int
    energy: float
    symbols: Planes


class Relayed(NamedTuple):
    """A relay's transmission: symbols for all active users, or amplified chips with what its header tells of them."""

    relay: int
    energy: Floats
    signal: Planes
    gain: float | None = None
    upstream: Complex | None = None  # the relay's estimate of its phase 1 signatures


class Reception(NamedTuple):
    """What a listener has when a phase ends: samples, what the headers say, and its estimate of the signatures."""

    users: Ints
    packets: Ints
    chips: Callable[[], Planes]  # made on demand, so that a frame holds few at once
    signatures: Complex
    noise_shape: Complex | None = None  # the noise's covariance over σ², if it is not white
