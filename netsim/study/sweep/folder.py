"""A sweep on disk: the scenario, a manifest with the grid, and a journal of finished replications."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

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
from netsim.scenario.changes import parse_value
from netsim.scenario.files.writing import Inputs
from netsim.scenario.keys import described
from netsim.scenario.model import Scenario
from netsim.stats.conditions import Conditions
from netsim.stats.tally import Tally
from netsim.study import corrections
from netsim.study.sweep import format_1, format_2
from netsim.study.sweep.identity import apart_from, identity, knowable
from netsim.study.sweep.older_replications import OlderReplications
from netsim.study.sweep.plan import Planned, Point, Task, label
from netsim.study.sweep.stored_grid import StoredGrid

JOURNAL = "replications.jsonl"


class Difference(NamedTuple):
    """A key in which two scenarios differ, and its two values."""

    key: str
    there: Any
    here: Any


def tallies(records: Iterable[dict[str, Any]]) -> dict[Task, Tally]:
    return {(r["key"], r["replication"], r["tally"]["frames"]): Tally.from_json(r["tally"]) for r in records}


def record_of(task: Task, tally: Tally) -> dict[str, Any]:
    return {"key": task[0], "replication": task[1], "tally": tally.to_json()}


def stored_points(path: Path, manifest: dict[str, Any]) -> tuple[list[Point], list[Point]]:
    """Those of the folder's latest grid, and those of its earlier ones."""
    latest = manifest["points"]
    earlier = manifest.get("earlier_points", [])
    is_format_3 = manifest["format_version"] >= 3
    if is_format_3 and corrections.has_them_all(manifest):
        return list(map(_point, latest)), list(map(_point, earlier))
    grid = StoredGrid(path)

    def older_point(stored: dict[str, Any]) -> Point:
        point = _point(stored) if is_format_3 else format_2.point(stored, grid, manifest["scenario"])
        scenario = grid.scenario(point.labels)
        lacked = corrections.lacked_by(manifest, scenario) if scenario else []
        return replace(point, lacks=[*point.lacks, *lacked])

    return list(map(older_point, latest)), list(map(older_point, earlier))


def _point(stored: dict[str, Any]) -> Point:
    return Point(**{**stored, "conditions": Conditions(**stored["conditions"])})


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
        self._older = OlderReplications(self.results, self.store)
        self._told_of: set[str] = set()  # corrections

    def store(self, task: Task, tally: Tally) -> None:
        self._journal.append(record_of(task, tally))

    def plan(self, planned: Planned) -> None:
        """These become the folder's points, and the ones that it had are remembered."""
        manifest, points = self._manifest, [asdict(point) for point, _ in planned]
        if manifest["has_format_2"]:
            self._older.take_over(planned, has_format_1=manifest["has_format_1"])
        earlier = {
            point["key"]: {**point, "after": None} for point in (*manifest["earlier_points"], *manifest["points"])
        }
        for point, _ in planned:
            earlier.pop(point.key, None)
        labels = [point.labels for point, _ in planned]
        outdated = [point for point in earlier.values() if point["lacks"] and point["labels"] in labels]
        self._say_why_they_run_again(outdated)
        for stored in outdated:  # the journal keeps their counts
            del earlier[stored["key"]]
        manifest |= {"points": points, "earlier_points": list(earlier.values())}
        write_together({self._path / MANIFEST: manifest_bytes(manifest)})

    def _say_why_they_run_again(self, outdated: list[dict[str, Any]]) -> None:
        lacked = {name for point in outdated for name in point["lacks"]} - self._told_of
        if lacked:
            warn(f"{corrections.faults(sorted(lacked))}, so this folder's points that this touches are run again")
            self._told_of |= lacked

    def finish(self) -> None:
        self._journal.flush()
        write_together({self._path / MANIFEST: manifest_bytes({**self._manifest, "finished": True})})


def first_difference(there: dict[str, Any], here: dict[str, Any], varied: list[str]) -> Difference | None:
    there, here = (knowable(apart_from(each, varied)) for each in (there, here))
    for key in sorted({*there, *here}):
        theirs, ours = there.get(key, "its default"), here.get(key, "its default")
        if theirs != ours:
            return Difference(key, theirs, ours)
    return None


def _check_same_scenario(path: Path, stored: dict[str, Any], scenario: Scenario, varied: list[str]) -> None:
    varied = [*stored["varied"], *varied]
    is_format_1 = stored["format_version"] == 1
    keys = format_1.former_identity(scenario)[0] if is_format_1 else identity(scenario)
    difference = first_difference(stored["scenario"], keys, varied)
    if difference and stored["format_version"] == 2:  # it may have been stored with a digest that took in too much
        difference = first_difference(stored["scenario"], format_2.former_identity(scenario), varied) and difference
    if difference:
        raise InputError(
            f"{path} holds a sweep of a different scenario: {difference.key} is {difference.there} there and "
            f"{difference.here} here; choose another folder"
        )


@contextlib.contextmanager
def claim(path: Path, scenario: Scenario, planned: Planned) -> Iterator[SweepFolder]:
    """Create or resume the folder, alone."""
    assert scenario.sweep is not None
    varied, inputs = scenario.sweep.varied, Inputs()
    manifest = new_manifest("sweep", corrections.CORRECTIONS)
    manifest |= {"name": scenario.name, "scenario": identity(scenario), "varied": varied}
    files = {SCENARIO_FILE: inputs.toml(scenario.to_dict()), **inputs.files}
    if is_vacant(path) or not (path / MANIFEST).exists():
        first = {**manifest, "points": [asdict(point) for point, _ in planned]}
        create_folder(path, {JOURNAL: b"", **files, MANIFEST: manifest_bytes(first)})
    read_manifest(path, "sweep")  # before a lock file is left in someone else's folder
    with sole_writer(path):
        stored = read_manifest(path, "sweep")
        with trusting(path / MANIFEST):
            _check_same_scenario(path, stored, scenario, varied)
            latest, earlier = stored_points(path, stored)
            before = [*earlier, *latest]
        labelled = (
            replace(point, labels=with_fixed_labels(point.labels, varied, stored["scenario"])) for point in before
        )
        manifest |= {"points": [], "earlier_points": list(map(asdict, labelled))}
        manifest["has_format_1"] = stored["format_version"] == 1 or stored.get("has_format_1", False)
        manifest["has_format_2"] = stored["format_version"] <= 2 or stored.get("has_format_2", False)
        with contextlib.closing(Journal(path / JOURNAL)) as journal:
            write_together({path / name: content for name, content in files.items()})
            yield SweepFolder(path, manifest, journal)
