"""The decorators that compile kernels.

Python calls a `kernel`, and a kernel calls helpers that are `inlined` or a `subroutine`. In all three, a division by
zero gives infinity or NaN as it does in NumPy, which saves a test before each division.

``fastmath`` stays off and no kernel calls BLAS, so a kernel gives the same bits on every processor.

cache.py recognises the files with kernels by the names of these decorators, so a new one has to be listed there.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from netsim.compiled.cache import KernelCache
from netsim.errors import InputError

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def check_compiler(*_: object, **__: object) -> None:
    """Raise InputError if Numba's compiler is switched off. It then stands in for every kernel, with any arguments."""
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, but netsim's vector kernels exist only as compiled code; unset it")


def kernel(function: FunctionT) -> FunctionT:
    """Compile the function at its first call, and keep the machine code on disk if any folder can be written."""
    if numba.config.DISABLE_JIT:
        return cast(FunctionT, check_compiler)
    compiled = numba.njit(function, error_model="numpy", no_cfunc_wrapper=True)
    compiled._cache = KernelCache(function)
    return cast(FunctionT, compiled)


def inlined(function: FunctionT) -> FunctionT:
    """Compile a helper that only kernels call. Its code is repeated at each call."""
    compiled = numba.njit(
        function, error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )
    return cast(FunctionT, compiled)


def subroutine(function: FunctionT) -> FunctionT:
    """Compile a helper that only kernels call, and that is too large to repeat at each call."""
    compiled = numba.njit(function, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return cast(FunctionT, compiled)


class _FirstCompileListener(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify = notify
        self._has_notified = False

    def on_start(self, _: object) -> None:
        if not self._has_notified:
            self._has_notified = True
            self._notify()

    def on_end(self, _: object) -> None:
        pass


def on_first_compile(notify: Callable[[], None]) -> None:
    """Call `notify` once, if and when a kernel is not found in the cache."""
    event.register("numba:compile", _FirstCompileListener(notify))
