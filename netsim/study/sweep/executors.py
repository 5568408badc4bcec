"""Where replications run: in this process, in local workers, or on a Dask cluster, behind one interface."""

import contextlib
import importlib.metadata
import os
import signal
import threading
import time
from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any, Protocol

import loky
import psutil

from netsim.errors import InputError, RunError, warn
from netsim.network.engine import run_network
from netsim.scenario.model import Scenario
from netsim.stats.tally import Tally
from netsim.study.sweep.job import Job, run_packed, run_replication
from netsim.version import __version__

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SECONDS_WITHOUT_WORKERS = 5


class Executor(Protocol):
    def slots(self) -> int:
        """How many replications to have submitted at once."""

    def submit(self, job: Job, index: int, frames: int) -> "Future[Tally]": ...

    def recovers_from(self, error: BaseException) -> bool:
        """Whether a replication that failed this way was merely lost, and may be submitted again."""

    def close(self) -> None: ...


class InProcess:
    def slots(self) -> int:
        return 1

    def submit(self, job: Job, index: int, frames: int) -> "Future[Tally]":
        future: Future[Tally] = Future()
        future.set_result(run_replication(job, index, frames))
        return future

    def recovers_from(self, error: BaseException) -> bool:
        return False

    def close(self) -> None:
        pass


def _follow_parent(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it even if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):  # on Windows the parent's id outlives it, so ask the process
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def warm_up(scenarios: Iterable[Scenario]) -> None:
    """Fill the kernel cache here, or every worker would compile the same code."""
    kinds = {}
    for scenario in scenarios:
        parts = (scenario.detector, scenario.relay_detector, scenario.channel.fading, scenario.coding)
        kinds[
            (
                *map(type, parts),
                scenario.modulation,
                scenario.symbols_overlap,
                scenario.relays > 0,
                scenario.channel.doppler_hz is None,
            )
        ] = scenario
    for scenario in kinds.values():
        if not scenario.plugins():  # a user's function is called for results only
            brief = {"frames": 1, "warmup_frames": 0, "traffic": "saturated", "snr_db": 5}
            run_network(
                scenario.replace(
                    brief,
                    packet_symbols=scenario.packet_symbols
                    if scenario.packet_symbols <= 4096 or scenario.payload_bits
                    else 4096,
                )
            )


class LocalWorkers:
    def __init__(self, workers: int, scenarios: Iterable[Scenario]) -> None:
        self._workers, self._scenarios = workers, scenarios
        self._pool: Any = None

    def slots(self) -> int:
        return 2 * self._workers

    def submit(self, job: Job, index: int, frames: int) -> "Future[Tally]":
        task = (run_packed, __version__, job.packed(), index, frames)
        if self._pool is not None:
            try:
                return self._pool.submit(*task)
            except loky.BrokenProcessPool:  # one death breaks the whole pool
                self.close()
        warm_up(self._scenarios)
        self._scenarios = ()
        self._pool = loky.ProcessPoolExecutor(
            self._workers, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        return self._pool.submit(*task)

    def recovers_from(self, error: BaseException) -> bool:
        return isinstance(error, loky.BrokenProcessPool)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=True, kill_workers=True)
            self._pool = None


class DaskCluster:
    """The cluster is the user's: it is never started or stopped here, and it reruns what a dead worker lost."""

    def __init__(self, scheduler: Any) -> None:
        self._own_client = isinstance(scheduler, str)
        self._client = _connect(scheduler) if self._own_client else scheduler
        if not hasattr(self._client, "get_executor"):
            raise InputError(f"scheduler: should be an address or a dask.distributed.Client (got {scheduler!r})")
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._counted_at = 0, -float("inf")
        self._idle_since: float | None = time.monotonic()

    def slots(self) -> int:
        if time.monotonic() - self._counted_at > 2:  # workers come and go under a job queue
            try:
                self._threads, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
            except Exception as error:
                raise RunError(f"lost the Dask scheduler ({error}); run the sweep again to go on") from None
            self._tell_if_deserted()
        return 3 * max(self._threads, 1)

    def _tell_if_deserted(self) -> None:
        if self._threads:
            self._idle_since = time.monotonic()
        elif self._idle_since is not None and time.monotonic() - self._idle_since > _SECONDS_WITHOUT_WORKERS:
            self._idle_since = None
            warn(
                "the Dask scheduler has no workers, so the sweep is waiting. If you started some, read their logs: "
                f"they die unless they have this Dask ({importlib.metadata.version('distributed')}), Python and netsim"
            )

    def submit(self, job: Job, index: int, frames: int) -> "Future[Tally]":
        return self._executor.submit(run_packed, __version__, job.packed(), index, frames)

    def recovers_from(self, error: BaseException) -> bool:
        return type(error).__name__ in ("KilledWorker", "CancelledError", "FutureCancelledError")

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone, and the first error is the one to show
            self._executor.shutdown(wait=False)
        if self._own_client:
            self._client.close()


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask; in the netsim checkout, run: pip install ".[cluster]"') from None
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
