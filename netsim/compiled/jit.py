"""The decorators that compile kernels.

``fastmath`` stays off and no kernel calls BLAS, so a kernel gives the same bits on every processor.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from netsim.compiled.cache import KernelCache
from netsim.errors import InputError

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def check_compiler(*_: object) -> None:
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, but netsim's vector kernels exist only as compiled code; unset it")


def kernel(function: FunctionT) -> FunctionT:
    """Compile at the first call, and keep the machine code on disk if any folder can be written."""
    if numba.config.DISABLE_JIT:
        return cast(FunctionT, check_compiler)
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True)(function)
    compiled._cache = KernelCache(function)
    return cast(FunctionT, compiled)


def inlined(function: FunctionT) -> FunctionT:
    """A helper that only kernels call."""
    compile_inline = numba.njit(error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return cast(FunctionT, compile_inline(function))


def subroutine(function: FunctionT) -> FunctionT:
    """A helper that only kernels call, and that is too large to repeat at each call."""
    return cast(FunctionT, numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(function))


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
