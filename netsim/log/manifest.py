"""A folder's manifest: a JSON file that says what the folder holds, and in which format."""

import contextlib
import importlib.metadata
import json
import platform
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from netsim.errors import InputError
from netsim.version import __version__

MANIFEST = "manifest.json"
FORMAT_VERSION = 3

_LIBRARIES_IN_A_MANIFEST = ("numpy", "numba", "simpy", "pandas", "pyarrow")


def new_manifest(kind: str, corrections: Iterable[str]) -> dict[str, Any]:
    """The entries with which every manifest starts.

    `kind` is "run" or "sweep". `corrections` are the names of the corrections to the counts that this release has.
    """
    versions = {"netsim": __version__, "python": platform.python_version()}
    for library in _LIBRARIES_IN_A_MANIFEST:
        versions[library] = importlib.metadata.version(library)
    return {
        "kind": kind,
        "format_version": FORMAT_VERSION,
        "corrections": list(corrections),
        "finished": False,
        "versions": versions,
    }


def manifest_bytes(manifest: Mapping[str, Any]) -> bytes:
    """The content of a manifest's file."""
    return json.dumps(manifest, indent=1).encode() + b"\n"


def damaged(path: Path, reason: object) -> InputError:
    """The error to raise for a stored file that cannot be used."""
    return InputError(f"{path} is damaged: {reason}")


@contextlib.contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Let the block use a manifest's entries unchecked, and report the manifest at `path` as damaged if that fails."""
    try:
        yield
    except InputError:  # it is a ValueError too, but has a message of its own
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise damaged(path, f"an entry is missing or wrong ({error})") from None


def read_manifest(folder: Path, kind: str | None = None) -> dict[str, Any]:
    """A folder's manifest. Its format has to be one that this release reads, and its kind `kind` if that is given."""
    path = folder / MANIFEST
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    try:
        manifest = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise InputError(f"{folder} is not a run or sweep folder: it has no {MANIFEST}") from None
    except (OSError, ValueError, RecursionError) as error:
        raise damaged(path, error) from None

    with reporting_damage(path):
        stored_version = manifest["format_version"]
        if stored_version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {stored_version}, and netsim {__version__} reads up to "
                f"version {FORMAT_VERSION}; upgrade netsim"
            )
        stored_kind = manifest["kind"]
        if kind is not None and stored_kind != kind:
            raise InputError(f"{folder} holds a {stored_kind}, not a {kind}")
    return dict(manifest)
