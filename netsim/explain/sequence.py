"""A frame's transmissions and control messages, as the arrows of a sequence chart."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from netsim.explain.story import records
from netsim.nodes import DESTINATION

_MESSAGES = ("report", "grant", "keep", "ack", "nack", "check", "down", "up", "battery_empty")


def arrows(rows: Mapping[str, pd.DataFrame]) -> dict[str, list[Any]]:
    """`sends` are (end_s, tx, user, packet, listeners), and `messages` (time_s, node, event, peer, packet).

    After a listener's name comes what it made of the packet, with this slot: "+" passed, "-" failed or "?" undecided;
    then "*" if it only overheard.
    """
    copies: dict[tuple[str, int], list[tuple[int, bool, bool]]] = {}
    columns = ("node", "packet", "phase", "passed", "forwarded", "kept")
    for node, packet, phase, passed, forwarded, kept in records(rows["decodes"], columns):
        copies.setdefault((node, packet), []).append((phase, passed, forwarded or kept))
    sends: dict[tuple[Any, ...], list[str]] = {}
    for end_s, tx, user, packet, rx, phase in records(rows["links"], ("time_s", "tx", "user", "packet", "rx", "phase")):
        _, passed, used = next((copy for copy in copies.get((rx, packet), ()) if copy[0] >= phase), (0, None, False))
        outcome = "?" if passed is None else "+" if passed else "-"
        sends.setdefault((end_s, tx, user, packet), []).append(f"{rx}{outcome}{'*' * (not used and rx != DESTINATION)}")
    events = records(rows["events"], ("time_s", "node", "event", "peer", "packet"))
    return {
        "sends": [[*send, " ".join(listeners)] for send, listeners in sends.items()],
        "messages": [[*row[:4], None if row[4] is pd.NA else row[4]] for row in events if row[2] in _MESSAGES],
    }
