"""Where compiled kernels are kept. Whatever happens to that place costs a compile, and nothing else.

Numba's own cache has an index that a torn write ruins, and that processes on different processors overwrite for each
other. Here an entry is one file, named after everything that it depends on, with a checksum.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

_PACKAGE = Path(__file__).parent.parent
_CHECKSUM_BYTES = 32


def _source_digest() -> str:
    """Numba misses an edit to a callee in another file, so the cache is named after every file with a kernel."""
    digest = hashlib.sha256(f"{numba.__version__} {sys.implementation.cache_tag}".encode())
    for path in sorted(_PACKAGE.glob("*/*.py")):
        source = path.read_bytes()
        if path.parent.name == "compiled" or b"import kernel" in source or b"import inlined" in source:
            digest.update(source)
    return digest.hexdigest()[:16]


def _roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield _PACKAGE / "__pycache__"
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user_cache.is_absolute():
        yield user_cache / "netsim"
    if hasattr(os, "getuid"):
        shared = Path(tempfile.gettempdir(), f"netsim-{os.getuid()}")
        shared.mkdir(mode=0o700, exist_ok=True)
        status = shared.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:  # a cache is code: nobody else may write it
            yield shared


@functools.cache
def _folder() -> Path | None:
    name = f"kernels-{_source_digest()}"
    with contextlib.suppress(OSError):  # not even a temporary folder
        for root in _roots():
            with contextlib.suppress(OSError):
                (root / name).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=root / name).close()
                return root / name
    return None


class KernelCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _entry(self, signature: Any, codegen: Any) -> Path | None:
        function, folder = self._function, _folder()
        constants = [getattr(cell.cell_contents, "__name__", cell.cell_contents) for cell in function.__closure__ or ()]
        key = function.__module__, function.__qualname__, constants, signature, codegen.magic_tuple()
        return folder and folder / f"{function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._entry(signature, context.codegen())
        try:
            content = path.read_bytes() if path else b""
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = self._entry(signature, compiled.codegen)
        if path is None or compiled.library.has_dynamic_globals:
            return
        payload, draft = serialize.dumps(compiled._reduce()), path.with_name(f".{uuid.uuid4().hex}")
        try:
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
