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


EXCUSES = []


def is_excused(change, scenario):
    return any(change in excuse.changes and excuse.applies(scenario) for excuse in EXCUSES)
