"""The subcommands that help with writing a scenario."""

from pathlib import Path
from typing import Annotated

import typer

from netsim.cli import options
from netsim.cli.output import plain_errors


def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("scenario.toml"),
    force: options.Force = False,
) -> None:
    """Write a commented scenario to start from."""
    with plain_errors():
        from netsim.study.folders import write_starter

        write_starter(file, force)
        print(f"Wrote {file}. Edit it, then: netsim run {file}")


def list_parts() -> None:
    """List the parts, their options and the bundled scenarios."""
    from netsim.views.listing import print_catalog

    print_catalog()
