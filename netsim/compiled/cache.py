"""The cache on disk for compiled kernels. If it is lost, damaged or read-only, that costs a compile and nothing else.

Numba's own cache has an index, which an interrupted write ruins, and which processes on different processors overwrite
for each other. Here there is no index. An entry is one file that starts with a checksum:

    <root>/kernels-<digest of the sources>/<kernel>-<digest of its argument types and of the processor>.nbc
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

_PACKAGE = Path(__file__).parent.parent
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_DECORATOR_MODULE = re.compile(rb"jit\b")
_DECORATOR = re.compile(rb"\b(kernel|inlined|subroutine)\b")
_IMPORTED_MODULE = re.compile(rb"^from netsim\.([\w.]+) import", re.MULTILINE)


def kernel_sources(package: Path) -> list[Path]:
    """The files that kernels are compiled from: all of compiled/, each file with a kernel, and what those import."""
    sources = set(package.glob("compiled/*.py"))
    for path in package.rglob("*.py"):
        source = path.read_bytes()
        if _may_define_a_kernel(source):
            sources.add(path)
            imported = [package / f"{name.decode().replace('.', '/')}.py" for name in _IMPORTED_MODULE.findall(source)]
            sources.update(filter(Path.is_file, imported))
    return sorted(sources)


def _may_define_a_kernel(source: bytes) -> bool:
    """However a file writes its imports, it has to name both the module `jit` and a decorator from there.

    A file that has these words for another reason does no harm, except that editing it costs a compile.
    """
    return _DECORATOR_MODULE.search(source) is not None and _DECORATOR.search(source) is not None


def _source_digest() -> str:
    """A digest of Numba's version, Python's version and all kernels' sources.

    A kernel's machine code includes the helpers that it calls and the constants that it reads, also those from other
    files. So an edit to any of these files has to renew all kernels.
    """
    digest = hashlib.sha256(f"{numba.__version__} {sys.implementation.cache_tag}".encode())
    for path in kernel_sources(_PACKAGE):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _candidate_roots() -> Iterator[Path]:
    """The folders that may hold the cache, in the order of preference."""
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)

    yield _PACKAGE / "__pycache__"

    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user_cache.is_absolute():
        yield user_cache / "netsim"

    if hasattr(os, "getuid"):
        temporary = Path(tempfile.gettempdir(), f"netsim-{os.getuid()}")
        temporary.mkdir(mode=stat.S_IRWXU, exist_ok=True)
        if _is_private(temporary):  # the cache holds code that we run, so nobody else may be able to write it
            yield temporary


def _is_private(folder: Path) -> bool:
    """Whether the folder belongs to this user, and gives no rights to anybody else."""
    status = folder.lstat()
    rights_of_others = status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
    return status.st_uid == os.getuid() and rights_of_others == 0


def _make_writable_folder(folder: Path) -> bool:
    """Make the folder if it is missing, and tell whether a file can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def _cache_folder() -> Path | None:
    """The folder for kernels from these sources, or None if there is nowhere to write."""
    name = f"kernels-{_source_digest()}"
    with contextlib.suppress(OSError):  # there may not even be a temporary folder
        for root in _candidate_roots():
            if _make_writable_folder(root / name):
                return root / name
    return None


def _closure_values(function: Callable[..., Any]) -> list[Any]:
    """The values that tell apart the kernels from one factory function. A function among them counts by its name."""
    if function.__closure__ is None:
        return []
    values = [cell.cell_contents for cell in function.__closure__]
    return [getattr(value, "__name__", value) for value in values]


class KernelCache(caching.NullCache):
    """The cache of one kernel. Numba calls it for each *overload*, which is the code for one set of argument types."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _entry_path(self, signature: Any, codegen: Any) -> Path | None:
        folder = _cache_folder()
        if folder is None:
            return None
        function = self._function
        processor = codegen.magic_tuple()
        key = (function.__module__, function.__qualname__, _closure_values(function), signature, processor)
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        return folder / f"{function.__name__}-{digest}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The stored overload. If it is missing or damaged this gives None, and Numba compiles it."""
        context.refresh()
        path = self._entry_path(signature, context.codegen())
        if path is None:
            return None
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum = content[:_CHECKSUM_BYTES]
        payload = content[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store an overload if that is possible."""
        path = self._entry_path(signature, compiled.codegen)
        if path is None:
            return
        if compiled.library.has_dynamic_globals:  # the code holds addresses that are valid only in this process
            return
        payload = serialize.dumps(compiled._reduce())

        # The entry gets its name only when it is complete, so that no other process reads half of it.
        draft = path.with_name(f".{uuid.uuid4().hex}")
        try:
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
