"""The few pairs of features that do not work together. docs/scenarios.md lists them."""

from netsim.parts import BadKeyError
from netsim.protocols.base import Protocol
from netsim.protocols.forwarding import Features, Forwarding
from netsim.relaying.power import Power
from netsim.relaying.selectors import Selector
from netsim.scenario.catalogs import FORWARDING_RULES


def check_selector_timing(*, protocol: Protocol, selector: Selector, power: Power, forwarding: Forwarding) -> None:
    """Refuse the rules that cannot go with a selector that chooses only after phase 1."""
    if "selector" not in protocol.reads or not selector.waits_for_phase_1:
        return
    if not power.source_share_is_fixed:
        raise BadKeyError(
            "selector",
            f"{selector.name} chooses after phase 1, but under {power.name} the sources' energy depends "
            'on the choice; set power = "per-phase"',
        )
    if forwarding.amplifies:
        raise BadKeyError(
            "selector",
            f"{selector.name} picks relays by what they decoded, but under {forwarding.name} a relay "
            "resends all users undecoded; change the selector or the forwarding",
        )


def check_pairs(*, protocol: Protocol, forwarding: Forwarding, features: Features, has_a_code: bool) -> None:
    """Refuse a forwarding rule or a combining rule that cannot go with the rest of the scenario."""
    if forwarding.needs_two_phases and not protocol.can_have_two_phases:
        usable_rules = [name for name, rule in FORWARDING_RULES.parts.items() if not rule.needs_two_phases]
        raise BadKeyError(
            "forwarding", f"{forwarding.name} needs two phases; under {protocol.name} use {' or '.join(usable_rules)}"
        )
    combining = features.combining
    if combining.sends_new_parity and not has_a_code:
        raise BadKeyError(
            "combining",
            f"{combining.name} sends new parity, and without a code there is none; set coding, or use chase",
        )
    try:
        forwarding.check_features(features)
    except ValueError as error:
        raise BadKeyError("forwarding", str(error)) from None
