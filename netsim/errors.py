"""The errors and warnings that netsim raises on purpose, and helpers for wording them.

Each message is complete without a traceback: it says what was expected, what came, and what to do.
"""

import difflib
import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import NamedTuple

# Pieces of the paths of netsim's own files, and of the libraries through which netsim calls itself.
_INTERNAL_PATHS = (os.path.dirname(__file__) + os.sep, "contextlib.py", f"{os.sep}pydantic{os.sep}")

# How alike two names must be, on difflib's scale from 0 to 1, for one to be offered as a correction of the other.
_LEAST_SIMILARITY = 0.55


class NetsimError(Exception):
    """The base class of every error that netsim raises on purpose.

    Catch it to handle `InputError`, `PluginError` and `RunError` alike.
    """


class InputError(NetsimError, ValueError):
    """A scenario, file, folder or argument cannot be used.

    The message names the key, or the file and the line. The command line prints it and exits with status 2.

    Examples
    --------
    >>> import netsim
    >>> try:
    ...     netsim.Scenario(users=0)
    ... except netsim.InputError as error:
    ...     print(error)
    users: should be at least 1 (got 0)
    """


class PluginError(InputError):
    """A user's own part, such as a detector or a protocol, failed or returned something unusable."""


class RunError(NetsimError):
    """The input was sound, but the work could not go on: the disk is full, say, or workers keep dying.

    The command line prints the message and exits with status 1.
    """


class NetsimWarning(UserWarning):
    """Some input takes no effect or can hardly be meant, or a result must not be taken at face value."""


class Notice(NamedTuple):
    """Something to warn of.

    Attributes
    ----------
    topic : str
        What it is about. A sweep warns of each topic once, however many of its points have it.
    text : str
        The message.
    unused : bool
        Whether it is about input that takes no effect. A sweep warns of that only if none of its points uses the input.
    """

    topic: str
    text: str
    unused: bool = False


def _is_internal(stack_frame: FrameType) -> bool:
    return any(path in stack_frame.f_code.co_filename for path in _INTERNAL_PATHS)


def warn(message: str) -> None:
    """Issue a `NetsimWarning` that points to the line on which the user called netsim."""
    stack_frame = sys._getframe()
    stack_level = 1
    while stack_frame.f_back is not None and _is_internal(stack_frame):
        stack_frame = stack_frame.f_back
        stack_level += 1
    warnings.warn(message, NetsimWarning, stacklevel=stack_level)


def offer(word: str, known: Iterable[str]) -> str:
    """Word the end of a message about an unknown name. It offers the nearest known name, or else all of them."""
    names = list(known)
    if not names:
        return "there are none to set"
    candidates = difflib.get_close_matches(word, names, n=1, cutoff=_LEAST_SIMILARITY)
    if word and not candidates:  # the word may be an abbreviation
        candidates = [name for name in names if name.startswith(word)]
    if candidates:
        return f"did you mean {candidates[0]!r}?"
    return f"choose from {', '.join(names)}"


def brief(value: object, width: int = 60) -> str:
    """Quote a value for a message, in at most `width` characters."""
    text = repr(value)
    if len(text) <= width:
        return text
    return text[: width - 1] + "…"


def listed(names: Iterable[object], most: int = 6) -> str:
    """List names for a message. After `most` of them, an ellipsis stands for the rest."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most])
    if len(texts) > most:
        return f"{shown}, …"
    return shown
