"""The errors and warnings that netsim raises on purpose. Each message is complete without a traceback."""

import difflib
from collections.abc import Iterable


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
