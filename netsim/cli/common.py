"""What the commands share: options, loading, and turning errors into one message."""

import contextlib
import json
import math
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import netsim
from netsim.errors import InputError, NetsimError, NetsimWarning

ScenarioName = Annotated[str | None, typer.Argument(metavar="[SCENARIO]", help="A TOML file or a bundled name.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as channel.fading=rayleigh.")
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run or sweep folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]
Vary = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUES", help="A,B,C or START:STOP:STEP (end included). Replaces the file's grid."),
]
Metric = Annotated[str | None, typer.Option(help="ber unless given; packet_error_rate, mean_latency_s, …")]
MaxFrames = Annotated[int | None, typer.Option(help="The cap on a point while its interval is too wide.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Local processes; by default all cores.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A running Dask scheduler.")]
Resumable = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to make or resume.")]
AllPoints = Annotated[
    bool, typer.Option("--all", help="Of a sweep: the points of its earlier grids too. With --against: every packet.")
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite what exists.")]


def note(text: object) -> None:
    print(text, file=sys.stderr)


@contextlib.contextmanager
def plain_errors(if_interrupted: str = "") -> Iterator[None]:
    """Bad input exits 2 and a failed run 1, each with one message."""
    with warnings.catch_warnings():
        usual = warnings.showwarning
        warnings.showwarning = lambda message, kind, *rest: (  # type: ignore[assignment]
            note(f"warning: {message}") if kind is NetsimWarning else usual(message, kind, *rest)
        )
        try:
            yield
        except NetsimError as error:
            note(f"error: {error}")
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
        except KeyboardInterrupt:
            note(f"Interrupted. {if_interrupted}".strip())
            raise typer.Exit(130) from None


def announce_compiling() -> None:
    from netsim.compiled.jit import on_first_compile

    on_first_compile(lambda: note("Compiling the kernels that this scenario uses; later starts will reuse them."))


def load(scenario: str | None, settings: list[str] | None, **more: Any) -> "netsim.Scenario":
    from netsim.scenario.changes import parse_settings
    from netsim.scenario.loading import bundled

    return netsim.load(
        bundled()["default"] if scenario is None else scenario, **{**parse_settings(settings or []), **more}
    )


def print_json(rows: Any) -> None:
    def clean(row: dict[str, Any]) -> dict[str, Any]:
        return {
            key: None if isinstance(value, float) and not math.isfinite(value) else value for key, value in row.items()
        }

    print(json.dumps(list(map(clean, rows)) if isinstance(rows, list) else clean(rows), indent=2))


def show_sweep(table: Any, as_json: bool, metric: str = "ber") -> None:
    from netsim.study.sweep.results import varied_keys
    from netsim.views.terminal import print_sweep

    if as_json:
        print_json(table.to_dict("records"))
    else:
        print_sweep(table, varied_keys(table), metric)
