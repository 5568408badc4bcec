"""Files that are never left half written, and manifests that say what a folder is."""

import contextlib
import errno
import importlib.metadata
import json
import os
import platform
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from netsim.errors import InputError, RunError
from netsim.version import __version__

MANIFEST = "manifest.json"
SCENARIO_FILE = "scenario.toml"
FORMAT_VERSION = 3
_PAUSES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2)


@contextlib.contextmanager
def writing_to(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"cannot write to {path}: {error.strerror or error}") from error


def replace_file(draft: Path, path: Path) -> None:
    """Windows refuses while a reader has `path` open, so that is waited out."""
    for pause in _PAUSES_S:
        try:
            return os.replace(draft, path)
        except PermissionError:
            time.sleep(pause)
    os.replace(draft, path)


def _flush(path: Path) -> None:
    try:
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    except PermissionError:  # Windows cannot open a folder
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):  # some file systems have no such thing
            raise
    finally:
        os.close(descriptor)


def write_together(files: Mapping[Path, bytes]) -> None:
    """Write all as drafts, and only then rename them. The last appears once the others are safe on disk.

    Drafts lie beside the last file, so that a kill leaves none in a table's folder for other readers to trip over.
    """
    *others, last = files
    drafts = {path: last.with_name(f".{index}-{path.name}.draft") for index, path in enumerate(files)}
    try:
        for path, content in files.items():
            with writing_to(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                drafts[path].write_bytes(content)
                _flush(drafts[path])
        for group in (others, [last]):
            for path in group:
                with writing_to(path):
                    replace_file(drafts[path], path)
            for folder in {path.parent for path in group}:
                with writing_to(folder):
                    _flush(folder)
    except BaseException:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()
        raise


def is_vacant(folder: Path) -> bool:
    return not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))


def create_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Make a folder that is complete from the moment it appears, or fill an empty one."""
    taken = InputError(f"{folder} already exists, and nothing is overwritten; choose another folder or remove it")
    try:
        if not is_vacant(folder):
            raise taken
        if folder.exists():
            (folder / SCENARIO_FILE).touch(exist_ok=False)  # of two runs that start at once, one loses here
            write_together({folder / name: content for name, content in files.items()})
            return
        draft = folder.with_name(f".netsim-{uuid.uuid4().hex[:12]}")
        draft.mkdir(parents=True)
        try:
            write_together({draft / name: content for name, content in files.items()})
            draft.rename(folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        if os.path.isdir(folder) and os.access(folder, os.R_OK) and not is_vacant(folder):
            raise taken from None
        raise InputError(f"cannot create the folder {folder}: {error.strerror or error}") from None


def new_manifest(kind: str, corrections: Iterable[str]) -> dict[str, Any]:
    """`corrections` are the names of those that this release has."""
    versions = {name: importlib.metadata.version(name) for name in ("numpy", "numba", "simpy", "pandas", "pyarrow")}
    return {
        "kind": kind,
        "format_version": FORMAT_VERSION,
        "corrections": list(corrections),
        "finished": False,
        "versions": {"netsim": __version__, "python": platform.python_version(), **versions},
    }


def manifest_bytes(manifest: Mapping[str, Any]) -> bytes:
    return json.dumps(manifest, indent=1).encode() + b"\n"


def damaged(path: Path, reason: object) -> InputError:
    return InputError(f"{path} is damaged: {reason}")


@contextlib.contextmanager
def trusting(path: Path) -> Iterator[None]:
    """Whatever goes wrong while a manifest's entries are used means that the manifest is damaged."""
    try:
        yield
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise damaged(path, f"an entry is missing or wrong ({error})") from None


def read_manifest(folder: Path, kind: str | None = None) -> dict[str, Any]:
    path = folder / MANIFEST
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    try:
        manifest = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise InputError(f"{folder} is not a run or sweep folder: it has no {MANIFEST}") from None
    except (OSError, ValueError, RecursionError) as error:
        raise damaged(path, error) from None
    with trusting(path):
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {manifest['format_version']}, and netsim {__version__} reads up to "
                f"version {FORMAT_VERSION}; upgrade netsim"
            )
        if manifest["kind"] != (kind or manifest["kind"]):
            raise InputError(f"{folder} holds a {manifest['kind']}, not a {kind}")
    return dict(manifest)
