"""The scheme of Gu and de Lamare's paper, and its variations in what a relay forwards."""

from typing import ClassVar

from netsim.protocols.base import Protocol, Steps
from netsim.protocols.forwarding import Forwarding
from netsim.protocols.interface import Net


class TwoPhase(Protocol):
    """Sources send, the chosen relays repeat together, and the destination combines both (the paper's)."""

    name: ClassVar[str] = "two-phase"
    reads: ClassVar = ("selector", "power", "forwarding")
    can_have_two_phases: ClassVar = True
    links: ClassVar = ("sd", "sr", "rd")
    usual_slots: ClassVar = 2
    remembers: ClassVar = False
    always_sounds: ClassVar = False
    sends_at_once: ClassVar = True

    def run(self, net: Net, rule: Forwarding) -> Steps:
        everyone = [*net.relays, "d"]
        while True:
            packets = yield net.next_frame()
            choice = net.select(packets)

            # Phase 1: the sources send, and everyone else listens.
            heard = yield net.slot(choice.source_energy, everyone, packets=packets)
            if choice.provisional:  # this selector wants to know who decoded what
                choice = net.select(packets)

            # Phase 2: the chosen relays send what they made of it.
            if net.relays and rule.wants_phase_2(heard, packets):
                energy = choice.relay_energy
                for relay in choice.relays:
                    energy[relay] *= rule.sendable(heard, net.relays[relay], packets)
                yield net.slot(energy, ["d"], packets=packets, amplify=rule.amplifies)

            yield net.decide(packets, guess=True)
