"""The decorators that compile kernels, with a disk cache that is safe to trust.

``fastmath`` stays off and no kernel calls BLAS, so a kernel gives the same bits on every processor.
"""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent.parent


def _source_digest() -> str:
    """Numba misses an edit to a callee in another file, so the cache is named after every file with a kernel."""
    digest = hashlib.sha256()
    for folder in ("compiled", "phy", "detectors", "relaying"):
        for path in sorted((_PACKAGE / folder).glob("*.py")):
            source = path.read_bytes()
            if folder == "compiled" or b"netsim.compiled" in source:
                digest.update(source)
    return digest.hexdigest()[:16]


def _cache_roots() -> Iterator[Path]:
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
def _cache_folder() -> str | None:
    name = f"kernels-{_source_digest()}"
    try:
        for root in _cache_roots():
            try:
                (root / name).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=root / name).close()
            except OSError:
                continue
            return str(root / name)
    except OSError:  # not even a temporary folder
        pass
    return None


def kernel(function: FunctionT) -> FunctionT:
    """Compile at the first call, and keep the machine code on disk if any folder can be written."""
    folder, users_folder = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_folder
    try:
        compiled = numba.njit(cache=folder is not None, error_model="numpy", no_cfunc_wrapper=True)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(FunctionT, compiled)


def inlined(function: FunctionT) -> FunctionT:
    """A helper that only kernels call."""
    compile_inline = numba.njit(error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return cast(FunctionT, compile_inline(function))


def on_first_compile(notify: Callable[[], None]) -> None:
    """Call `notify` once, if and when a kernel is not found in the cache."""
    waiting = [notify]

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            if waiting:
                waiting.pop()()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())
