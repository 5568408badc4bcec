"""A user's own protocol. docs/protocols.md describes the `net` that it is given."""

import inspect
from typing import Any, ClassVar

from netsim.plugins.failures import reporting_errors
from netsim.plugins.plugin import Plugin
from netsim.protocols.base import Protocol, Steps
from netsim.protocols.forwarding import Forwarding


class OwnProtocol(Plugin, Protocol):
    """``f(net, **options)``, a generator function that yields the steps of every frame."""

    argument_names: ClassVar = ("net",)
    offered_extras: ClassVar = ("users", "rng", "log", "measure")

    # netsim cannot know what the function will do, so these allow for anything. `Protocol` explains each.
    reads: ClassVar = ("selector", "power", "forwarding")
    can_have_two_phases: ClassVar = True
    links: ClassVar = ("sd", "sr", "rd", "rr", "ss")
    usual_slots: ClassVar = 2
    varies_its_slots: ClassVar = True

    def most_at_relays(self, users: int, relays: int) -> None:
        """There is no known limit to the packets that its relays hold."""
        return None

    def run(self, net: Any, rule: Forwarding) -> Steps:
        """The function's steps. It does not get `rule`, and knows the forwarding rule by name, as `net.forwarding`."""
        steps = self.call(net, extras={"rng": lambda: net.rng})
        if not inspect.isgenerator(steps):
            raise self.error(
                "is not a generator function; a protocol yields net.next_frame(), net.slot(…) and net.decide(…)"
            )
        with reporting_errors(self.name):
            yield from steps
