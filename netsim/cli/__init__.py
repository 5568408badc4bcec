"""The commands: parse, call, print. Each imports what it needs when it runs, which keeps ``--help`` quick."""

import gc
import os
import sys
from typing import Annotated

import typer

import netsim
from netsim.cli import making, reading

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)

for _command in (
    making.run,
    making.sweep,
    making.find,
    making.compare,
    making.merge,
    reading.show,
    reading.report,
    reading.export,
    making.init,
):
    app.command()(_command)
app.command("list")(making.list_parts)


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
