"""What the rest of netsim needs to know of a protocol."""

from collections.abc import Generator
from typing import Any, ClassVar

from netsim.parts import Part
from netsim.protocols.forwarding import Forwarding
from netsim.protocols.interface import Net, Request

Steps = Generator[Request, Any, None]


class Protocol(Part):
    """A protocol runs the network in `run`. The rest describes it, for warnings, intervals and replays."""

    # The scenario's keys that it makes use of, among selector, power and forwarding.
    reads: ClassVar[tuple[str, ...]] = ()
    # It can follow a forwarding rule that needs a phase for the sources and a phase for the relays.
    can_have_two_phases: ClassVar[bool] = False
    # The kinds of link that it can use: "sr" is from a source to a relay, and so on.
    links: ClassVar[tuple[str, ...]] = ("sd", "sr", "rd", "rr")
    # How many slots its usual frame has. That sets the pace of delayed reports.
    usual_slots: ClassVar[int] = 1
    # Its frames can have more or fewer slots than that.
    varies_its_slots: ClassVar[bool] = False
    # It carries something over from one frame to the next.
    remembers: ClassVar[bool] = True
    # It gets a report of the channel even when there is no relay or no packet to plan for.
    always_sounds: ClassVar[bool] = True
    # Every source's first packet is on the air in every frame.
    sends_at_once: ClassVar[bool] = False
    # A packet that has no route uses up its attempts without being sent.
    needs_a_route: ClassVar[bool] = False

    def most_at_relays(self, users: int, relays: int) -> int | None:
        """How many packets relays can have taken over from their sources; None if there is no known limit."""
        return 0

    def frames_to_settle(self, relays: int) -> float:
        """How long its buffers can take to forget that they started empty; 0 if it has none, or if that is unknown."""
        return 0

    def run(self, net: Net, rule: Forwarding) -> Steps:
        """Yield requests for ever. `rule` is the scenario's forwarding rule."""
        raise NotImplementedError
