"""The commands that make results."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import netsim
from netsim.cli.common import (
    Force,
    Json,
    MaxFrames,
    Metric,
    Resumable,
    ScenarioName,
    Scheduler,
    Settings,
    Vary,
    Workers,
    announce_compiling,
    load,
    plain_errors,
    print_json,
    show_sweep,
)
from netsim.errors import InputError, warn


def run(
    scenario: ScenarioName = None,
    settings: Settings = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="A new folder; by default under runs/.")] = None,
    as_json: Json = False,
) -> None:
    """Simulate one scenario and store its log."""
    with plain_errors():
        from netsim.progress import frames_progress
        from netsim.study.folders import new_run_folder
        from netsim.views.terminal import print_run, say

        loaded = load(scenario, settings)
        out = out or new_run_folder(loaded)
        announce_compiling()
    with plain_errors(f"{out} keeps the frames that were complete, and is marked unfinished."):
        with frames_progress() as progress:
            result = netsim.simulate(loaded, out, progress=progress)
        if as_json:
            print_json({**result.summary, "folder": str(out)})
        else:
            print_run(result)
            say(f"\nThe log is in {out}")


def _load_grid(
    scenario: str | None, settings: list[str] | None, vary: list[str] | None
) -> tuple["netsim.Scenario", dict[str, Any] | None]:
    from netsim.scenario.grid import Sweep, parse_grid

    grid = parse_grid(vary or [])
    if "scenario" in grid:  # --set goes into each of them
        grid["scenario"] = [each if isinstance(each, dict) else load(str(each), settings) for each in grid["scenario"]]
    try:
        return load(scenario, settings), grid or None
    except InputError:
        if not grid or "scenario" in grid:
            raise
        # Some keys are valid only together with a varied one, as Gold codes are with their lengths.
        return load(scenario, settings, **next(Sweep(vary=grid).points())), grid


def _folder_for(grid: "netsim.Scenario", settings: list[str] | None, kind: str) -> Path:
    from netsim.scenario.changes import dotted_spelling
    from netsim.study.folders import sweep_folder

    assert grid.sweep is not None
    for key in {dotted_spelling(text.partition("=")[0]) for text in settings or ()} & {*grid.sweep.varied}:
        warn(f"--set {key} has no effect, as the sweep varies that key; give the grid with --vary")
    announce_compiling()
    return sweep_folder(grid, kind)


def sweep(
    scenario: ScenarioName = None,
    settings: Settings = None,
    vary: Vary = None,
    precision: Annotated[
        float | None, typer.Option(help="Run each point until its interval is within this share of its metric, as 0.1.")
    ] = None,
    max_frames: MaxFrames = None,
    metric: Metric = None,
    floor: Annotated[
        float | None, typer.Option(help="Spare a curve's points beyond one whose metric is under this.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Resumable = None,
    as_json: Json = False,
) -> None:
    """Run a grid of scenarios. The same command again resumes it."""
    with plain_errors("The same command goes on from here."):
        from netsim.progress import frames_progress
        from netsim.study.sweep.plan import with_sweep

        loaded, grid = _load_grid(scenario, settings, vary)
        loaded = with_sweep(loaded, vary=grid, metric=metric, floor=floor)
        folder = _folder_for(loaded, settings, "sweep")
        with frames_progress() as progress:
            table = netsim.sweep(
                loaded,
                precision=precision,
                max_frames=max_frames,
                progress=progress,
                workers=workers,
                scheduler=scheduler,
                out=out or folder,
            )
        show_sweep(table, as_json, loaded.sweep.metric if loaded.sweep else "ber")
        if not as_json:
            print(f"\nresults.csv, results.png and results.pdf are in {out or folder}")


def find(
    target: Annotated[float, typer.Option(help="The value that the metric is to cross, such as 1e-3.")],
    scenario: ScenarioName = None,
    key: Annotated[str, typer.Option(help="The numeric key to search along.")] = "snr_db",
    between: Annotated[str, typer.Option(metavar="LOW:HIGH", help="The range to search.")] = "0:30",
    metric: Metric = None,
    settings: Settings = None,
    vary: Vary = None,
    precision: Annotated[float | None, typer.Option(help="Half the interval, in the key's unit; 0.1 for dB.")] = None,
    max_frames: MaxFrames = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Resumable = None,
    as_json: Json = False,
) -> None:
    """Find where a metric crosses a target. The same command again resumes it."""
    with plain_errors("The same command goes on from here."):
        from netsim.api.find import finding_grid
        from netsim.progress import frames_progress
        from netsim.scenario.changes import dotted_spelling
        from netsim.scenario.files.toml_text import parse_value
        from netsim.views.terminal import print_frame

        (loaded, grid), ends = _load_grid(scenario, settings, vary), tuple(map(parse_value, re.split("[:,]", between)))
        folder = _folder_for(finding_grid(loaded, dotted_spelling(key), ends, grid), settings, "find")
        with frames_progress() as progress:
            where: dict[str, Any] = {
                "workers": workers,
                "scheduler": scheduler,
                "out": out or folder,
                "progress": progress,
            }
            table = netsim.find(
                loaded,
                key,
                ends,
                target=target,
                metric=metric,
                vary=grid,
                precision=precision,
                max_frames=max_frames,
                **where,
            )
        if as_json:
            print_json(table.to_dict("records"))
        else:
            print_frame(table)
            print(f"\nfound.csv and the points that were tried are in {out or folder}")


def compare(
    first: Annotated[str | None, typer.Argument(metavar="[A]", help="A scenario, or a sweep's folder.")] = None,
    second: Annotated[str | None, typer.Argument(metavar="[B]", help="Another scenario; by default A again.")] = None,
    a: Annotated[
        list[str] | None, typer.Option("--a", metavar="KEY=VALUE", help="A key of a; in a sweep, of its point.")
    ] = None,
    b: Annotated[list[str] | None, typer.Option("--b", metavar="KEY=VALUE", help="The same for b.")] = None,
    metric: Metric = None,
    settings: Settings = None,
    precision: Annotated[
        float | None, typer.Option(help="Run until the interval is within this share of the ratio.")
    ] = None,
    max_frames: MaxFrames = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Resumable = None,
    as_json: Json = False,
) -> None:
    """The ratio of a metric, b over a, between two scenarios or two points of a sweep."""
    with plain_errors():
        from netsim.progress import frames_progress
        from netsim.scenario.changes import parse_settings
        from netsim.views.terminal import print_comparison

        stored = first if first and second is None and Path(first).is_dir() else None
        sides = [parse_settings(settings or []) | parse_settings(own or []) for own in (a, b)]
        pair = (
            sides
            if stored
            else [load(name, None, **keys) for name, keys in zip((first, second or first), sides, strict=True)]
        )
        with frames_progress() as progress:
            where: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "out": out, "progress": progress}
            result = netsim.compare(
                pair[0], pair[1], metric or "ber", sweep=stored, precision=precision, max_frames=max_frames, **where
            )
        (print_json if as_json else print_comparison)(result)


def merge(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Sweep folders.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder.")],
    as_json: Json = False,
) -> None:
    """Join sweeps that were made apart."""
    with plain_errors():
        show_sweep(netsim.merge(folders, out), as_json)


def init(file: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("scenario.toml"), force: Force = False) -> None:
    """Write a commented scenario to start from."""
    with plain_errors():
        from netsim.study.folders import write_starter

        write_starter(file, force)
        print(f"Wrote {file}. Edit it, then: netsim run {file}")


def list_parts() -> None:
    """List the parts, their options and the bundled scenarios."""
    from netsim.views.listing import print_catalog

    print_catalog()
