"""The subcommands that make results."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import netsim
from netsim.cli import options
from netsim.cli.output import announce_compiling, plain_errors, print_row_as_json, print_table_as_json

_CAN_BE_RESUMED = "The same command goes on from here."


def run(
    scenario: options.ScenarioName = None,
    settings: options.SetKeys = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="A new folder; by default under runs/.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Simulate one scenario and store its log."""
    with plain_errors():
        from netsim.cli.loading import load_scenario, parse_keys
        from netsim.progress import frames_progress
        from netsim.study.folders import new_run_folder
        from netsim.views.run_results import print_run
        from netsim.views.terminal import say

        loaded = load_scenario(scenario, parse_keys(settings))
        folder = out or new_run_folder(loaded)
        announce_compiling()

    with plain_errors(if_interrupted=f"{folder} keeps the frames that were complete, and is marked unfinished."):
        with frames_progress() as progress:
            result = netsim.simulate(loaded, folder, progress=progress)

        if as_json:
            print_row_as_json({**result.summary, "folder": str(folder)})
        else:
            print_run(result)
            say(f"\nThe log is in {folder}")


def sweep(
    scenario: options.ScenarioName = None,
    settings: options.SetKeys = None,
    vary: options.Vary = None,
    precision: Annotated[
        float | None, typer.Option(help="Run each point until its interval is within this share of its metric, as 0.1.")
    ] = None,
    max_frames: options.MaxFrames = None,
    metric: options.Metric = None,
    floor: Annotated[
        float | None, typer.Option(help="Spare a curve's points beyond one whose metric is under this.")
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.ResumableFolder = None,
    as_json: options.AsJson = False,
) -> None:
    """Run a grid of scenarios. The same command again resumes it."""
    with plain_errors(if_interrupted=_CAN_BE_RESUMED):
        from netsim.cli.loading import load_scenario_and_grid, warn_of_varied_settings
        from netsim.progress import frames_progress
        from netsim.study.folders import sweep_folder
        from netsim.study.sweep.plan import with_sweep
        from netsim.views.sweep_results import print_sweep

        loaded, grid = load_scenario_and_grid(scenario, settings, vary)
        swept = with_sweep(loaded, vary=grid, metric=metric, floor=floor)
        warn_of_varied_settings(swept.sweep, settings)
        announce_compiling()
        default_folder = sweep_folder(swept, "sweep")
        folder = out or default_folder

        with frames_progress() as progress:
            table = netsim.sweep(
                swept,
                precision=precision,
                max_frames=max_frames,
                workers=workers,
                scheduler=scheduler,
                out=folder,
                progress=progress,
            )

        if as_json:
            print_table_as_json(table)
        else:
            assert swept.sweep is not None
            print_sweep(table, swept.sweep.metric)
            print(f"\nresults.csv, results.png and results.pdf are in {folder}")


def find(
    target: Annotated[float, typer.Option(help="The value that the metric is to cross, such as 1e-3.")],
    scenario: options.ScenarioName = None,
    key: Annotated[str, typer.Option(help="The numeric key to search along.")] = "snr_db",
    between: Annotated[str, typer.Option(metavar="LOW:HIGH", help="The range to search.")] = "0:30",
    metric: options.Metric = None,
    settings: options.SetKeys = None,
    vary: options.Vary = None,
    precision: Annotated[float | None, typer.Option(help="Half the interval, in the key's unit; 0.1 for dB.")] = None,
    max_frames: options.MaxFrames = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.ResumableFolder = None,
    as_json: options.AsJson = False,
) -> None:
    """Find where a metric crosses a target. The same command again resumes it."""
    with plain_errors(if_interrupted=_CAN_BE_RESUMED):
        from netsim.api.find import finding_grid
        from netsim.cli.loading import load_scenario_and_grid, warn_of_varied_settings
        from netsim.progress import frames_progress
        from netsim.scenario.changes import dotted_spelling
        from netsim.scenario.files.toml_text import parse_value
        from netsim.study.folders import sweep_folder
        from netsim.views.terminal import print_dataframe

        loaded, grid = load_scenario_and_grid(scenario, settings, vary)
        search_range = tuple(parse_value(end) for end in re.split("[:,]", between))
        swept = finding_grid(loaded, dotted_spelling(key), search_range, grid)
        warn_of_varied_settings(swept.sweep, settings)
        announce_compiling()
        default_folder = sweep_folder(swept, "find")
        folder = out or default_folder

        with frames_progress() as progress:
            table = netsim.find(
                loaded,
                key=key,
                between=search_range,
                target=target,
                metric=metric,
                vary=grid,
                precision=precision,
                max_frames=max_frames,
                workers=workers,
                scheduler=scheduler,
                out=folder,
                progress=progress,
            )

        if as_json:
            print_table_as_json(table)
        else:
            print_dataframe(table)
            print(f"\nfound.csv and the points that were tried are in {folder}")


def compare(
    first: Annotated[str | None, typer.Argument(metavar="[A]", help="A scenario, or a sweep's folder.")] = None,
    second: Annotated[str | None, typer.Argument(metavar="[B]", help="Another scenario; by default A again.")] = None,
    a: Annotated[
        list[str] | None, typer.Option("--a", metavar="KEY=VALUE", help="A key of a; in a sweep, of its point.")
    ] = None,
    b: Annotated[list[str] | None, typer.Option("--b", metavar="KEY=VALUE", help="The same for b.")] = None,
    metric: options.Metric = None,
    settings: options.SetKeys = None,
    precision: Annotated[
        float | None, typer.Option(help="Run until the interval is within this share of the ratio.")
    ] = None,
    max_frames: options.MaxFrames = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.ResumableFolder = None,
    as_json: options.AsJson = False,
) -> None:
    """The ratio of a metric, b over a, between two scenarios or two points of a sweep."""
    with plain_errors():
        from netsim.cli.loading import load_scenario, parse_keys
        from netsim.progress import frames_progress
        from netsim.views.sweep_results import print_comparison

        keys_of_a = parse_keys(settings) | parse_keys(a)
        keys_of_b = parse_keys(settings) | parse_keys(b)

        side_a: netsim.Scenario | dict[str, Any]
        side_b: netsim.Scenario | dict[str, Any]
        if first and second is None and Path(first).is_dir():  # the keys pick two points of a stored sweep
            stored_sweep = first
            side_a = keys_of_a
            side_b = keys_of_b
        else:
            stored_sweep = None
            side_a = load_scenario(first, keys_of_a)
            side_b = load_scenario(second or first, keys_of_b)

        with frames_progress() as progress:
            result = netsim.compare(
                side_a,
                side_b,
                metric=metric or "ber",
                sweep=stored_sweep,
                precision=precision,
                max_frames=max_frames,
                workers=workers,
                scheduler=scheduler,
                out=out,
                progress=progress,
            )

        if as_json:
            print_row_as_json(result)
        else:
            print_comparison(result)


def merge(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Sweep folders.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder.")],
    as_json: options.AsJson = False,
) -> None:
    """Join sweeps that were made apart."""
    with plain_errors():
        from netsim.views.sweep_results import print_sweep

        table = netsim.merge(folders, out)
        if as_json:
            print_table_as_json(table)
        else:
            print_sweep(table)
