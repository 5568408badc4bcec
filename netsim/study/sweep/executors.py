"""Where replications run: in this process, in local workers, or on a Dask cluster, behind one interface."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any, Protocol

import cloudpickle
import loky

from netsim.errors import InputError, PluginError, RunError
from netsim.log.tally import Tally
from netsim.network.engine import run_network
from netsim.scenario.model import Scenario
from netsim.scenario.plugin import describe
from netsim.version import __version__

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_replication(scenario: Scenario, index: int, frames: int) -> Tally:
    changes = {"replication": scenario.replication + index, "frames": frames}
    try:
        return run_network(scenario.model_copy(update=changes)).tally()
    except PluginError as error:
        raise PluginError(f"replication {changes['replication']}, {error}") from error.__cause__


def _run_packed(version: str, packed: bytes, index: int, frames: int) -> Tally:
    if version != __version__:
        raise RunError(f"a worker has netsim {__version__} and this process {version}; install the same on both")
    try:
        scenario = cloudpickle.loads(packed)
    except Exception as error:
        raise PluginError(f"a worker cannot load a plug-in; install what it imports there: {describe(error)}") from None
    return run_replication(scenario, index, frames)


def _pack(scenario: Scenario) -> bytes:
    """Functions from a script or notebook travel by value, so workers never import the caller."""
    try:
        return bytes(cloudpickle.dumps(scenario))
    except Exception as error:
        names = ", ".join(plugin.name for plugin in scenario.plugins().values())
        raise PluginError(f"the plug-in {names} cannot be sent to workers ({error}); use workers=1") from error


class Executor(Protocol):
    def slots(self) -> int:
        """How many replications to have submitted at once."""

    def submit(self, scenario: Scenario, index: int, frames: int) -> "Future[Tally]": ...

    def recovers_from(self, error: BaseException) -> bool:
        """Whether a replication that failed this way was merely lost, and may be submitted again."""

    def close(self) -> None: ...


class InProcess:
    def slots(self) -> int:
        return 1

    def submit(self, scenario: Scenario, index: int, frames: int) -> "Future[Tally]":
        future: Future[Tally] = Future()
        future.set_result(run_replication(scenario, index, frames))
        return future

    def recovers_from(self, error: BaseException) -> bool:
        return False

    def close(self) -> None:
        pass


def _follow_parent(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it even if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def warm_up(scenarios: Iterable[Scenario]) -> None:
    """Fill the kernel cache here, or every worker would compile the same code."""
    kinds = {}
    for scenario in scenarios:
        parts = (scenario.detector, scenario.relay_detector, scenario.channel.fading)
        kinds[(*map(type, parts), scenario.relays > 0, scenario.channel.doppler_hz is None)] = scenario
    for scenario in kinds.values():
        if not scenario.plugins():  # a user's function is called for results only
            run_network(scenario.replace(frames=1, warmup_frames=0, packet_symbols=64, traffic="saturated", snr_db=5))


class LocalWorkers:
    def __init__(self, workers: int, scenarios: Iterable[Scenario]) -> None:
        self._workers, self._scenarios = workers, scenarios
        self._pool: Any = None

    def slots(self) -> int:
        return 2 * self._workers

    def submit(self, scenario: Scenario, index: int, frames: int) -> "Future[Tally]":
        task = (_run_packed, __version__, _pack(scenario), index, frames)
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

    def slots(self) -> int:
        if time.monotonic() - self._counted_at > 2:  # workers come and go under a job queue
            try:
                self._threads, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
            except Exception as error:
                raise RunError(f"lost the Dask scheduler ({error}); run the sweep again to go on") from None
        return 3 * max(self._threads, 1)

    def submit(self, scenario: Scenario, index: int, frames: int) -> "Future[Tally]":
        return self._executor.submit(_run_packed, __version__, _pack(scenario), index, frames)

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
