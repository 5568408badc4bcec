"""The arguments and options that several subcommands share, as annotations that Typer reads."""

from pathlib import Path
from typing import Annotated

import typer

# What to simulate.
ScenarioName = Annotated[str | None, typer.Argument(metavar="[SCENARIO]", help="A TOML file or a bundled name.")]
SetKeys = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as channel.fading=rayleigh.")
]
Vary = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUES", help="A,B,C or START:STOP:STEP (end included). Replaces the file's grid."),
]
Metric = Annotated[str | None, typer.Option(help="ber unless given; packet_error_rate, mean_latency_s, …")]
MaxFrames = Annotated[int | None, typer.Option(help="The cap on a point while its interval is too wide.")]

# Where to simulate it.
Workers = Annotated[int | None, typer.Option(metavar="N", help="Local processes; by default all cores.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A running Dask scheduler.")]

# What to read and write.
StoredFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A run or sweep folder.")]
ResumableFolder = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to make or resume.")]
AllPoints = Annotated[
    bool, typer.Option("--all", help="Of a sweep: the points of its earlier grids too. With --against: every packet.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite what exists.")]
