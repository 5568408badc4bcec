"""`sweep` and `merge`, which also write a table and a figure."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.errors import InputError
from netsim.log.files import write_together
from netsim.study.simulate import ScenarioLike
from netsim.study.sweep.merge import merge_folders
from netsim.study.sweep.plan import Planned, plan, with_sweep
from netsim.study.sweep.progress import PointProgress
from netsim.study.sweep.results import open_sweep, results_table
from netsim.study.sweep.session import OUTPUTS, session, warn_of_points
from netsim.views.csv_files import csv_bytes


def sweep(
    scenario: ScenarioLike | Sequence[ScenarioLike] = None,
    vary: Mapping[Any, Any] | None = None,
    *,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    precision: float | None = None,
    max_frames: int | None = None,
    replication_frames: int | None = None,
    replications: int | None = None,
    metric: str | None = None,
    floor: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Run the scenario at every combination of `vary` (dotted key: values) and return a row for each.

    Keys in a tuple move together, and the key "scenario" takes named scenarios. `vary` and the settings from
    `precision` to `floor` replace those of the scenario's `[sweep]` table. `workers` defaults to all cores;
    `scheduler` is a Dask address or client. With `out`, replications are stored as they arrive and the same call
    resumes. `progress` is called with the frames done and an estimate of the total.

    >>> sweep({"frames": 2, "relays": 0}, {"snr_db": [0, 4]}, workers=1)[["snr_db", "bits", "stopped"]]
       snr_db   bits stopped
    0       0  20000  frames
    1       4  20000  frames
    """
    settings = {
        "replication_frames": replication_frames,
        "replications": replications,
        "metric": metric,
        "floor": floor,
    }
    grid = with_sweep(scenario, vary=vary, precision=precision, max_frames=max_frames, **settings)
    assert grid.sweep is not None
    if max_frames is not None and grid.sweep.precision is None:
        raise InputError("max_frames caps a stop rule; give precision too, or set the scenario's frames")
    grid_settings = grid.sweep
    planned = plan(grid, grid_settings)
    folder = None if out is None else Path(out)
    with session(grid, planned, workers, scheduler, out, progress) as running:

        def run_the_grid() -> tuple[Planned, list[PointProgress]]:
            points = plan(grid, grid_settings, running.stateful) if running.stateful else planned
            return points, running.run(points)

        points, added = running.answer(run_the_grid)
        table = results_table(added, grid.name, folder)
        if folder:
            _write_outputs(table, folder, grid.sweep.metric)
    warn_of_points(points, added)
    return table


def merge(folders: Iterable[str | os.PathLike[str]], out: str | os.PathLike[str]) -> pd.DataFrame:
    """Join sweep folders into the new folder `out`, and return its table."""
    merge_folders(folders, Path(out))
    table = open_sweep(out)
    _write_outputs(table, Path(out), "ber")
    return table


def _write_outputs(table: pd.DataFrame, folder: Path, metric: str) -> None:
    from netsim.views.plot.sweeps import figure_bytes  # Matplotlib is slow to import

    contents = (csv_bytes(table), *figure_bytes(table, ("png", "pdf"), metric if metric in table else "ber"))
    write_together({folder / name: content for name, content in zip(OUTPUTS, contents, strict=True)})
