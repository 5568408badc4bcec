"""The errors and warnings that netsim raises on purpose. Each message is complete without a traceback."""

import difflib
import os
import sys
import warnings
from collections.abc import Iterable
from typing import NamedTuple

_NOT_THE_CALLER = (os.path.dirname(__file__) + os.sep, "contextlib.py", f"{os.sep}pydantic{os.sep}")


class NetsimError(Exception):
    """Base of every error that netsim raises on purpose."""


class InputError(NetsimError, ValueError):
    """A scenario, file, folder or argument that cannot be used."""


class PluginError(InputError):
    """A user's own part failed, or returned something unusable."""


class RunError(NetsimError):
    """The input was sound but the work could not go on: a full disk, workers that keep dying."""


class NetsimWarning(UserWarning):
    """A result that must not be taken at face value."""


class Notice(NamedTuple):
    """Something to warn of. A sweep tells each `topic` once, and of `unused` input only if no point uses it."""

    topic: str
    text: str
    unused: bool = False


def warn(message: str) -> None:
    """A `NetsimWarning` that points to the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and any(mark in frame.f_code.co_filename for mark in _NOT_THE_CALLER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, NetsimWarning, stacklevel=level)


def offer(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest right one, or else all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(word, names, n=1, cutoff=0.55)
    nearest = nearest or [name for name in names if word and name.startswith(word)]
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    return f"choose from {', '.join(names)}" if names else "there are none to set"


def brief(value: object, width: int = 60) -> str:
    """A value as it is quoted in a message."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 1] + "…"


def listed(names: Iterable[object], most: int = 6) -> str:
    texts = list(map(str, names))
    return ", ".join(texts[:most]) + (", …" if len(texts) > most else "")
