"""A packet's journey from creation to fate, from the log alone."""

import bisect
import numbers
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netsim.errors import InputError, brief
from netsim.log.store import Store
from netsim.nodes import CONTROLLER, DESTINATION
from netsim.scenario.model import Scenario

Row = dict[str, Any]
FATES = ("delivered", "corrupted", "undetected", "dropped")
SENDS = ("send", "forward")
# The order of steps that share an instant.
_ORDER = ("create", "decode", "keep", "hand_over", "ack", "nack", "retry", *FATES, "wait", "grant", *SENDS)
_OF_A_COPY = ("sinr_db", "raw_bit_errors", "bit_errors", "passed", "first_wrong_symbol", "blamed_errors")


class Step(NamedTuple):
    time_s: float
    frame: int | None
    step: str
    node: str
    peer: str | None = None  # of a transmission: its listeners
    phase: int | None = None
    duration_s: float | None = None
    energy: float | None = None
    sinr_db: float | None = None
    raw_bit_errors: int | None = None
    bit_errors: int | None = None
    passed: bool | None = None
    first_wrong_symbol: int | None = None
    blamed_errors: int | None = None


class Company(NamedTuple):
    """What the relays had and sent in the frames in which a packet was on the air, of any packet."""

    any_copy_was_wrong: bool  # sent or not
    others_sent_wrong: dict[str, list[int]]  # by relay: the users of the other packets that it sent wrong, if known


class Journey(NamedTuple):
    life: Row  # its row of the packets table
    steps: list[Step]
    company: Company

    def table(self) -> pd.DataFrame:
        counts = ("frame", "phase", "raw_bit_errors", "bit_errors", "first_wrong_symbol", "blamed_errors")
        kinds = dict.fromkeys(counts, "Int64") | dict.fromkeys(("duration_s", "energy", "sinr_db"), "float64")
        return pd.DataFrame(self.steps).astype(kinds | {"passed": "boolean"})


def _about(table: pa.Table, packets: Sequence[int]) -> list[Row]:
    return table.filter(pc.is_in(table["packet"], pa.array(packets, table["packet"].type))).to_pylist()  # type: ignore[no-any-return]


def _first_part(store: Store, packet: int) -> int:
    """Packets are numbered as they are created, so bisection finds the part in which this one was."""

    def newest_created(part: int) -> int:
        for earlier in range(part, -1, -1):
            events = store.read("events", earlier)
            if len(created := events.filter(pc.equal(events["event"], "create"))):
                return int(pc.max(created["packet"]).as_py())
        return -1

    return bisect.bisect_left(range(len(store.spans)), packet, key=newest_created)


def journey(store: Store, scenario: Scenario, packet: int) -> Journey:
    if not isinstance(packet, numbers.Integral) or isinstance(packet, bool):
        raise InputError(f"packet: should be a packet's number (got {brief(packet)})")
    parts = len(store.spans)
    if 0 <= packet < 2**62:
        first = _first_part(store, packet)
        first *= first < parts or not scenario.warmup_frames  # left from a warm-up, in a run that created none
        for last in range(first, parts + 1):
            if lives := _about(store.read("packets", last) if last < parts else store.pending(), [packet]):
                return next(journeys(store, scenario, lives, range(first, min(last + 1, parts))))
    raise InputError(f"there is no packet {packet} in this run; its packets table lists those that it has")


def journeys(store: Store, scenario: Scenario, lives: list[Row], parts: range | None = None) -> Iterator[Journey]:
    """For rows of the packets table. Each part is read once."""
    wanted = [life["packet"] for life in lives]
    found: dict[str, dict[int, list[Row]]] = {name: defaultdict(list) for name in ("events", "links", "decodes")}
    grants: dict[tuple[int, str], list[float]] = defaultdict(list)
    wrong_copies: dict[int, list[Row]] = defaultdict(list)  # by frame
    wrong_sent: dict[int, list[Row]] = defaultdict(list)
    has_lost_ones = any(life["fate"] in ("corrupted", "undetected") for life in lives)
    for part in range(len(store.spans)) if parts is None else parts:
        events = store.read("events", part)
        if not (own := _about(events, wanted)):
            continue
        for name, by_packet in found.items():
            for row in own if name == "events" else _about(store.read(name, part), wanted):
                by_packet[row["packet"]].append(row)
        frames = pa.array({row["frame"] for row in own}, events["frame"].type)
        for row in events.filter(
            pc.and_(pc.equal(events["event"], "grant"), pc.is_in(events["frame"], frames))
        ).to_pylist():
            grants[row["frame"], row["peer"]].append(row["time_s"])
        if has_lost_ones:
            copies = store.read("decodes", part).select(["frame", "node", "user", "packet", "bit_errors", "forwarded"])
            for row in _with_errors(copies, "bit_errors", frames):
                wrong_copies[row["frame"]].append(row)
            for row in _with_errors(store.read("buffers", part), "wrong_bits_forwarded", frames):
                wrong_sent[row["frame"]].append(row)
    for life in lives:
        happened, links, decodes = (rows[life["packet"]] for rows in found.values())
        steps = _steps(life, happened, links, decodes, grants, scenario)
        yield Journey(life, steps, _company(life, steps, wrong_copies, wrong_sent))


def _with_errors(table: pa.Table, column: str, frames: pa.Array) -> list[Row]:
    """The rows of those frames, and of any node but d, in which the column is above 0."""
    wanted = pc.field("frame").isin(frames) & (pc.field(column) > 0) & (pc.field("node") != DESTINATION)
    return list(table.filter(wanted).to_pylist())


def _company(
    life: Row, steps: list[Step], wrong_copies: dict[int, list[Row]], wrong_sent: dict[int, list[Row]]
) -> Company:
    """`wrong_copies` are rows of the decodes table and `wrong_sent` rows of the buffers table, by frame."""
    frames = {step.frame for step in steps if step.step in SENDS and step.frame is not None}
    any_copy_was_wrong = any(wrong_copies[frame] or wrong_sent[frame] for frame in frames)
    last_frame = life["last_frame"]
    sent_this_one = {step.node for step in steps if step.step == "forward" and step.frame == last_frame}
    others: dict[str, list[int]] = {}
    for sent in wrong_sent[last_frame]:
        relay = sent["node"]
        copies = [row for row in wrong_copies[last_frame] if row["node"] == relay and row["forwarded"]]
        users = sorted({row["user"] for row in copies if row["packet"] != life["packet"]})
        if users or relay not in sent_this_one:  # a copy from an earlier frame has no row here to name its user
            others[relay] = users
    return Company(any_copy_was_wrong, others)


def _steps(
    life: Row,
    events: list[Row],
    links: list[Row],
    decodes: list[Row],
    grants: dict[tuple[int, str], list[float]],
    scenario: Scenario,
) -> list[Step]:
    def chips(time_s: float) -> int:
        return round(time_s * scenario.chip_rate_hz)

    created_in = next((row["frame"] for row in events if row["event"] == "create"), None)
    steps = [Step(life["created_s"], created_in, "create", f"s{life['user']}")]
    steps += [
        Step(
            row["time_s"],
            row["frame"],
            "decode",
            row["node"],
            phase=row["phase"],
            **{key: row[key] for key in _OF_A_COPY},
        )
        for row in decodes
    ]
    slot_s, free = scenario.slot_chips / scenario.chip_rate_hz, chips(life["created_s"])
    for time_s, frame, event, node, peer in dict.fromkeys(
        (row["time_s"], row["frame"], row["event"], row["node"], None if row["event"] in SENDS else row["peer"])
        for row in events
        if row["event"] != "create"
    ):
        if event not in SENDS:
            steps.append(Step(time_s, frame, event, node, peer))
            continue
        end = chips(time_s) + scenario.slot_chips
        heard = [row for row in links if row["tx"] == node and chips(row["time_s"]) == end]
        phase, energy = (heard[0]["phase"], heard[0]["energy"]) if heard else (None, None)
        steps.append(Step(time_s, frame, event, node, "+".join(row["rx"] for row in heard), phase, slot_s, energy))
        if granted := [time for time in grants.get((frame, node), ()) if time <= time_s]:
            steps.append(Step(granted[-1], frame, "grant", CONTROLLER, node))
        if chips(time_s) > free and (created_in is not None or free > chips(life["created_s"])):
            waited_s = (chips(time_s) - free) / scenario.chip_rate_hz
            steps.append(Step(free / scenario.chip_rate_hz, None, "wait", node, duration_s=waited_s))
        free = end

    def in_order(step: Step) -> tuple[int, float, int]:
        frame = -1 if step.step == "create" else float("inf") if step.frame is None else step.frame
        return chips(step.time_s), frame, _ORDER.index(step.step)

    return sorted(dict.fromkeys(steps), key=in_order)
