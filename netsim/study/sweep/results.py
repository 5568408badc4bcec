"""A sweep's table: one row a point."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from netsim.log.files import MANIFEST, read_manifest, trusting
from netsim.log.journal import read_journal
from netsim.log.metrics import RESERVED, own_measures
from netsim.log.tally import Tally
from netsim.study.sweep.folder import JOURNAL, tallies
from netsim.study.sweep.plan import Point
from netsim.study.sweep.progress import PointProgress, Task


def varied_keys(table: pd.DataFrame) -> list[str]:
    """The columns before the summary. `frames` is one of them only if nothing else varies."""
    measured = [*RESERVED, *(f"{name}{end}" for name in own_measures(table) for end in ("", "_low", "_high"))]
    keys = [column for column in table.columns if column not in measured]
    return keys or (["frames"] if "frames" in table and len(table) > 1 else [])


def added_up(points: Iterable[Point], results: Mapping[Task, Tally]) -> list[PointProgress]:
    added = list(map(PointProgress, points))
    for progress in added:
        progress.take_up(results)
    return added


def results_table(points: Iterable[Point], results: Mapping[Task, Tally]) -> pd.DataFrame:
    return pd.DataFrame([progress.row() for progress in added_up(points, results)])


def open_sweep(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """The results so far of a stored sweep, finished, killed or still running. No code that it names is imported."""
    path = Path(folder)
    manifest = read_manifest(path, "sweep")
    results = tallies(read_journal(path / JOURNAL)[0])
    with trusting(path / MANIFEST):
        snr_db = manifest["scenario"].get("snr_db", 15.0)  # format 1 keeps it only there, or among the labels
        points = [Point(**{"snr_db": point["labels"].get("snr_db", snr_db), **point}) for point in manifest["points"]]
        table = results_table(points, results)
        table.attrs["name"] = manifest["name"]
    return table
