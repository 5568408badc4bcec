"""Runs, sweeps and frames as terminal text. Nothing is read as markup, and no number is ever cut short."""

import itertools
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from netsim.errors import listed
from netsim.explain.run import Run
from netsim.explain.story import Story
from netsim.log.tables import TABLES
from netsim.nodes import DESTINATION
from netsim.scenario.model import Scenario
from netsim.stats.metrics import own_measures
from netsim.views import formats

_UNBOUNDED = 100_000


def say(text: str = "", style: str = "") -> None:
    printable = "".join(character if character.isprintable() or character == "\n" else " " for character in text)
    Console(soft_wrap=True).print(Text(printable, style))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str | Text]], left: Sequence[int] = (0,)) -> None:
    """Headings wrap and cells do not; a table too wide for the terminal runs over."""
    body = [[Text(value) if isinstance(value, str) else value for value in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), show_header=any(headings))
    for index, name in enumerate(headings):
        width = max(
            1,
            *map(len, name.split() or [""]),
            -(-len(name) // 2) + 2 * (" " in name),
            *(row[index].cell_len for row in body),
        )
        table.add_column(Text(name), justify="left" if index in left else "right", width=width)
    for row in body:
        table.add_row(*row)
    console = Console(width=_UNBOUNDED, force_terminal=sys.stdout.isatty() or None)
    with console.capture() as capture:
        console.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


def print_frame(table: pd.DataFrame) -> None:
    texts = [index for index, name in enumerate(table.columns) if not pd.api.types.is_numeric_dtype(table[name])]
    print_table([formats.heading(name) for name in table.columns], formats.cells(table), texts)


def print_run(run: Run) -> None:
    say(f"{run.scenario.name}: {formats.set_up(run.scenario)}", "bold")
    if not run.finished:
        say(f"Unfinished: {run.summary['frames']:,} of {run.scenario.frames:,} frames.", "yellow")
    say()
    print_table(["", "", ""], formats.headline(run.summary), left=(0, 2))
    for notice in run._notices:
        say(f"\nNote: {notice}.", "yellow")
    if run.scenario.relays:
        say()
        print_frame(run.per_relay().drop(columns=["frames_chosen", "packets_forwarded"]))


def print_findings(run: Run, worst: pd.DataFrame) -> None:
    say()
    print_frame(
        run.per_user()[["user", "ber", "delivered", "corrupted", "dropped", "mean_latency_s", "throughput_bps"]]
    )
    say(f"Fairness of throughput (Jain): {formats.cell('fairness', run.fairness())}")
    if run.scenario.relays and not run.scenario.forwarding.amplifies:
        say(f"\n{formats.blame_sentence(run.blame(), run.scenario)}")
    if own := run.tables[len(TABLES) :]:
        say(f"Tables of your own: {', '.join(own)}")
    if len(worst):
        frames = zip(worst["frame"], worst["bit_errors"], strict=True)
        say(f"Worst frames (wrong bits): {', '.join(f'{frame} ({errors})' for frame, errors in frames)}")


def print_sweep(table: pd.DataFrame, varied: list[str], metric: str = "ber") -> None:
    measured = ["frames", "bit_errors", *filter(table.__contains__, (metric, f"{metric}_low", f"{metric}_high"))]
    measured += ["ber", "throughput_bps", "mean_latency_s", *own_measures(table), "stopped"]
    print_frame(table[list(dict.fromkeys([*varied, *measured]))])
    if spared := int((table["frames"] == 0)[table["stopped"] == "floor"].sum()):
        say(f"\n{spared} of {len(table)} points were spared: they lie beyond one under the floor.")
    if capped := int((table["stopped"] == "max_frames").sum()):
        say(f"\n{capped} of {len(table)} points stopped at the cap (max_frames) before they were precise enough.")
    if (table["ber"] == 0).any():
        say("A point with no errors is known only by its upper bound.")


def print_story(story: Story, scenario: Scenario) -> None:
    say(f"Frame {story.frame}, from {story.start_s:.6g} s to {story.end_s:.6g} s", "bold")
    for mark in story.marks:
        if mark.event in ("down", "up", "battery_empty"):
            say(f"At {mark.time_s:.6g} s: {mark.node} {mark.event.replace('_', ' ')}")
    if not story.spans and not story.outcomes:
        say("Nobody had anything to send.")
        return
    if story.search:
        say(f"\nThe controller chose {'+'.join(story.relays) or 'no relay'}. It weighed:")
        rows = [
            [str(s.stage), s.relays or "none", f"{s.min_sinr_db:.2f}", str(s.worst_user), "chosen" * s.chosen]
            for s in story.search
        ]
        print_table(["stage", "relays", "score (dB)", "worst user", ""], rows, left=(1, 4))
        if story.sets_left_out:
            say(f"{story.sets_left_out:,} lower-scoring sets are not shown; the selections table has them.")
    if not story.search:
        say()
        for start_s, spans in itertools.groupby(
            sorted(story.spans, key=lambda s: round(s.start_s, 12)), lambda s: round(s.start_s, 12)
        ):
            senders, listeners = list[str](), list[str]()
            for span in spans:
                (listeners if span.activity == "listen" else senders).append(span.node)
            say(f"From {start_s:.6g} s: {', '.join(senders)} sent, and {', '.join(listeners) or 'nobody'} listened.")
    if story.cells.keys() - {DESTINATION}:
        say("\nWrong bits at each relay (* forwarded, – not heard):")
        rows = [
            [
                node,
                *(
                    f"{row[p].bit_errors}{'*' if row[p].forwarded else ' '}" if p in row else "– "
                    for _, p in story.packets
                ),
            ]
            for node, row in story.cells.items()
            if node != DESTINATION
        ]
        print_table(["relay", *story.headings], rows, left=range(len(story.packets) + 1))
    if story.outcomes:
        say("\nAt the destination:")
        outcomes = pd.DataFrame(story.outcomes).rename(columns={"survived_errors": "relay_errors_survived"})
        heard = story.cells.get(DESTINATION, {})
        outcomes.insert(3, "sinr_db", [f"{heard[p].sinr_db:5.1f}" if p in heard else "–" for p in outcomes["packet"]])
        if scenario.coding.decodes:
            for place, key in enumerate(("raw_bit_errors", "rounds"), 4):
                outcomes.insert(
                    place, key, [getattr(heard[p], key) if p in heard else None for p in outcomes["packet"]]
                )
        print_frame(outcomes.astype({"packet": str}))
    if not scenario.check_rule.is_ideal:
        _print_checks(story, scenario.check)


def _print_checks(story: Story, crc: str) -> None:
    say()
    for node, cells in story.cells.items():
        if failed := [packet for packet, cell in cells.items() if not cell.passed]:
            say(f"At {node}, packet{'s' * (len(failed) > 1)} {listed(failed, 12)} failed {crc}.")
        for packet, cell in cells.items():
            if cell.passed and cell.bit_errors:
                say(f"At {node}, packet {packet} slipped through {crc} with {cell.bit_errors} wrong bits.", "yellow")


def print_comparison(result: Mapping[str, Any]) -> None:
    metric = result["metric"]
    ratio, low, high = (f"{result[key]:.4g}" for key in ("ratio", "ratio_low", "ratio_high"))
    first, second = (formats.cell(metric, result[key]) for key in "ab")
    say(f"{formats.heading(metric)}: {first} for a, {second} for b")
    say(f"b over a: {ratio} (95% interval {low} to {high})", "bold")
    say(f"From {result['replications']:,} pairs of replications, {result['frames']:,} frames each in all.")
