"""What the rest of netsim needs to know of a protocol."""

from collections.abc import Generator
from typing import TYPE_CHECKING, Any, ClassVar

from netsim.parts import Part
from netsim.protocols.forwarding import Forwarding

if TYPE_CHECKING:
    from netsim.network.net import Net

Steps = Generator[Any, Any, None]


class Protocol(Part):
    reads: ClassVar[tuple[str, ...]] = ()  # which of selector, power and forwarding it reads
    can_have_two_phases: ClassVar[bool] = False
    links: ClassVar[tuple[str, ...]] = ("sd", "sr", "rd", "rr")  # the kinds of link that it can use
    usual_slots: ClassVar[int] = 1  # in a frame; it sets the pace of delayed reports
    remembers: ClassVar[bool] = True  # from one frame to the next
    always_sounds: ClassVar[bool] = True  # it gets a report even with no relay or no packet to plan for
    varies_its_slots: ClassVar[bool] = False  # frames have more or fewer than `usual_slots`
    sends_at_once: ClassVar[bool] = False  # every source's first packet is on the air in every frame
    needs_a_route: ClassVar[bool] = False  # a packet that has none uses up its attempts without being sent

    def most_at_relays(self, users: int, relays: int) -> int | None:
        """How many packets relays can have taken over from their sources; None if there is no known limit."""
        return 0

    def frames_to_settle(self, relays: int) -> float:
        """How long its buffers can take to forget that they started empty; 0 if it has none, or if that is unknown."""
        return 0

    def run(self, net: "Net", rule: Forwarding) -> Steps:
        raise NotImplementedError
