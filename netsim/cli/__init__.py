"""The ``netsim`` command. Each subcommand parses its options, calls the library and prints the result.

A subcommand imports what it needs only when it runs, which keeps ``--help`` quick. It does so inside `plain_errors`,
so that Ctrl-C during a slow import gives one line and no traceback. Its docstring is its help.
"""

import gc
import os
import sys
from typing import Annotated

import typer

import netsim
from netsim.cli import getting_started, reading, simulating

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)

# The help lists the subcommands in this order.
app.command("run")(simulating.run)
app.command("sweep")(simulating.sweep)
app.command("find")(simulating.find)
app.command("compare")(simulating.compare)
app.command("merge")(simulating.merge)
app.command("show")(reading.show)
app.command("report")(reading.report)
app.command("export")(reading.export)
app.command("init")(getting_started.init)
app.command("list")(getting_started.list_parts)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"netsim {netsim.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Simulate the cooperative DS-CDMA uplink, and explain any packet."""


def main() -> None:
    """Set the process up, and run the subcommand that the command line names."""
    # The matrices are small, and idle BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    # A terminal in a legacy code page cannot print characters such as σ.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")

    # Imports make many objects that never die. Looking for garbage among them, and again at exit, would take a fifth of
    # the start-up time. So the collector runs rarely, and the objects are frozen before the exit.
    gc.set_threshold(50_000, 50, 100)
    try:
        app(prog_name="netsim")
    finally:
        gc.freeze()
