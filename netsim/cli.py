"""The commands: parse, call, print. Each imports what it needs when it runs, which keeps ``--help`` quick."""

import contextlib
import gc
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import netsim
from netsim.errors import InputError, NetsimError, NetsimWarning, warn

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)

ScenarioName = Annotated[str | None, typer.Argument(metavar="[SCENARIO]", help="A TOML file or a bundled name.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as channel.fading=rayleigh.")
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run or sweep folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite what exists.")]


def _note(text: object) -> None:
    print(text, file=sys.stderr)


@contextlib.contextmanager
def _plain_errors(if_interrupted: str = "") -> Iterator[None]:
    """Bad input exits 2 and a failed run 1, each with one message."""
    with warnings.catch_warnings():
        usual = warnings.showwarning
        warnings.showwarning = lambda message, kind, *rest: (  # type: ignore[assignment]
            _note(f"warning: {message}") if kind is NetsimWarning else usual(message, kind, *rest)
        )
        try:
            yield
        except NetsimError as error:
            _note(f"error: {error}")
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
        except KeyboardInterrupt:
            _note(f"Interrupted. {if_interrupted}".strip())
            raise typer.Exit(130) from None


def _announce_compiling() -> None:
    from netsim.compiled.jit import on_first_compile

    on_first_compile(lambda: _note("Compiling the kernels that this scenario uses; later starts will reuse them."))


def _load(scenario: str | None, settings: list[str] | None, **more: Any) -> "netsim.Scenario":
    from netsim.scenario.changes import parse_settings
    from netsim.scenario.loading import bundled

    return netsim.load(
        bundled()["default"] if scenario is None else scenario, **{**parse_settings(settings or []), **more}
    )


def _print_json(rows: Any) -> None:
    def clean(row: dict[str, Any]) -> dict[str, Any]:
        return {key: None if isinstance(value, float) and math.isnan(value) else value for key, value in row.items()}

    print(json.dumps(list(map(clean, rows)) if isinstance(rows, list) else clean(rows), indent=2))


def _print_sweep(table: Any, as_json: bool) -> None:
    from netsim.study.sweep.results import varied_keys
    from netsim.views.terminal import print_sweep

    if as_json:
        _print_json(table.to_dict("records"))
    else:
        print_sweep(table, varied_keys(table))


def _is_sweep(folder: Path) -> bool:
    from netsim.log.files import read_manifest

    return bool(read_manifest(folder)["kind"] == "sweep")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"netsim {netsim.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Simulate the cooperative DS-CDMA uplink, and explain any packet."""


@app.command()
def run(
    scenario: ScenarioName = None,
    settings: Settings = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="A new folder; by default under runs/.")] = None,
    as_json: Json = False,
) -> None:
    """Simulate one scenario and store its log."""
    with _plain_errors():
        from netsim.study.folders import new_run_folder
        from netsim.views.progress import frames_progress
        from netsim.views.terminal import print_run, say

        loaded = _load(scenario, settings)
        out = out or new_run_folder(loaded)
        _announce_compiling()
    with _plain_errors(f"{out} keeps the frames that were complete, and is marked unfinished."):
        with frames_progress() as progress:
            result = netsim.simulate(loaded, out, progress=progress)
        if as_json:
            _print_json({**result.summary, "folder": str(out)})
        else:
            print_run(result)
            say(f"\nThe log is in {out}")


@app.command()
def sweep(
    scenario: ScenarioName = None,
    settings: Settings = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUES", help="A,B,C or START:STOP:STEP (end included). Replaces the file's grid."),
    ] = None,
    precision: Annotated[
        float | None, typer.Option(help="Run each point until its interval is within this share of its BER, as 0.1.")
    ] = None,
    max_frames: Annotated[int | None, typer.Option(help="The cap on a point under --precision.")] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Local processes; by default all cores.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A running Dask scheduler.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to make or resume.")] = None,
    as_json: Json = False,
) -> None:
    """Run a grid of scenarios. The same command again resumes it."""
    with _plain_errors("The same command goes on from here."):
        from netsim.api.sweeps import with_sweep
        from netsim.scenario.changes import dotted_spelling
        from netsim.scenario.grid import parse_grid
        from netsim.study.folders import sweep_folder
        from netsim.views.progress import frames_progress

        grid = parse_grid(vary or [])
        try:
            loaded = _load(scenario, settings)
        except InputError:
            if not grid:
                raise
            # Some keys are valid only together with a varied one, as Gold codes are with their lengths.
            loaded = _load(scenario, settings, **{key: values[0] for key, values in grid.items()})
        loaded = with_sweep(loaded, vary=grid or None)
        assert loaded.sweep is not None
        for key in {dotted_spelling(text.partition("=")[0]) for text in settings or ()} & {*loaded.sweep.vary}:
            warn(f"--set {key} has no effect, as the sweep varies that key; give the grid with --vary")
        out = out or sweep_folder(loaded)
        _announce_compiling()
        with frames_progress() as progress:
            where = {"workers": workers, "scheduler": scheduler, "out": out}
            table = netsim.sweep(loaded, precision=precision, max_frames=max_frames, progress=progress, **where)  # type: ignore[arg-type]
        _print_sweep(table, as_json)
        if not as_json:
            print(f"\nresults.csv, results.png and results.pdf are in {out}")


@app.command()
def show(
    folder: Folder,
    frame: Annotated[int | None, typer.Option(metavar="N", help="Tell this frame's story.")] = None,
    node: Annotated[str | None, typer.Option(help="With --frame: the symbols that r2, say, or d got wrong.")] = None,
    symbol: Annotated[int | None, typer.Option(metavar="I", help="With --node: how it decided this one.")] = None,
    phase: Annotated[int | None, typer.Option(metavar="N", help="With --node: after this slot, not its last.")] = None,
    trust: Annotated[bool, typer.Option("--trust", help="Let --node run the plug-ins that the run names.")] = False,
) -> None:
    """Show a stored run or sweep, one frame, or one decision."""
    with _plain_errors():
        if (node is not None and frame is None) or (node is None and (symbol is not None or phase is not None)):
            raise InputError("--symbol or --phase needs --node, and --node needs --frame")
        if frame is None and _is_sweep(folder):
            _print_sweep(netsim.open_sweep(folder), as_json=False)
            return
        from netsim.explain.overview import worst_frames
        from netsim.explain.story import story
        from netsim.views import reasoning, terminal

        stored = netsim.open_run(folder)
        if frame is None:
            terminal.print_run(stored)
            terminal.print_findings(stored, worst_frames(stored, 5))
        elif node is None:
            terminal.print_story(story(stored.frame(frame), stored.scenario), stored.scenario)
        else:
            _announce_compiling()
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


@app.command()
def report(
    folder: Folder,
    frames: Annotated[
        str | None, typer.Option(metavar="FIRST:LAST", help="Frames of a long run to keep in detail.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default DIR/report.html.")] = None,
    force: Force = False,
) -> None:
    """Write one HTML page that works offline."""
    with _plain_errors():
        from netsim.log.files import write_together
        from netsim.views.report.run_page import run_report
        from netsim.views.report.sweep_page import sweep_report

        out, named = out or folder / "report.html", _frame_range(frames)
        if out.exists() and not force:
            raise InputError(f"{out} already exists; pass --force to overwrite it, or --out for another file")
        if named and _is_sweep(folder):
            raise InputError(f"--frames names frames of a run, and {folder} holds a sweep")
        page = (
            sweep_report(netsim.open_sweep(folder)) if _is_sweep(folder) else run_report(netsim.open_run(folder), named)
        )
        write_together({out: page.encode(errors="replace")})
        print(out)


@app.command()
def export(
    folder: Folder,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default DIR/csv.")] = None,
    force: Force = False,
) -> None:
    """Write the tables as CSV files."""
    with _plain_errors():
        from netsim.views import csv_files

        sweep_table = _is_sweep(folder) and {"results": [netsim.open_sweep(folder)]}
        tables: Any = sweep_table or csv_files.run_tables(netsim.open_run(folder))
        print(*csv_files.export(tables, out or folder / "csv", force), sep="\n")


@app.command()
def init(file: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("scenario.toml"), force: Force = False) -> None:
    """Write a commented scenario to start from."""
    with _plain_errors():
        from netsim.study.folders import write_starter

        write_starter(file, force)
        print(f"Wrote {file}. Edit it, then: netsim run {file}")


@app.command("list")
def list_parts() -> None:
    """List the parts, their options and the bundled scenarios."""
    from netsim.views.listing import print_catalog

    print_catalog()


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and idle threads spin
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a terminal in a legacy code page has no σ
            stream.reconfigure(errors="replace")
    # Imports make many objects that never die; collecting among them, and again at exit, is a fifth of start-up.
    gc.set_threshold(50_000, 50, 100)
    try:
        app(prog_name="netsim")
    finally:
        gc.freeze()
