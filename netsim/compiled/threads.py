"""Keeping BLAS to one thread. Our matrices are small, and on a busy machine its threads only wait for each other."""

import contextlib
import functools
import sys
from typing import Any

import threadpoolctl


@functools.lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> Any:
    """The controller of the thread pools of all loaded libraries.

    Looking for the libraries takes milliseconds. The argument serves only as the cache's key, so that the search is
    repeated after an import, which may have loaded another one.
    """
    return threadpoolctl.ThreadpoolController()


def one_thread() -> contextlib.AbstractContextManager[Any]:
    """A context in which BLAS has one thread. Afterwards it has as many as before."""
    pools = _thread_pools(len(sys.modules))
    return pools.limit(limits=1, user_api="blas")  # type: ignore[no-any-return]
