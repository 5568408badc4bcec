"""A sweep's tables: one row a point, and one row a replication."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.log.files import MANIFEST, read_manifest, trusting
from netsim.log.journal import read_journal
from netsim.stats.metrics import RESERVED, own_measures
from netsim.stats.pool import Pool
from netsim.stats.summary import summarise
from netsim.study.sweep.folder import JOURNAL, stored_points, tallies, with_fixed_labels
from netsim.study.sweep.progress import PointProgress, added_up
from netsim.study.sweep.warnings import warn_of_stored_points


def varied_keys(table: pd.DataFrame) -> list[str]:
    """The columns that are not results. `frames` is one of them only if nothing else varies."""
    measured = [*RESERVED, *(f"{name}{end}" for name in own_measures(table) for end in ("", "_low", "_high"))]
    keys = [column for column in table.columns if column not in measured or column == "scenario"]
    return keys or (["frames"] if "frames" in table and len(table) > 1 else [])


def results_table(added: Iterable[PointProgress], name: str, folder: Path | None) -> pd.DataFrame:
    table = pd.DataFrame([progress.row() for progress in added])
    table.attrs = {"name": name} | ({"folder": str(folder.absolute())} if folder else {})
    return table


def replications_table(added: Iterable[PointProgress]) -> pd.DataFrame:
    rows = []
    for progress in added:
        point = progress.point
        for index, tally in enumerate([] if progress.is_spared else progress.tallies):
            summary = summarise(Pool.of_one(tally, progress.pool.conditions))
            counts = {key: value for key, value in summary.items() if not key.endswith(("_low", "_high"))}
            rows.append({**point.labels, "replication": point.number_of(index), **counts})
    return pd.DataFrame(rows)


def read_sweep(folder: str | os.PathLike[str], all_points: bool = False) -> tuple[dict[str, Any], list[PointProgress]]:
    path = Path(folder)
    manifest = read_manifest(path, "sweep")
    results = tallies(read_journal(path / JOURNAL)[0])
    with trusting(path / MANIFEST):
        points, earlier = stored_points(path, manifest)
        if not all_points:
            earlier = []
        keys = [key for point in earlier for key in point.labels]
        points = [
            replace(point, labels=with_fixed_labels(point.labels, keys, manifest["scenario"])) for point in points
        ]
        added = added_up([*points, *earlier], results)
        return manifest, [each for index, each in enumerate(added) if index < len(points) or each.replications]


def open_sweep(folder: str | os.PathLike[str], *, all_points: bool = False, replications: bool = False) -> pd.DataFrame:
    """The results so far of a stored sweep, finished, killed or still running. No code that it names is imported.

    It gives the warnings about those results again. `all_points` adds those of the folder's earlier grids.
    With `replications`, a row is a replication.
    """
    manifest, added = read_sweep(folder, all_points)
    with trusting(Path(folder) / MANIFEST):
        table = replications_table(added) if replications else results_table(added, manifest["name"], Path(folder))
    warn_of_stored_points(added)
    return table
