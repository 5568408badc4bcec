"""Errors that name the plug-in, and the line of the user's code where it went wrong."""

import contextlib
import re
import traceback
from collections.abc import Iterator
from pathlib import Path

from netsim.errors import NetsimError, PluginError
from netsim.plugins.user_code import NETSIM_FOLDER

# How the paths start of the files that a call of a plug-in passes through. Python's importer is "<frozen importlib…>".
_CALLING_FILES = (NETSIM_FOLDER, "<frozen", contextlib.__file__)


def plugin_error(plugin_name: str, problem: str) -> PluginError:
    """An error to raise. `problem` goes on with the sentence, as in "returned values that are not finite"."""
    return PluginError(f"the plug-in {plugin_name} {problem}")


def _users_line(error: BaseException) -> str:
    """The last line of the user's code that the error passed through, as " (mine.py, line 7)"; or else nothing."""
    for entry in reversed(traceback.extract_tb(error.__traceback__)):
        if not entry.filename.startswith(_CALLING_FILES) and "site-packages" not in entry.filename:
            return f" ({Path(entry.filename).name}, line {entry.lineno})"
    return ""


def describe(error: BaseException) -> str:
    """An exception in one line, as in "ZeroDivisionError: division by zero (mine.py, line 7)"."""
    return f"{type(error).__name__}: {error}{_users_line(error)}"


@contextlib.contextmanager
def reporting_errors(plugin_name: str) -> Iterator[None]:
    """Run the user's code inside this, so that its exceptions come out as a `PluginError` that says where."""
    try:
        yield
    except PluginError as error:
        # netsim has refused something that the plug-in asked of it. The message lacks only the line that asked.
        message = str(error)
        has_a_line = re.search(r", line \d+\)", message) is not None
        if not has_a_line:
            message += _users_line(error)
        raise PluginError(message) from error.__cause__
    except NetsimError:
        raise
    except Exception as error:
        raise plugin_error(plugin_name, f"raised {describe(error)}") from error
