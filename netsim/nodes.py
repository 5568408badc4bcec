"""The names of nodes, as scenarios and logs spell them: sources s0, s1, …, relays r0, r1, … and the destination d."""

import re
from collections.abc import Iterable

DESTINATION = "d"
CONTROLLER = "controller"  # it exchanges messages with the nodes, but has no radio

_NODE_NAME = re.compile(r"d|[sr](0|[1-9][0-9]{0,5})")
_MOST_CHARACTERS_QUOTED = 40

_REMARK_HEADING = re.compile(
    r"""
      (note|comment|remark|label|name|description|author)s?
    | (colou?r|shape|shapetype|graphic)s?   # how a graph editor draws a node
    | kind|role
    | id|index|no|row                       # a running number
    | (unnamed[0-9]*)?                      # no heading at all, or what pandas makes of none
    """,
    re.VERBOSE,
)


def source_names(users: int) -> list[str]:
    """Name the sources, in the order of their users."""
    return [f"s{user}" for user in range(users)]


def relay_names(relays: int) -> list[str]:
    """Name the relays, in the order of their numbers."""
    return [f"r{relay}" for relay in range(relays)]


def radio_names(users: int, relays: int) -> list[str]:
    """Name every node that has a radio: the sources, then the relays, then the destination."""
    return [*source_names(users), *relay_names(relays), DESTINATION]


def relay_set_name(relays: Iterable[int]) -> str:
    """Write a set of relays as the log does, such as ``r0+r2+r5``. The empty set is the empty string."""
    return "+".join(f"r{relay}" for relay in relays)


def relay_set_members(name: str) -> list[str]:
    """Name the relays in a set that `relay_set_name` wrote."""
    if not name:
        return []
    return name.split("+")


def node_name(text: object) -> str:
    """Turn a node's name, as a person typed it, into its standard spelling. Raise ValueError if it names no node."""
    name = str(text).strip().lower()
    if not _NODE_NAME.fullmatch(name):
        quoted = repr(str(text)[:_MOST_CHARACTERS_QUOTED])
        raise ValueError(f"{quoted} is not a node; nodes are s0, s1, …, r0, r1, … and d")
    return name


def is_a_remark(heading: str) -> bool:
    """Tell whether a table's column or a graph's attribute can only be meant for people, and so needs no warning.

    `heading` is its name, in lower case and without spaces.
    """
    return _REMARK_HEADING.fullmatch(heading) is not None
