"""The folder in which the files and modules that a scenario names are looked for."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

_folder: ContextVar[Path] = ContextVar("folder")


@contextlib.contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    """While this lasts, the files and modules that keys name are looked for in `folder`."""
    token = _folder.set(folder.absolute())
    try:
        yield
    finally:
        _folder.reset(token)


def current_folder() -> Path:
    """The folder of the scenario file that is being read, or else the process's working folder."""
    return _folder.get(None) or Path.cwd()
