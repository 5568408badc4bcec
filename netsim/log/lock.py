"""One writer for a folder."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path

import filelock

from netsim.errors import InputError
from netsim.log.files import writing_to

_NO_LOCKS_HERE = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)


def _has_system_locks(path: Path) -> bool:
    """Some network file systems have none, which filelock would report as a lock that is taken."""
    try:
        import fcntl
    except ImportError:  # Windows
        return True
    with path.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS_HERE
    return True


@contextlib.contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """The operating system's lock, which a kill releases; where there is none, a marker file."""
    with writing_to(folder):
        system, marker = _has_system_locks(folder / ".lock"), folder / ".writing"
        lock = filelock.FileLock(folder / ".lock") if system else filelock.SoftFileLock(marker)
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            hint = "" if system else f". This file system has no locks, so if that sweep was killed, delete {marker}"
            raise InputError(
                f"another sweep is writing to {folder}; wait for it, or choose another folder{hint}"
            ) from None
    try:
        yield
    finally:
        lock.release()
