"""The files of a run's or a sweep's folder: writing them so that none is ever left half written, and the manifest.

A file is first written under another name, as a *draft*, and is renamed once it is safe on disk. The manifest is a
JSON file that says what the folder holds, and in which format.
"""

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

_PAUSES_BEFORE_RETRIES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2)
_FSYNC_IS_NOT_SUPPORTED = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)  # as some file systems answer
_LIBRARIES_IN_A_MANIFEST = ("numpy", "numba", "simpy", "pandas", "pyarrow")


@contextlib.contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn an error of the operating system inside the block into a `RunError` that names the path."""
    try:
        yield
    except OSError as error:
        raise RunError(f"cannot write to {path}: {error.strerror or error}") from error


def replace_file(draft: Path, path: Path) -> None:
    """Rename `draft` to `path`. Windows refuses while a reader has `path` open, so this tries for a few seconds."""
    for pause_s in _PAUSES_BEFORE_RETRIES_S:
        try:
            os.replace(draft, path)
        except PermissionError:
            time.sleep(pause_s)
        else:
            return
    os.replace(draft, path)


def _flush_to_disk(path: Path) -> None:
    """Wait until a file's content, or a folder's list of names, is on disk, where the system can do that."""
    mode = os.O_RDONLY if path.is_dir() else os.O_RDWR
    try:
        descriptor = os.open(path, mode)
    except PermissionError:  # Windows cannot open a folder
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _FSYNC_IS_NOT_SUPPORTED:
            raise
    finally:
        os.close(descriptor)


def write_together(files: Mapping[Path, bytes]) -> None:
    """Write all files as drafts, and only then rename them. The last one appears once the others are safe on disk.

    So if the last file is a manifest, it never lists a file that is missing. All drafts lie beside the last file, so
    that a killed process leaves none in a table's folder, where other programs would try to read it.
    """
    *earlier_paths, last_path = files
    drafts = {path: last_path.with_name(f".{index}-{path.name}.draft") for index, path in enumerate(files)}
    try:
        for path, content in files.items():
            with writing_to(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                drafts[path].write_bytes(content)
                _flush_to_disk(drafts[path])
        _rename_drafts(earlier_paths, drafts)
        _rename_drafts([last_path], drafts)
    except BaseException:  # Ctrl-C too
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()
        raise


def _rename_drafts(paths: list[Path], drafts: Mapping[Path, Path]) -> None:
    """Put each path's draft in its place, and wait until the new names are on disk."""
    for path in paths:
        with writing_to(path):
            replace_file(drafts[path], path)
    for folder in {path.parent for path in paths}:
        with writing_to(folder):
            _flush_to_disk(folder)


def is_vacant(folder: Path) -> bool:
    """Whether there is nothing at this path, or only an empty folder."""
    if not folder.exists():
        return True
    return folder.is_dir() and not any(folder.iterdir())


def create_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Make a folder with these files, by name, or fill an empty folder with them. Nothing is overwritten."""
    try:
        if not is_vacant(folder):
            raise _already_exists(folder)
        if folder.exists():
            _fill_empty_folder(folder, files)
        else:
            _make_complete_folder(folder, files)
    except OSError as error:
        # Another process may have taken the folder in the meantime.
        if os.path.isdir(folder) and os.access(folder, os.R_OK) and not is_vacant(folder):
            raise _already_exists(folder) from None
        raise InputError(f"cannot create the folder {folder}: {error.strerror or error}") from None


def _already_exists(folder: Path) -> InputError:
    return InputError(f"{folder} already exists, and nothing is overwritten; choose another folder or remove it")


def _fill_empty_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    (folder / SCENARIO_FILE).touch(exist_ok=False)  # of two runs that start at once, only one gets past this line
    write_together({folder / name: content for name, content in files.items()})


def _make_complete_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Fill a draft of the folder and rename it, so that the folder is complete from the moment it appears."""
    draft = folder.with_name(f".netsim-{uuid.uuid4().hex[:12]}")
    draft.mkdir(parents=True)
    try:
        write_together({draft / name: content for name, content in files.items()})
        draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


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
def trusting(path: Path) -> Iterator[None]:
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

    with trusting(path):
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
