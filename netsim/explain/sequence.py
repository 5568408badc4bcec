"""A frame's transmissions and control messages, as the arrows of a sequence chart.

The report's scripts read the fields of `Transmission` and `Message` by position.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from netsim.explain.records import Row, records
from netsim.nodes import DESTINATION

_MESSAGE_EVENTS = ("report", "grant", "keep", "ack", "nack", "check", "down", "up", "battery_empty")


class Transmission(NamedTuple):
    """One packet, sent by one node in one slot."""

    end_s: float  # of the slot
    tx: str
    user: int
    packet: int
    listeners: str  # their labels with spaces between, such as "r0+ r1-* d?"; see `_listener_label`


class Message(NamedTuple):
    """A control message, or a change in a relay's state. The fields are columns of the events table."""

    time_s: float
    node: str
    event: str
    peer: str
    packet: int | None


def arrows(rows: Mapping[str, pd.DataFrame]) -> dict[str, list[Any]]:
    """For the frame whose rows `Run.frame` gave, its transmissions under "sends" and its messages under "messages"."""
    events = records(rows["events"], Message._fields)
    return {
        "sends": _transmissions(rows["links"], rows["decodes"]),
        "messages": [Message(**row) for row in events if row["event"] in _MESSAGE_EVENTS],
    }


def _transmissions(links: pd.DataFrame, decodes: pd.DataFrame) -> list[Transmission]:
    """The links table has a row for each listener, and the rows of one transmission are joined here."""
    decisions: dict[tuple[str, int], list[Row]] = defaultdict(list)  # by node and packet, in time order
    for row in records(decodes, ["node", "packet", "phase", "passed", "forwarded", "kept"]):
        decisions[row["node"], row["packet"]].append(row)

    labels: dict[Transmission, list[str]] = defaultdict(list)
    for link in records(links, ["time_s", "tx", "user", "packet", "rx", "phase"]):
        listener = link["rx"]
        # The listener's first decision in or after this slot is the one that the slot went into.
        later_decisions = (row for row in decisions[listener, link["packet"]] if row["phase"] >= link["phase"])
        decision = next(later_decisions, None)
        sent = Transmission(end_s=link["time_s"], tx=link["tx"], user=link["user"], packet=link["packet"], listeners="")
        labels[sent].append(_listener_label(listener, decision))
    return [sent._replace(listeners=" ".join(its_labels)) for sent, its_labels in labels.items()]


def _listener_label(listener: str, decision: Row | None) -> str:
    """The listener's name, followed by what it made of the packet.

    That is "+" if its copy passed the check, "-" if it failed, and "?" if it made no decision. A "*" follows if the
    listener only overheard: it is not the destination, and neither forwarded nor kept its copy.
    """
    if decision is None:
        label = f"{listener}?"
        is_used = False
    else:
        label = f"{listener}+" if decision["passed"] else f"{listener}-"
        is_used = decision["forwarded"] or decision["kept"]
    if listener != DESTINATION and not is_used:
        label += "*"
    return label
