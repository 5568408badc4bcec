"""The subcommands that read stored results."""

import re
from pathlib import Path
from typing import Annotated

import typer

import netsim
from netsim.cli import options
from netsim.cli.output import announce_compiling, plain_errors
from netsim.errors import InputError

# FIRST:LAST, FIRST-LAST or a single frame.
_FRAME_RANGE = re.compile(r"\s*(?P<first>[0-9]{1,12})\s*(?:[:-]\s*(?P<last>[0-9]{1,12})\s*)?")


def _is_sweep(folder: Path) -> bool:
    from netsim.log.manifest import read_manifest

    return bool(read_manifest(folder)["kind"] == "sweep")


def show(
    folder: options.StoredFolder,
    frame: Annotated[int | None, typer.Option(metavar="N", help="Tell this frame's story.")] = None,
    node: Annotated[str | None, typer.Option(help="With --frame: the symbols that r2, say, or d got wrong.")] = None,
    symbol: Annotated[int | None, typer.Option(metavar="I", help="With --node: how it decided this one.")] = None,
    phase: Annotated[int | None, typer.Option(metavar="N", help="With --node: after this slot, not its last.")] = None,
    packet: Annotated[int | None, typer.Option(metavar="N", help="Follow this packet from creation to fate.")] = None,
    against: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The packets whose fate differs in this run.")
    ] = None,
    trust: Annotated[bool, typer.Option("--trust", help="Let --node run the plug-ins that the run names.")] = False,
    all_points: options.AllPoints = False,
) -> None:
    """Show a stored run or sweep, one packet, one frame, or one decision."""
    with plain_errors():
        lacks_frame = node is not None and frame is None
        lacks_node = node is None and (symbol is not None or phase is not None)
        if lacks_frame or lacks_node:
            raise InputError("--symbol or --phase needs --node, and --node needs --frame")
        views_asked_for = [option for option in (frame, packet, against) if option is not None]
        if len(views_asked_for) > 1:
            raise InputError("give only one of --frame, --packet and --against")

        if not views_asked_for and _is_sweep(folder):
            from netsim.views.sweep_results import print_sweep

            print_sweep(netsim.open_sweep(folder, all_points=all_points))
            return

        from netsim.views import frames, journeys, run_results

        run = netsim.open_run(folder)
        if against is not None:
            journeys.print_differing_fates(run, netsim.open_run(against), list_all=all_points)
        elif packet is not None:
            journeys.print_journey(run, packet)
        elif frame is None:
            run_results.print_run(run)
            run_results.print_findings(run)
        elif node is None:
            frames.print_frame(run, frame)
        else:
            _show_replayed_node(run, frame, node, symbol=symbol, phase=phase, trust=trust)


def _show_replayed_node(
    run: "netsim.Run", frame: int, node: str, *, symbol: int | None, phase: int | None, trust: bool
) -> None:
    """Replay a frame, and print the symbols that the node got wrong or, given a symbol, how it decided that one."""
    from netsim.views.reasoning import print_explanation, print_wrong_symbols

    announce_compiling()
    replayed = netsim.replay(run, frame, trust=trust)
    if symbol is None:
        print_wrong_symbols(node, frame, replayed.node(node, phase))
    else:
        explanation = replayed.explain(node, symbol, phase)
        print_explanation(node, frame, explanation, run.scenario.constellation)


def _parse_frame_range(text: str | None) -> range:
    """The frames that ``--frames`` names, with the last one included. Without that option the range is empty."""
    if text is None:
        return range(0)
    match = _FRAME_RANGE.fullmatch(text)
    if match:
        first = int(match["first"])
        last = first if match["last"] is None else int(match["last"])
        if first <= last:
            return range(first, last + 1)
    raise InputError(f"--frames {text!r} should be FIRST:LAST, such as 100:200")


def report(
    folder: options.StoredFolder,
    frames: Annotated[
        str | None, typer.Option(metavar="FIRST:LAST", help="Frames of a long run to keep in detail.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default DIR/report.html.")] = None,
    force: options.Force = False,
) -> None:
    """Write one HTML page that works offline."""
    with plain_errors():
        from netsim.log.files import write_together
        from netsim.log.manifest import read_manifest
        from netsim.views.report.run_page import run_report
        from netsim.views.report.sweep_page import sweep_report

        file = out or folder / "report.html"
        named_frames = _parse_frame_range(frames)
        if file.exists() and not force:
            raise InputError(f"{file} already exists; pass --force to overwrite it, or --out for another file")

        if _is_sweep(folder):
            if named_frames:
                raise InputError(f"--frames names frames of a run, and {folder} holds a sweep")
            page = sweep_report(netsim.open_sweep(folder), settings=read_manifest(folder)["scenario"])
        else:
            page = run_report(netsim.open_run(folder), named_frames)
        write_together({file: page.encode(errors="replace")})
        print(file)


def export(
    folder: options.StoredFolder,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default DIR/csv.")] = None,
    all_points: options.AllPoints = False,
    force: options.Force = False,
) -> None:
    """Write the tables as CSV files."""
    with plain_errors():
        from netsim.views import csv_files

        tables: csv_files.ChunkedTables
        if _is_sweep(folder):
            tables = {
                "results": [netsim.open_sweep(folder, all_points=all_points)],
                "replications": [netsim.open_sweep(folder, all_points=all_points, replications=True)],
            }
        else:
            tables = csv_files.run_tables(netsim.open_run(folder))
        for path in csv_files.export(tables, out or folder / "csv", overwrite=force):
            print(path)
