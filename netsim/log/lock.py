"""The lock that keeps two sweeps from writing to one folder."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path

import filelock

from netsim.errors import InputError
from netsim.log.files import writing_to

_LOCKS_ARE_NOT_SUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)


@contextlib.contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Hold the folder's lock during the block, or raise an `InputError` at once if another sweep holds it."""
    with writing_to(folder):
        lock = _acquire_lock(folder)
    try:
        yield
    finally:
        lock.release()


def _acquire_lock(folder: Path) -> filelock.BaseFileLock:
    """Take the operating system's lock, which a kill releases. Where there is none, a marker file stands in for it."""
    lock_file = folder / ".lock"
    lock: filelock.BaseFileLock
    if _has_system_locks(lock_file):
        lock = filelock.FileLock(lock_file)
        hint = ""
    else:
        marker_file = folder / ".writing"
        lock = filelock.SoftFileLock(marker_file)
        hint = f". This file system has no locks, so if that sweep was killed, delete {marker_file}"
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"another sweep is writing to {folder}; wait for it, or choose another folder{hint}") from None
    return lock


def _has_system_locks(path: Path) -> bool:
    """Whether this file can be locked at all.

    Some network file systems have no locks, which filelock would report as a lock that somebody else holds.
    """
    try:
        import fcntl
    except ImportError:  # Windows has no such module, and always has locks
        return True
    with path.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _LOCKS_ARE_NOT_SUPPORTED
    return True
