"""Running one scenario with a full log."""

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from netsim.errors import InputError, RunError, brief, warn
from netsim.log.files import SCENARIO_FILE
from netsim.log.recorder import Recorder
from netsim.log.run_folder import RunFolder
from netsim.log.store import Store
from netsim.network.engine import run_network
from netsim.scenario.files.writing import Inputs
from netsim.scenario.loading import load
from netsim.scenario.model import Scenario
from netsim.study import fresh
from netsim.study.corrections import CORRECTIONS
from netsim.study.preflight import check_runnable
from netsim.study.snapshots import snapshot_files
from netsim.study.warnings.setup import after_a_run, before_a_run

_SIZES = ("users", "relays", "packet_bits", "phase_chips", "chip_rate_hz", "warmup_frames")

ScenarioLike = Scenario | str | os.PathLike[str] | dict[str, Any] | None


def as_scenario(given: ScenarioLike) -> Scenario:
    if isinstance(given, Scenario):
        return given
    if isinstance(given, str | os.PathLike):
        return load(given)
    if not isinstance(given, dict | None):
        raise InputError(f"scenario: should be a Scenario, a file or a bundled name (got {brief(given)})")
    return Scenario(**(given or {}))


@contextlib.contextmanager
def _ctrl_c_between_frames() -> Iterator[Callable[[], bool]]:
    """Holds a first Ctrl-C back until the block ends; the block asks whether one came. A second acts at once."""
    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    pressed: list[bool] = []

    def note(*_: object) -> None:
        pressed.append(True)
        signal.signal(signal.SIGINT, signal.default_int_handler)

    if ours:
        signal.signal(signal.SIGINT, note)
    try:
        yield lambda: bool(pressed)
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt


def record(
    scenario: Scenario, out: str | os.PathLike[str] | None, progress: Callable[[int, int], None] | None
) -> tuple[Store, fresh.Snapshots]:
    """The run's log, and its plug-ins as they were when it began."""
    check_runnable(scenario)
    total, done = scenario.warmup_frames + scenario.frames, 0
    snapshots = fresh.snapshots(scenario)
    for notice in before_a_run(scenario):
        warn(notice.text)
    with _ctrl_c_between_frames() as interrupted, fresh.for_one_run(scenario, snapshots) as running:
        store = Store() if out is None else _new_folder(Path(out), scenario, snapshots)
        recorder = Recorder(store, scenario.users, scenario.relays, scenario.chip_rate_hz)

        memory = fresh.MemoryWatch(running)

        def go_on() -> bool:
            nonlocal done
            done += 1
            memory.after_a_frame()
            if progress:
                progress(done, total)
            return not interrupted()

        try:
            ledger = run_network(running, recorder, go_on)
        except RunError as error:
            raise RunError(f"{error}; {out} keeps its first {store.tally.frames:,} frames, marked unfinished") from None
        except BaseException:
            with contextlib.suppress(RunError):
                recorder.flush()
            raise
        ledger.counter.plugins_remember = memory.saw_a_change()
        recorder.flush(finished=ledger.diary.frame == total)
    for notice in after_a_run(scenario, store.tally):
        warn(notice.text)
    return store, snapshots


def _new_folder(path: Path, scenario: Scenario, snapshots: fresh.Snapshots) -> RunFolder:
    inputs = Inputs()
    files = {SCENARIO_FILE: inputs.toml(scenario.replace(sweep=None).to_dict()), **inputs.files}
    files |= snapshot_files(scenario, snapshots)
    return RunFolder.create(path, files, {key: getattr(scenario, key) for key in _SIZES}, CORRECTIONS)
