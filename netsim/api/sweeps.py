"""`sweep`, which stands above the views because it also writes a table and a figure."""

import contextlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.errors import InputError
from netsim.log.files import write_together
from netsim.parts import BadKeyError
from netsim.scenario.grid import Sweep
from netsim.scenario.model import Scenario
from netsim.study.notices import before_a_run
from netsim.study.simulate import ScenarioLike, as_scenario
from netsim.study.sweep.folder import claim
from netsim.study.sweep.notices import about_plugins, about_settings, after_a_point, warn_of
from netsim.study.sweep.plan import plan
from netsim.study.sweep.results import added_up, results_table
from netsim.study.sweep.runner import Runner, choose_executor
from netsim.views.csv_files import csv_bytes

_OUTPUTS = ("results.csv", "results.png", "results.pdf")


def with_sweep(scenario: Scenario, **settings: Any) -> Scenario:
    """The scenario with those of its `[sweep]` settings replaced that are not None."""
    given = {key: value for key, value in settings.items() if value is not None}
    try:
        return scenario.replace(sweep=Sweep(**{**dict(scenario.sweep or ()), **given}))
    except BadKeyError as error:
        raise error.within("sweep") from None


def sweep(
    scenario: ScenarioLike = None,
    vary: Mapping[str, Any] | None = None,
    *,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    precision: float | None = None,
    max_frames: int | None = None,
    replication_frames: int | None = None,
    replications: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Run the scenario at every combination of `vary` (dotted key: values) and return a row for each.

    `vary` and the four settings from `precision` on replace those of the scenario's `[sweep]` table.
    `workers` defaults to all cores; `scheduler` is a Dask address or client. With `out`, replications are stored as
    they arrive and the same call resumes. `progress` is called with the frames done and an estimate of the total.

    >>> sweep(Scenario(frames=2, relays=0), {"snr_db": [0, 4]}, workers=1)[["snr_db", "bits", "stopped"]]
       snr_db   bits stopped
    0       0  20000  frames
    1       4  20000  frames
    """
    if max_frames is not None and precision is None and not getattr(as_scenario(scenario).sweep, "precision", None):
        raise InputError("max_frames caps a stop rule; give precision too, or set the scenario's frames")
    scenario = with_sweep(
        as_scenario(scenario),
        vary=vary,
        precision=precision,
        max_frames=max_frames,
        replication_frames=replication_frames,
        replications=replications,
    )
    assert scenario.sweep is not None
    planned = plan(scenario, scenario.sweep)
    points = [point for point, _ in planned]
    warn_of([[*before_a_run(each), *about_plugins(each)] for _, each in planned], about_settings(scenario.sweep))
    with contextlib.ExitStack() as stack:
        executor = choose_executor(workers, scheduler, [scenario for _, scenario in planned])
        stack.callback(executor.close)
        folder = None if out is None else stack.enter_context(claim(Path(out), scenario, planned))
        for name in _OUTPUTS if out is not None else ():  # they may describe an earlier grid
            Path(out or "", name).unlink(missing_ok=True)
        results = folder.results if folder else {}
        Runner(planned, results, folder.store if folder else lambda *_: None, progress).run(executor)
        table = results_table(points, results)
        table.attrs["name"] = scenario.name
        if folder and out is not None:
            _write_outputs(table, Path(out))
            folder.finish()
    finished = zip(planned, added_up(points, results), strict=True)
    warn_of([list(after_a_point(each, added, scenario.sweep)) for (_, each), added in finished])
    return table


def _write_outputs(table: pd.DataFrame, folder: Path) -> None:
    from netsim.views.plot.sweeps import figure_bytes  # Matplotlib is slow to import

    contents = (csv_bytes(table), *figure_bytes(table, ("png", "pdf")))
    write_together({folder / name: content for name, content in zip(_OUTPUTS, contents, strict=True)})
