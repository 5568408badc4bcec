"""A sweep on disk: the scenario, a manifest with the grid, and a journal of finished replications."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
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
from netsim.scenario.changes import parse_value
from netsim.scenario.keys import described
from netsim.scenario.model import Scenario
from netsim.scenario.writing import Inputs
from netsim.study.sweep.format_1 import former_identity, former_key
from netsim.study.sweep.identity import apart_from, identity, knowable
from netsim.study.sweep.job import Job, run_replication
from netsim.study.sweep.plan import Planned, Point, Task, label

JOURNAL = "replications.jsonl"


def tallies(records: Iterable[dict[str, Any]]) -> dict[Task, Tally]:
    return {(r["key"], r["replication"], r["tally"]["frames"]): Tally.from_json(r["tally"]) for r in records}


def record_of(task: Task, tally: Tally) -> dict[str, Any]:
    return {"key": task[0], "replication": task[1], "tally": tally.to_json()}


def stored_points(manifest: dict[str, Any], which: str = "points") -> list[Point]:
    snr_db = manifest["scenario"].get("snr_db", Scenario().snr_db)  # format 1 has it only there, or among the labels
    listed = manifest[which] if which == "points" else manifest.get(which, [])
    return [
        Point(**{"snr_db": each["labels"].get("snr_db", snr_db), "experiment": each["key"], **each}) for each in listed
    ]


def with_fixed_labels(labels: dict[str, Any], keys: list[str], fixed: dict[str, Any]) -> dict[str, Any]:
    """With those of `keys` that its grid did not vary, as the identity `fixed` has them."""
    missing = [key for key in keys if key not in labels]
    defaults = {key: default for key, default, _ in described(Scenario)} if missing else {}
    found = {key: fixed[key] if key in fixed else parse_value(defaults.get(key, "default")) for key in missing}
    return labels | {key: label(value) for key, value in found.items()}


class SweepFolder:
    def __init__(self, path: Path, manifest: dict[str, Any], journal: Journal) -> None:
        self._path, self._manifest, self._journal = path, manifest, journal
        self.results = tallies(journal.records)

    def store(self, task: Task, tally: Tally) -> None:
        self._journal.append(record_of(task, tally))

    def plan(self, planned: Planned) -> None:
        """These become the folder's points, and the ones that it had are remembered."""
        manifest, points = self._manifest, [asdict(point) for point, _ in planned]
        for point, scenario in planned if manifest["has_format_1"] else ():
            self._carry_over(point, scenario)
        earlier = {
            point["key"]: {**point, "after": None} for point in (*manifest["earlier_points"], *manifest["points"])
        }
        for point, _ in planned:
            earlier.pop(point.key, None)
        manifest |= {"points": points, "earlier_points": list(earlier.values())}
        write_together({self._path / MANIFEST: manifest_bytes(manifest)})

    def finish(self) -> None:
        self._journal.flush()
        write_together({self._path / MANIFEST: manifest_bytes({**self._manifest, "finished": True})})

    def _carry_over(self, point: Point, scenario: Scenario) -> None:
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


def check_same_keys(
    path: Path, there: dict[str, Any], here: dict[str, Any], varied: list[str], other: str = "here"
) -> None:
    there, here = (knowable(apart_from(each, varied)) for each in (there, here))
    for key in sorted({*there, *here}):
        theirs, ours = there.get(key, "its default"), here.get(key, "its default")
        if theirs != ours:
            raise InputError(
                f"{path} holds a sweep of a different scenario: {key} is {theirs} there and {ours} {other}; "
                "choose another folder"
            )


@contextlib.contextmanager
def claim(path: Path, scenario: Scenario, planned: Planned) -> Iterator[SweepFolder]:
    """Create or resume the folder, alone."""
    assert scenario.sweep is not None
    varied, inputs = scenario.sweep.varied, Inputs()
    manifest = {**new_manifest("sweep"), "name": scenario.name, "scenario": identity(scenario), "varied": varied}
    files = {SCENARIO_FILE: inputs.toml(scenario.to_dict()), **inputs.files}
    if is_vacant(path) or not (path / MANIFEST).exists():
        first = {**manifest, "points": [asdict(point) for point, _ in planned]}
        create_folder(path, {JOURNAL: b"", **files, MANIFEST: manifest_bytes(first)})
    read_manifest(path, "sweep")  # before a lock file is left in someone else's folder
    with sole_writer(path):
        stored = read_manifest(path, "sweep")
        with trusting(path / MANIFEST):
            keys = former_identity(scenario)[0] if stored["format_version"] == 1 else manifest["scenario"]
            check_same_keys(path, stored["scenario"], keys, [*stored["varied"], *varied])
            before = [*stored_points(stored, "earlier_points"), *stored_points(stored)]
        labelled = (
            replace(point, labels=with_fixed_labels(point.labels, varied, stored["scenario"])) for point in before
        )
        manifest |= {"points": [], "earlier_points": list(map(asdict, labelled))}
        manifest["has_format_1"] = stored["format_version"] == 1 or stored.get("has_format_1", False)
        with contextlib.closing(Journal(path / JOURNAL)) as journal:
            write_together({path / name: content for name, content in files.items()})
            yield SweepFolder(path, manifest, journal)
