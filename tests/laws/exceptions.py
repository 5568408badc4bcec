"""The schemes that break a law by their nature. docs/laws.md lists each with its reason.

A weakness of our own implementation does not belong here. It is fixed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import netsim


class Excuse(NamedTuple):
    name: str  # as in the manual
    changes: tuple[str, ...]  # for the better, that it can turn for the worse
    applies: Callable[[netsim.Scenario], bool]


def sends_wrong_copies(scenario):
    if scenario.protocol.name.endswith("any_legal_protocol"):
        return True
    takes_the_rule = "forwarding" in scenario.protocol.reads and "protocol" not in scenario.plugins()
    return scenario.relays > 0 and takes_the_rule and scenario.forwarding.name in ("decode", "incremental")


def remembers_wrong_copies(scenario):
    return sends_wrong_copies(scenario) and scenario.max_attempts > 1


def has_too_few_places_to_reexamine(scenario):
    detectors = [scenario.detector, scenario.relay_detector or scenario.detector]
    return any(each.name == "gl-pic" and 0 < each.reexamine < scenario.users for each in detectors)


def sends_any_packets_together(scenario):
    return scenario.protocol.name.endswith("any_legal_protocol")


def first_collision_s(run):
    """When a node first hears two packets of one user in one slot."""
    packets = run.links.groupby(["time_s", "rx", "user"], observed=True)["packet"].nunique()
    return min(packets[packets > 1].index.get_level_values("time_s"), default=math.inf)


def can_be_guessed(scenario):
    message_bits, _ = scenario.code_sizes
    return message_bits < 8 and scenario.max_attempts > 1


EXCUSES = [
    Excuse("A wrong relay does harm", ("chase", "redundancy"), remembers_wrong_copies),
    Excuse("GL-PIC re-examines a faint user", ("faint link",), has_too_few_places_to_reexamine),
    Excuse("One user's packets collide", ("no noise for one user",), sends_any_packets_together),
    Excuse("A message of a few bits can be guessed", ("chase", "redundancy"), can_be_guessed),
]


def is_excused(change, scenario):
    return any(change in excuse.changes and excuse.applies(scenario) for excuse in EXCUSES)
