"""Running replications on a Dask cluster. Dask is optional, and is imported only to connect to an address."""

import contextlib
import importlib.metadata
import math
import time
from concurrent.futures import Future
from typing import Any

from netsim.errors import InputError, RunError, warn
from netsim.stats.tally import Tally
from netsim.study.sweep.job import Job, run_packed
from netsim.version import __version__

_TASKS_PER_THREAD = 3  # so that a thread has work while results and new tasks cross the network
_RECOUNT_INTERVAL_S = 2  # workers come and go under a job queue
_WARN_WITHOUT_WORKERS_S = 5
_CONNECTION_TIMEOUT_S = 10
_ERRORS_OF_A_LOST_TASK = ("KilledWorker", "CancelledError", "FutureCancelledError")


class DaskCluster:
    """The `Executor` for a cluster, which belongs to the user and is never started or stopped here.

    The cluster itself reruns the tasks of a worker that dies.
    """

    def __init__(self, scheduler: Any) -> None:
        """`scheduler` is an address or a ``dask.distributed.Client``."""
        self._owns_the_client = isinstance(scheduler, str)
        self._client = _connect(scheduler) if self._owns_the_client else scheduler
        if not hasattr(self._client, "get_executor"):
            raise InputError(f"scheduler: should be an address or a dask.distributed.Client (got {scheduler!r})")
        self._executor = self._client.get_executor(pure=False)
        self._threads = 0  # of all workers together
        self._counted_at = -math.inf
        self._had_workers_at = time.monotonic()
        self._has_warned = False  # since it last had workers

    def capacity(self) -> int:
        if time.monotonic() - self._counted_at > _RECOUNT_INTERVAL_S:
            self._count_threads()
            self._warn_if_without_workers()
        return _TASKS_PER_THREAD * max(self._threads, 1)

    def _count_threads(self) -> None:
        try:
            self._threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise RunError(f"lost the Dask scheduler ({error}); run the sweep again to go on") from None
        self._counted_at = time.monotonic()

    def _warn_if_without_workers(self) -> None:
        if self._threads:
            self._had_workers_at = time.monotonic()
            self._has_warned = False
        elif not self._has_warned and time.monotonic() - self._had_workers_at > _WARN_WITHOUT_WORKERS_S:
            self._has_warned = True
            warn(
                "the Dask scheduler has no workers, so the sweep is waiting. If you started some, read their logs: "
                f"they die unless they have this Dask ({importlib.metadata.version('distributed')}), Python and netsim"
            )

    def submit(self, job: Job, index: int, frames: int) -> "Future[Tally]":
        return self._executor.submit(run_packed, __version__, job.packed(), index, frames)

    def recovers_from(self, error: BaseException) -> bool:
        return type(error).__name__ in _ERRORS_OF_A_LOST_TASK

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone, and the first error is the one to show
            self._executor.shutdown(wait=False)
        if self._owns_the_client:
            self._client.close()


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask; in the netsim checkout, run: pip install ".[cluster]"') from None
    try:
        return distributed.Client(address, timeout=_CONNECTION_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
