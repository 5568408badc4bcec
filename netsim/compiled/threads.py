"""Keeping BLAS to one thread. Our matrices are small, and on a busy machine its threads only wait for each other."""

import contextlib
import functools
import sys
from typing import Any

import threadpoolctl


@functools.lru_cache(maxsize=1)
def _libraries(modules_loaded: int) -> Any:
    """Looking for them takes milliseconds, so it is done again only after an import."""
    return threadpoolctl.ThreadpoolController()


def one_thread() -> contextlib.AbstractContextManager[Any]:
    return _libraries(len(sys.modules)).limit(limits=1, user_api="blas")  # type: ignore[no-any-return]
