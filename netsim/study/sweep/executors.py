"""Where replications run: the interface, and the executors for this process and for local workers."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any, Protocol

import loky
import psutil

from netsim.network.engine import Network
from netsim.scenario.model import Scenario
from netsim.stats.tally import Tally
from netsim.study.sweep.job import Job, run_packed, run_replication
from netsim.version import __version__

# There is a worker for each core already, so threads inside NumPy would only compete with the other workers.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_TASKS_PER_WORKER = 2  # one that it runs, and one that it can start without waiting for this process
_PARENT_CHECK_INTERVAL_S = 0.2
_MOST_SYMBOLS_TO_COMPILE_WITH = 4096  # a longer packet takes longer, and needs the same kernels


class Executor(Protocol):
    """Something that runs replications."""

    def capacity(self) -> int:
        """How many replications should be submitted and unfinished at any time."""

    def submit(self, job: Job, index: int, frames: int) -> "Future[Tally]":
        """Start the job's replication with this index, which lasts for this many frames."""

    def recovers_from(self, error: BaseException) -> bool:
        """Whether a replication that failed with this error was merely lost, and may be submitted again."""

    def close(self) -> None:
        """Give up the replications that are unfinished, and release what the executor holds."""


class InProcess:
    """Runs each replication in this process, as soon as it is submitted."""

    def capacity(self) -> int:
        return 1

    def submit(self, job: Job, index: int, frames: int) -> "Future[Tally]":
        future: Future[Tally] = Future()
        future.set_result(run_replication(job, index, frames))
        return future

    def recovers_from(self, error: BaseException) -> bool:
        return False

    def close(self) -> None:
        pass


class LocalWorkers:
    """Runs replications in worker processes on this machine, which start when the first one is submitted."""

    def __init__(self, workers: int, scenarios: Iterable[Scenario]) -> None:
        self._workers = workers
        self._scenarios_to_compile = scenarios
        self._processes: Any = None

    def capacity(self) -> int:
        return _TASKS_PER_WORKER * self._workers

    def submit(self, job: Job, index: int, frames: int) -> "Future[Tally]":
        packed_job = job.packed()
        if self._processes is not None:
            try:
                return self._processes.submit(run_packed, __version__, packed_job, index, frames)
            except loky.BrokenProcessPool:  # when one worker dies, all have to be replaced
                self.close()
        self._start_workers()
        return self._processes.submit(run_packed, __version__, packed_job, index, frames)

    def _start_workers(self) -> None:
        _compile_kernels(self._scenarios_to_compile)
        self._scenarios_to_compile = ()
        self._processes = loky.ProcessPoolExecutor(
            self._workers, initializer=_tie_to_parent, initargs=(os.getpid(),), env=_ONE_THREAD
        )

    def recovers_from(self, error: BaseException) -> bool:
        return isinstance(error, loky.BrokenProcessPool)

    def close(self) -> None:
        if self._processes is not None:
            self._processes.shutdown(wait=True, kill_workers=True)
            self._processes = None


def _tie_to_parent(parent_id: int) -> None:
    """Make this worker leave Ctrl-C to its parent, and end when the parent does, even if that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_after_the_parent() -> None:
        # On Windows, os.getppid() goes on giving the id of a parent that has died, so the process itself is asked.
        with contextlib.suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_PARENT_CHECK_INTERVAL_S)
        os._exit(1)

    threading.Thread(target=exit_after_the_parent, daemon=True).start()


def _compile_kernels(scenarios: Iterable[Scenario]) -> None:
    """Fill the cache of compiled kernels from this process, or every worker would compile the same code."""
    one_of_each_kind = {_what_selects_kernels(scenario): scenario for scenario in scenarios}
    for scenario in one_of_each_kind.values():
        if not scenario.plugins():  # a user's function is called only for frames that count
            Network(_one_short_frame(scenario)).run(after_each_frame=lambda: None)


def _what_selects_kernels(scenario: Scenario) -> tuple[Any, ...]:
    """Scenarios that agree in all of this are taken to need the same kernels."""
    return (
        type(scenario.detector),
        type(scenario.relay_detector),
        type(scenario.channel.fading),
        type(scenario.coding),
        scenario.modulation,
        scenario.symbols_overlap,
        scenario.relays > 0,
        scenario.channel.doppler_hz is None,
    )


def _one_short_frame(scenario: Scenario) -> Scenario:
    """A scenario of the same kind that is over quickly, and is sure to send a packet."""
    packet_symbols = scenario.packet_symbols
    if not scenario.payload_bits:  # a payload of a given size needs its packet to be as long as it is
        packet_symbols = min(packet_symbols, _MOST_SYMBOLS_TO_COMPILE_WITH)
    return scenario.replace(frames=1, warmup_frames=0, traffic="saturated", snr_db=5, packet_symbols=packet_symbols)
