"""The schemes that break a law by their nature. docs/laws.md lists each with its reason.

A weakness of our own implementation does not belong here. It is fixed.
"""

from collections.abc import Callable
from typing import NamedTuple

import netsim


class Excuse(NamedTuple):
    name: str  # as in the manual
    changes: tuple[str, ...]  # for the better, that it can turn for the worse
    applies: Callable[[netsim.Scenario], bool]


def _detectors(scenario):
    return [scenario.detector, *([scenario.relay_detector] if scenario.relay_detector and scenario.relays else [])]


def sends_wrong_copies(scenario):
    if scenario.protocol.name.endswith("any_legal_protocol"):
        return True
    takes_the_rule = "forwarding" in scenario.protocol.reads and "protocol" not in scenario.plugins()
    return scenario.relays > 0 and takes_the_rule and scenario.forwarding.name in ("decode", "incremental")


def remembers_wrong_copies(scenario):
    return sends_wrong_copies(scenario) and scenario.max_attempts > 1


def slices_whitened_signatures(scenario):
    return scenario.symbols_overlap and any(each.slices_matched_filters for each in _detectors(scenario))


EXCUSES = [
    Excuse("A wrong relay does harm", ("chase", "redundancy"), remembers_wrong_copies),
    Excuse("Whitening makes signatures more alike", ("more_snr", "no_noise"), slices_whitened_signatures),
]


def is_excused(change, scenario):
    return any(change in excuse.changes and excuse.applies(scenario) for excuse in EXCUSES)
