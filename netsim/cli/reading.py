"""The commands that read stored results."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import netsim
from netsim.cli.common import (
    AllPoints,
    Folder,
    Force,
    announce_compiling,
    plain_errors,
    show_sweep,
)
from netsim.errors import InputError


def _is_sweep(folder: Path) -> bool:
    from netsim.log.manifest import read_manifest

    return bool(read_manifest(folder)["kind"] == "sweep")


def show(
    folder: Folder,
    frame: Annotated[int | None, typer.Option(metavar="N", help="Tell this frame's story.")] = None,
    node: Annotated[str | None, typer.Option(help="With --frame: the symbols that r2, say, or d got wrong.")] = None,
    symbol: Annotated[int | None, typer.Option(metavar="I", help="With --node: how it decided this one.")] = None,
    phase: Annotated[int | None, typer.Option(metavar="N", help="With --node: after this slot, not its last.")] = None,
    packet: Annotated[int | None, typer.Option(metavar="N", help="Follow this packet from creation to fate.")] = None,
    against: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The packets whose fate differs in this run.")
    ] = None,
    trust: Annotated[bool, typer.Option("--trust", help="Let --node run the plug-ins that the run names.")] = False,
    all_points: AllPoints = False,
) -> None:
    """Show a stored run or sweep, one packet, one frame, or one decision."""
    with plain_errors():
        if (node is not None and frame is None) or (node is None and (symbol is not None or phase is not None)):
            raise InputError("--symbol or --phase needs --node, and --node needs --frame")
        asked = [option for option in (frame, packet, against) if option is not None]
        if len(asked) > 1:
            raise InputError("give only one of --frame, --packet and --against")
        if not asked and _is_sweep(folder):
            show_sweep(netsim.open_sweep(folder, all_points=all_points), as_json=False)
            return
        from netsim.explain.journey import journey
        from netsim.explain.overview import worst_frames
        from netsim.explain.story import story
        from netsim.views import journeys, reasoning, terminal

        stored = netsim.open_run(folder)
        if against is not None:
            journeys.print_what_if(stored, netsim.open_run(against), all_points)
        elif packet is not None:
            journeys.print_journey(journey(stored._store, stored.scenario, packet), stored.scenario)
        elif frame is None:
            terminal.print_run(stored)
            terminal.print_findings(stored, worst_frames(stored, 5))
        elif node is None:
            terminal.print_story(story(stored.frame(frame), stored.scenario), stored.scenario)
        else:
            announce_compiling()
            again = netsim.replay(stored, frame, trust=trust)
            if symbol is None:
                reasoning.print_wrong_symbols(node, frame, again.node(node, phase))
            else:
                reasoning.print_explanation(
                    node, frame, again.explain(node, symbol, phase), stored.scenario.constellation
                )


def _frame_range(text: str | None) -> range:
    if text is None:
        return range(0)
    match = re.fullmatch(r"\s*([0-9]{1,12})\s*(?:[:-]\s*([0-9]{1,12})\s*)?", text)
    if not match or int(match[2] or match[1]) < int(match[1]):
        raise InputError(f"--frames {text!r} should be FIRST:LAST, such as 100:200")
    return range(int(match[1]), int(match[2] or match[1]) + 1)


def report(
    folder: Folder,
    frames: Annotated[
        str | None, typer.Option(metavar="FIRST:LAST", help="Frames of a long run to keep in detail.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default DIR/report.html.")] = None,
    force: Force = False,
) -> None:
    """Write one HTML page that works offline."""
    with plain_errors():
        from netsim.log.files import write_together
        from netsim.log.manifest import read_manifest
        from netsim.views.report.run_page import run_report
        from netsim.views.report.sweep_page import sweep_report

        out, named = out or folder / "report.html", _frame_range(frames)
        if out.exists() and not force:
            raise InputError(f"{out} already exists; pass --force to overwrite it, or --out for another file")
        if named and _is_sweep(folder):
            raise InputError(f"--frames names frames of a run, and {folder} holds a sweep")
        page = (
            sweep_report(netsim.open_sweep(folder), read_manifest(folder)["scenario"])
            if _is_sweep(folder)
            else run_report(netsim.open_run(folder), named)
        )
        write_together({out: page.encode(errors="replace")})
        print(out)


def export(
    folder: Folder,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default DIR/csv.")] = None,
    all_points: AllPoints = False,
    force: Force = False,
) -> None:
    """Write the tables as CSV files."""
    with plain_errors():
        from netsim.views import csv_files

        sweep_table = _is_sweep(folder) and {
            name: [netsim.open_sweep(folder, all_points=all_points, replications=name == "replications")]
            for name in ("results", "replications")
        }
        tables: Any = sweep_table or csv_files.run_tables(netsim.open_run(folder))
        print(*csv_files.export(tables, out or folder / "csv", force), sep="\n")
