"""A sweep on disk: the scenario, a manifest with the grid, and a journal of finished replications."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from netsim.errors import InputError, warn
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
)
from netsim.log.journal import Journal
from netsim.log.lock import sole_writer
from netsim.log.tally import Tally
from netsim.scenario.model import Scenario
from netsim.scenario.writing import Inputs
from netsim.study.sweep.format_1 import former_identity, former_key
from netsim.study.sweep.identity import apart_from, identity, knowable
from netsim.study.sweep.job import Job, run_replication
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
        self._journal.flush()
        write_together({self._path / MANIFEST: manifest_bytes({**self._manifest, "finished": True})})

    def carry_over(self, point: Point, scenario: Scenario) -> None:
        """File under the point's key what format 1 filed under another, if those counts are right."""
        keys, complete = former_identity(scenario)
        key = former_key(keys)
        stored = {(point.key, *task[1:]): tally for task, tally in self.results.items() if task[0] == key}
        if key == point.key or stored.keys() <= self.results.keys():
            return
        if scenario.replication:
            warn("this folder's sweeps with replication above 0 overlapped each other, so they are run again")
        elif not complete or run_replication(Job.of(scenario), 0, 2).remembering:
            warn("this folder does not record all the state that its plug-ins held, so their points are run again")
        else:
            for task in sorted(stored.keys() - self.results.keys()):
                self.store(task, stored[task])
                self.results[task] = stored[task]


def _check_same_experiment(path: Path, stored: dict[str, Any], scenario: Scenario, varied: list[str]) -> None:
    with trusting(path / MANIFEST):
        keys = former_identity(scenario)[0] if stored["format_version"] == 1 else identity(scenario)
        varied = [*stored["varied"], *varied]
        old_keys, new_keys = (knowable(apart_from(each, varied)) for each in (stored["scenario"], keys))
    for key in sorted({*old_keys, *new_keys}):
        there, here = old_keys.get(key, "its default"), new_keys.get(key, "its default")
        if there != here:
            raise InputError(
                f"{path} holds a sweep of a different scenario: {key} is {there} there and {here} here; "
                "choose another folder"
            )


@contextlib.contextmanager
def claim(path: Path, scenario: Scenario, planned: list[tuple[Point, Scenario]]) -> Iterator[SweepFolder]:
    """Create or resume the folder, alone."""
    assert scenario.sweep is not None
    varied = list(scenario.sweep.vary)
    manifest = {
        **new_manifest("sweep"),
        "name": scenario.name,
        "scenario": identity(scenario),
        "varied": varied,
        "points": [asdict(point) for point, _ in planned],
    }
    inputs = Inputs()
    files = {SCENARIO_FILE: inputs.toml(scenario.to_dict()), **inputs.files}
    if is_vacant(path) or not (path / MANIFEST).exists():
        create_folder(path, {JOURNAL: b"", **files, MANIFEST: manifest_bytes(manifest)})
    read_manifest(path, "sweep")  # before a lock file is left in someone else's folder
    with sole_writer(path):
        stored = read_manifest(path, "sweep")
        _check_same_experiment(path, stored, scenario, varied)
        manifest["has_format_1"] = stored["format_version"] == 1 or stored.get("has_format_1", False)
        with contextlib.closing(Journal(path / JOURNAL)) as journal:
            folder = SweepFolder(path, manifest, journal)
            for point, its_scenario in planned if manifest["has_format_1"] else ():
                folder.carry_over(point, its_scenario)
            files[MANIFEST] = manifest_bytes(manifest)
            write_together({path / name: content for name, content in files.items()})
            yield folder
