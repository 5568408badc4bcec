"""One frame's story, from the log alone. The terminal, the figures and the report all tell this one."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from netsim.nodes import CONTROLLER, DESTINATION, relay_set_members
from netsim.scenario.model import Scenario

_MARKED_EVENTS = (
    "select",
    "decode",
    "check",
    "down",
    "up",
    "battery_empty",
    "delivered",
    "corrupted",
    "retry",
    "undetected",
    "hand_over",
)
_FATES = ("delivered", "corrupted", "undetected", "retry")
SETS_SHOWN_PER_STAGE = 20


class Span(NamedTuple):
    node: str
    activity: str  # send, listen or forward
    start_s: float
    end_s: float


class Mark(NamedTuple):
    node: str
    event: str
    time_s: float


class Weighed(NamedTuple):
    stage: int
    relays: str
    min_sinr_db: float
    worst_user: int
    chosen: bool


class Cell(NamedTuple):
    """One receiver's decision on one user's packet."""

    bit_errors: int
    sinr_db: float
    first_wrong_symbol: int | None
    forwarded: bool
    passed: bool
    raw_bit_errors: int
    rounds: int


class Outcome(NamedTuple):
    user: int | None
    packet: int
    forwarders: str
    bit_errors: int | None  # None if the destination heard nothing of it
    blamed_errors: int
    survived_errors: int
    fate: str  # delivered, corrupted, undetected or retry


class Story(NamedTuple):
    frame: int
    start_s: float
    end_s: float
    relays: list[str]
    nodes: list[str]  # those that did anything, in the order that a timeline lists them
    spans: list[Span]
    marks: list[Mark]
    search: list[Weighed]
    sets_left_out: int
    packets: list[tuple[int, int]]  # the user and number of each that was heard or decided
    cells: dict[str, dict[int, Cell]]  # by node, then by packet: the last decision
    outcomes: list[Outcome]

    @property
    def headings(self) -> list[str]:
        """A name for each of `packets`: its source, and its number where a source has several."""
        users = [user for user, _ in self.packets]
        return [f"s{user}" + f" #{number}" * (users.count(user) > 1) for user, number in self.packets]


def records(rows: pd.DataFrame, columns: tuple[str, ...]) -> list[tuple[Any, ...]]:
    return list(zip(*(rows[column].tolist() for column in columns), strict=True))


def _node_order(node: str) -> tuple[int, int]:
    return (0, 0) if node == CONTROLLER else (1 + "srd".index(node[0]), int(node[1:] or 0))


def _search(selections: pd.DataFrame) -> list[Weighed]:
    if len(selections) > SETS_SHOWN_PER_STAGE:
        rank = selections.groupby("stage")["min_sinr_db"].rank(method="first", ascending=False)
        selections = selections[(rank <= SETS_SHOWN_PER_STAGE) | selections["chosen"]]
    return [Weighed(*row) for row in records(selections, Weighed._fields)]


def story(rows: Mapping[str, pd.DataFrame], scenario: Scenario) -> Story:
    """`rows` is what `Run.frame` gives."""
    ((frame, start_s, end_s, relays),) = records(rows["frames"], ("frame", "start_s", "end_s", "relays"))
    phase_s, marks, fates = scenario.slot_chips / scenario.chip_rate_hz, [], {}
    spans: dict[Span, None] = {}  # a relay has an event for each packet, and one span
    for time_s, node, event, packet in records(rows["events"], ("time_s", "node", "event", "packet")):
        if event in ("send", "forward"):
            spans[Span(node, event, time_s, time_s + phase_s)] = None
        elif event == "receive":
            spans[Span(node, "listen", time_s - phase_s, time_s)] = None
        elif event in _MARKED_EVENTS:
            marks.append(Mark(node, event, time_s))
            if event in _FATES:
                fates[packet] = node, event
    cells: dict[str, dict[int, Cell]] = {}
    outcomes, packets = {}, set()
    columns = ("node", "user", "packet", "forwarders", "blamed_errors", "survived_errors", *Cell._fields)
    for node, user, packet, forwarders, blamed, survived, *values in records(rows["decodes"], columns):
        cell = cells.setdefault(node, {})[packet] = Cell(*(None if value is pd.NA else value for value in values))  # type: ignore[arg-type]
        packets.add((user, packet))
        if node == DESTINATION:
            outcomes[packet] = Outcome(user, packet, forwarders, cell.bit_errors, blamed, survived, fates[packet][1])
    for packet, (holder, fate) in fates.items():
        if packet not in outcomes:
            user = next(
                (user for user, number in packets if number == packet), int(holder[1:]) if holder[0] == "s" else None
            )
            outcomes[packet] = Outcome(user, packet, "", None, 0, 0, fate)
    nodes = sorted({CONTROLLER, *(span.node for span in spans), *(mark.node for mark in marks)}, key=_node_order)
    search = _search(rows["selections"])
    left_out = len(rows["selections"]) - len(search)
    members = relay_set_members(relays)
    return Story(
        frame,
        start_s,
        end_s,
        members,
        nodes,
        list(spans),
        marks,
        search,
        left_out,
        sorted(packets),
        cells,
        [*outcomes.values()],
    )
