"""The few pairs of features that do not work together. docs/scenarios.md lists them."""

from netsim.link.combining import Combining
from netsim.parts import BadKeyError
from netsim.protocols.base import Protocol
from netsim.protocols.forwarding import Forwarding
from netsim.scenario.catalogs import FORWARDING_RULES


def check_pairs(
    *,
    protocol: Protocol,
    forwarding: Forwarding,
    combining: Combining,
    has_a_code: bool,
    symbols_overlap: bool,
    pilots: int,
    relay_antennas: int,
) -> None:
    if forwarding.needs_two_phases and not protocol.can_have_two_phases:
        others = [name for name, rule in FORWARDING_RULES.parts.items() if not rule.needs_two_phases]
        raise BadKeyError(
            "forwarding", f"{forwarding.name} needs two phases; under {protocol.name} use {' or '.join(others)}"
        )
    if combining.sends_new_parity and not has_a_code:
        raise BadKeyError(
            "combining",
            f"{combining.name} sends new parity, and without a code there is none; set coding, or use chase",
        )
    if forwarding.amplifies:
        features = {
            f'combining = "{combining.name}"': combining.sends_new_parity,
            "symbols that overlap": symbols_overlap,
            "pilots": pilots > 0,
            "relay_antennas": relay_antennas > 1,
        }
        for feature, is_on in features.items():
            if is_on:
                raise BadKeyError(
                    "forwarding",
                    f"{forwarding.name} resends received windows as they are, which cannot go with {feature}",
                )
