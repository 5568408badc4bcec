"""The few pairs of features that do not work together. docs/scenarios.md lists them."""

from typing import TYPE_CHECKING

from netsim.parts import BadKeyError

if TYPE_CHECKING:
    from netsim.scenario.model import Scenario


def check_pairs(scenario: "Scenario") -> None:
    rule, protocol = scenario.forwarding.name, scenario.protocol
    if rule not in protocol.forwarding_rules:
        raise BadKeyError(
            "forwarding", f"{rule} needs two phases; under {protocol.name} use {' or '.join(protocol.forwarding_rules)}"
        )
    if scenario.combining == "redundancy" and not scenario.coding.decodes:
        raise BadKeyError(
            "combining", "redundancy sends new parity, and without a code there is none; set coding, or use chase"
        )
    unfit = {
        'combining = "redundancy"': scenario.combining == "redundancy",
        "symbols that overlap": scenario.symbols_overlap,
        "pilots": scenario.pilots > 0,
        "relay_antennas": scenario.relay_antennas > 1,
    }
    for feature in (feature for feature, is_on in unfit.items() if is_on and rule == "amplify"):
        raise BadKeyError("forwarding", f"amplify resends received windows as they are, which cannot go with {feature}")
