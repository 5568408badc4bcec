"""Node names, as scenarios and logs spell them."""

import re
from collections.abc import Iterable

DESTINATION = "d"
CONTROLLER = "controller"
_REMARKS = re.compile(
    r"|(note|comment|remark|label|name|description|colou?r|shape|shapetype|graphic|author)s?|id|index|no|row|kind|role|unnamed[0-9]*"
)


def source_names(users: int) -> list[str]:
    return [f"s{user}" for user in range(users)]


def relay_names(relays: int) -> list[str]:
    return [f"r{relay}" for relay in range(relays)]


def radio_names(users: int, relays: int) -> list[str]:
    """Every node with a radio: sources, then relays, then the destination."""
    return [*source_names(users), *relay_names(relays), DESTINATION]


def relay_set_name(relays: Iterable[int]) -> str:
    """``r0+r2+r5``; the empty set is the empty string."""
    return "+".join(f"r{relay}" for relay in relays)


def relay_set_members(name: str) -> list[str]:
    return name.split("+") if name else []


def node_name(text: object) -> str:
    """A node's name as a person typed it, in its one right spelling."""
    name = str(text).strip().lower()
    if not re.fullmatch(r"d|[sr](0|[1-9][0-9]{0,5})", name):
        raise ValueError(f"{str(text)[:40]!r} is not a node; nodes are s0, s1, …, r0, r1, … and d")
    return name


def is_a_remark(heading: str) -> bool:
    """Whether a column or attribute of this name, in lower case without spaces, can only be meant for people."""
    return bool(_REMARKS.fullmatch(heading))
