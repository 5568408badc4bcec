"""What happened in one frame, as terminal text."""

from collections import defaultdict

import pandas as pd

from netsim.errors import listed
from netsim.explain.run import Run
from netsim.explain.story import DecodeResult, Span, Story, story
from netsim.nodes import DESTINATION
from netsim.views.formats import MISSING
from netsim.views.terminal import print_dataframe, print_table, say

_FAILED_PACKETS_LISTED = 12
_TIME_DECIMALS = 12  # a listener's start is worked out from its end, so it can differ from the sender's by rounding


def print_frame(run: Run, frame: int) -> None:
    """Print who was chosen or who sent, the errors at each relay, and what the destination made of each packet."""
    scenario = run.scenario
    frame_story = story(run.frame(frame), run._timing)

    say(f"Frame {frame_story.frame}, from {frame_story.start_s:.6g} s to {frame_story.end_s:.6g} s", "bold")
    for mark in frame_story.marks:
        if mark.event in ("down", "up", "battery_empty"):
            say(f"At {mark.time_s:.6g} s: {mark.node} {mark.event.replace('_', ' ')}")
    if not frame_story.spans and not frame_story.outcomes:
        say("Nobody had anything to send.")
        return

    if frame_story.search:
        _print_search(frame_story)
    else:
        _print_slots(frame_story.spans)
    if any(node != DESTINATION for node in frame_story.cells):
        _print_errors_at_relays(frame_story)
    if frame_story.outcomes:
        _print_outcomes(frame_story, is_coded=scenario.coding.decodes)
    if not scenario.check_rule.is_ideal:
        _print_checks(frame_story, crc_name=scenario.check)


def _print_search(frame_story: Story) -> None:
    """Print the sets of relays that the controller weighed."""
    chosen = "+".join(frame_story.relays) or "no relay"
    say(f"\nThe controller chose {chosen}. It weighed:")
    rows = []
    for candidate in frame_story.search:
        relays = candidate.relays or "none"
        remark = "chosen" if candidate.chosen else ""
        rows.append([str(candidate.stage), relays, f"{candidate.min_sinr_db:.2f}", str(candidate.worst_user), remark])
    print_table(["stage", "relays", "score (dB)", "worst user", ""], rows, left=(1, 4))
    if frame_story.sets_left_out:
        say(f"{frame_story.sets_left_out:,} lower-scoring sets are not shown; the selections table has them.")


def _print_slots(spans: list[Span]) -> None:
    """Print who sent and who listened in each slot."""
    spans_by_start = defaultdict(list)
    for span in spans:
        spans_by_start[round(span.start_s, _TIME_DECIMALS)].append(span)

    say()
    for start_s, slot_spans in sorted(spans_by_start.items()):
        senders = ", ".join(span.node for span in slot_spans if span.activity != "listen")
        listeners = ", ".join(span.node for span in slot_spans if span.activity == "listen")
        say(f"From {start_s:.6g} s: {senders} sent, and {listeners or 'nobody'} listened.")


def _print_errors_at_relays(frame_story: Story) -> None:
    say("\nWrong bits at each relay (* forwarded, – not heard):")
    packets = [packet for _, packet in frame_story.packets]
    rows = []
    for node, copies in frame_story.cells.items():
        if node != DESTINATION:
            errors = [_errors_text(copies.get(packet)) for packet in packets]
            rows.append([node, *errors])
    headings = ["relay", *frame_story.headings]
    print_table(headings, rows, left=range(len(headings)))


def _errors_text(copy: DecodeResult | None) -> str:
    """The wrong bits of a relay's copy, followed by a star or by a space in its place."""
    if copy is None:
        return f"{MISSING} "
    if copy.forwarded:
        return f"{copy.bit_errors}*"
    return f"{copy.bit_errors} "


def _print_outcomes(frame_story: Story, is_coded: bool) -> None:
    """Print a row for each packet that was decided."""
    say("\nAt the destination:")
    table = pd.DataFrame(frame_story.outcomes).rename(columns={"survived_errors": "relay_errors_survived"})
    copies_at_destination = frame_story.cells.get(DESTINATION, {})
    copies = [copies_at_destination.get(packet) for packet in table["packet"]]  # None where d heard nothing

    def insert_before_bit_errors(column: str, values: list[object]) -> None:
        table.insert(table.columns.get_loc("bit_errors"), column, values)

    insert_before_bit_errors("sinr_db", [MISSING if copy is None else f"{copy.sinr_db:5.1f}" for copy in copies])
    if is_coded:
        insert_before_bit_errors("raw_bit_errors", [None if copy is None else copy.raw_bit_errors for copy in copies])
        insert_before_bit_errors("rounds", [None if copy is None else copy.rounds for copy in copies])
    print_dataframe(table.astype({"packet": str}))  # as text, a packet's number gets no thousands separator


def _print_checks(frame_story: Story, crc_name: str) -> None:
    """Print the copies that failed their CRC, and those that passed it with errors."""
    say()
    for node, copies in frame_story.cells.items():
        failed = [packet for packet, copy in copies.items() if not copy.passed]
        if failed:
            noun = "packets" if len(failed) > 1 else "packet"
            say(f"At {node}, {noun} {listed(failed, _FAILED_PACKETS_LISTED)} failed {crc_name}.")
        for packet, copy in copies.items():
            if copy.passed and copy.bit_errors:
                text = f"At {node}, packet {packet} slipped through {crc_name} with {copy.bit_errors} wrong bits."
                say(text, "yellow")
