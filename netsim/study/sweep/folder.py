"""A sweep on disk: the scenario, a manifest with the grid, and a journal of finished replications."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import filelock

from netsim.errors import InputError
from netsim.log.files import (
    MANIFEST,
    SCENARIO_FILE,
    create_folder,
    is_vacant,
    manifest_bytes,
    new_manifest,
    read_manifest,
    trusting,
    write_together,
    writing_to,
)
from netsim.log.journal import Journal
from netsim.log.tally import Tally
from netsim.scenario.model import Scenario
from netsim.scenario.writing import Inputs
from netsim.study.sweep.identity import apart_from, identity
from netsim.study.sweep.plan import Point
from netsim.study.sweep.progress import Task

JOURNAL = "replications.jsonl"


def tallies(records: Iterable[dict[str, Any]]) -> dict[Task, Tally]:
    return {(r["key"], r["replication"], r["tally"]["frames"]): Tally.from_json(r["tally"]) for r in records}


class SweepFolder:
    def __init__(self, path: Path, manifest: dict[str, Any], journal: Journal) -> None:
        self._path, self._manifest, self._journal = path, manifest, journal
        self.results = tallies(journal.records)

    def store(self, task: Task, tally: Tally) -> None:
        self._journal.append({"key": task[0], "replication": task[1], "tally": tally.to_json()})

    def finish(self) -> None:
        write_together({self._path / MANIFEST: manifest_bytes({**self._manifest, "finished": True})})


def _check_same_experiment(path: Path, stored: dict[str, Any], new: dict[str, Any]) -> None:
    with trusting(path / MANIFEST):
        varied = [*stored["varied"], *new["varied"]]
        old_keys, new_keys = apart_from(stored["scenario"], varied), apart_from(new["scenario"], varied)
    for key in sorted({*old_keys, *new_keys}):
        there, here = old_keys.get(key, "its default"), new_keys.get(key, "its default")
        if there != here:
            raise InputError(
                f"{path} holds a sweep of a different scenario: {key} is {there} there and {here} here; "
                "choose another folder"
            )


@contextlib.contextmanager
def claim(path: Path, scenario: Scenario, points: list[Point]) -> Iterator[SweepFolder]:
    """Create or resume the folder, alone. The lock is the operating system's, so a kill releases it."""
    assert scenario.sweep is not None
    manifest = {
        **new_manifest("sweep"),
        "name": scenario.name,
        "scenario": identity(scenario),
        "varied": list(scenario.sweep.vary),
        "points": [asdict(point) for point in points],
    }
    inputs = Inputs()
    files = {SCENARIO_FILE: inputs.toml(scenario.to_dict()), **inputs.files, MANIFEST: manifest_bytes(manifest)}
    if is_vacant(path) or not (path / MANIFEST).exists():
        create_folder(path, {JOURNAL: b"", **files})
    read_manifest(path, "sweep")  # before a lock file is left in someone else's folder
    lock = filelock.FileLock(path / ".lock", timeout=0)
    with writing_to(path):
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(f"another sweep is writing to {path}; wait for it, or choose another folder") from None
    try:
        _check_same_experiment(path, read_manifest(path, "sweep"), manifest)
        with contextlib.closing(Journal(path / JOURNAL)) as journal:
            write_together({path / name: content for name, content in files.items()})
            yield SweepFolder(path, manifest, journal)
    finally:
        lock.release()
