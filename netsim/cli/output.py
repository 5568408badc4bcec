"""What the subcommands print: results on standard output, and errors and warnings on standard error."""

import contextlib
import json
import math
import sys
import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import typer

from netsim.errors import InputError, NetsimError, NetsimWarning

if TYPE_CHECKING:
    import pandas as pd

_EXIT_FAILED = 1
_EXIT_BAD_INPUT = 2
_EXIT_INTERRUPTED = 130  # by the shells' convention, 128 plus the number of SIGINT


def _print_to_stderr(text: str) -> None:
    print(text, file=sys.stderr)


@contextlib.contextmanager
def plain_errors(if_interrupted: str = "") -> Iterator[None]:
    """Print each of netsim's warnings and errors in the block as one message, without a traceback.

    An error or Ctrl-C ends the command, with an exit code that tells bad input from a failed run. `if_interrupted`
    tells the user what is left of the work after Ctrl-C.
    """
    with warnings.catch_warnings():
        show_other_warning = warnings.showwarning

        def show_warning(message: Warning | str, category: type[Warning], *location: Any) -> None:
            if category is NetsimWarning:
                _print_to_stderr(f"warning: {message}")
            else:
                show_other_warning(message, category, *location)

        warnings.showwarning = show_warning  # type: ignore[assignment]
        try:
            yield
        except NetsimError as error:
            _print_to_stderr(f"error: {error}")
            exit_code = _EXIT_BAD_INPUT if isinstance(error, InputError) else _EXIT_FAILED
            raise typer.Exit(exit_code) from None
        except KeyboardInterrupt:
            _print_to_stderr(f"Interrupted. {if_interrupted}".strip())
            raise typer.Exit(_EXIT_INTERRUPTED) from None


def announce_compiling() -> None:
    """If a kernel has to be compiled from here on, tell the user the reason for the wait."""
    from netsim.compiled.jit import on_first_compile

    message = "Compiling the kernels that this scenario uses; later starts will reuse them."
    on_first_compile(lambda: _print_to_stderr(message))


def _valid_in_json(row: Mapping[str, Any]) -> dict[str, Any]:
    """The row with None in place of NaN and infinity, which JSON does not have."""
    valid = dict(row)
    for key, value in row.items():
        if isinstance(value, float) and not math.isfinite(value):
            valid[key] = None
    return valid


def print_row_as_json(row: Mapping[str, Any]) -> None:
    print(json.dumps(_valid_in_json(row), indent=2))


def print_table_as_json(table: "pd.DataFrame") -> None:
    """Print a list with one object for each row."""
    rows = [_valid_in_json(row) for row in table.to_dict("records")]
    print(json.dumps(rows, indent=2))
