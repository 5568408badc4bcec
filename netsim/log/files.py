"""Writing the files of a run's or a sweep's folder so that none is ever left half written.

A file is first written under another name, as a *draft*, and is renamed once it is safe on disk.
"""

import contextlib
import errno
import os
import shutil
import time
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path

from netsim.errors import InputError, RunError

SCENARIO_FILE = "scenario.toml"

_PAUSES_BEFORE_RETRIES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2)
_FSYNC_IS_NOT_SUPPORTED = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)  # as some file systems answer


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
