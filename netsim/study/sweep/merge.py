"""Joining sweep folders that were made apart. Independent replications add, and none is counted twice."""

import os
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path

from netsim.errors import InputError
from netsim.log.files import MANIFEST, SCENARIO_FILE, create_folder, manifest_bytes, new_manifest
from netsim.log.journal import journal_line
from netsim.plugins.plugin import INPUTS_FOLDER
from netsim.scenario.text_files import read_bytes
from netsim.stats.tally import Tally
from netsim.study.corrections import CORRECTIONS, faults
from netsim.study.sweep.folder import JOURNAL, Difference, first_difference, record_of, with_fixed_labels
from netsim.study.sweep.identity import UNKNOWN
from netsim.study.sweep.plan import Point, Task
from netsim.study.sweep.results import read_sweep


class _Merged:
    """One point, from all the folders that have it."""

    def __init__(self, point: Point, folder: Path) -> None:
        self.point, self.folder = point, folder
        self.found: dict[int, tuple[Task, Tally, Path]] = {}  # by replication

    def add(self, point: Point, tallies: list[Tally], folder: Path) -> None:
        where = ", ".join(f"{key}={value}" for key, value in self.point.labels.items()) or "its point"
        if point.lacks != self.point.lacks:
            older, lacked = (folder, point.lacks) if point.lacks else (self.folder, self.point.lacks)
            raise InputError(
                f"{older} has counts for {where} that may be wrong, since {faults(lacked)}; "
                "run its sweep again with that folder as out, and then merge"
            )
        if point.experiment != self.point.experiment:
            raise InputError(
                f"{folder} and {self.folder} mean different experiments by {where}; "
                "merge only folders that were made from the same scenario, files and plug-ins"
            )
        if point.replication_frames != self.point.replication_frames:
            sizes = f"{point.replication_frames} and {self.point.replication_frames}"
            raise InputError(
                f"{folder} and {self.folder} cut {where} into replications of {sizes} frames; "
                "run one of them again with the other's replication_frames"
            )
        for index, tally in enumerate(tallies):
            number = point.number_of(index)
            _, known, other = self.found.setdefault(number, (point.task(index), tally, folder))
            if tally.frames > known.frames:  # the shorter is the start of the longer
                self.found[number] = point.task(index), tally, folder
            elif tally.frames == known.frames and (tally.bit_errors, tally.chips) != (known.bit_errors, known.chips):
                raise InputError(
                    f"{folder} and {other} disagree on replication {number} of {where}; was a plug-in edited?"
                )

    def whole(self) -> Point:
        tasks = [[*task, number] for number, (task, *_) in sorted(self.found.items())]
        return replace(self.point, tasks=tasks, precision=None, floor=None, after=None)


def _different_scenarios(path: Path, first: Path, difference: Difference) -> InputError:
    key = difference.key
    remedy = (
        f"To hold both as points of one sweep, run one of them again with {key} among its varied keys, and merge that"
    )
    if key == "seed":
        remedy = (
            "To get sweeps whose frames add up, give them all one seed, and each its own replication (0, 1, 2, …), "
            f"which is as independent as another seed. {remedy}"
        )
    return InputError(
        f"{path} holds a sweep of a different scenario: {key} is {difference.there} there and {difference.here} "
        f"in {first}. {remedy}"
    )


def merge_folders(folders: Iterable[str | os.PathLike[str]], out: Path) -> None:
    paths = [Path(folder) for folder in ([folders] if isinstance(folders, str | os.PathLike) else folders)]
    sweeps = [read_sweep(path, all_points=True) for path in paths]
    if not sweeps:
        raise InputError("give at least one sweep folder to merge")
    first = sweeps[0][0]
    keys = [*{key: None for _, added in sweeps for each in added for key in each.point.labels if key != "replication"}]
    points: dict[str, _Merged] = {}
    for path, (manifest, added) in zip(paths, sweeps, strict=True):
        if manifest["format_version"] == 1 and (
            "replication" in manifest["scenario"] or "replication" in manifest["varied"]
        ):
            raise InputError(
                f"{path} is in format 1, whose sweeps with replication above 0 overlap; run its sweep again"
            )
        if UNKNOWN in repr(manifest["scenario"]):
            raise InputError(f"{path} used a plug-in whose state could not be known, so nothing can be added to it")
        everywhere = [key for key in keys if all(key in each["varied"] for each, _ in sweeps)]
        moving = [*everywhere, *(set(keys) - {"scenario"}), "replication"]
        if difference := first_difference(manifest["scenario"], first["scenario"], moving):
            raise _different_scenarios(path, paths[0], difference)
        for progress in (each for each in added if each.replications and not each.is_spared):
            labels = with_fixed_labels(progress.point.labels, keys, manifest["scenario"])
            point = replace(progress.point, labels={key: labels[key] for key in keys})
            name = repr([float(value) if isinstance(value, int) else value for value in point.labels.values()])
            points.setdefault(name, _Merged(point, path)).add(point, progress.tallies, path)
    if not points:
        raise InputError("these folders hold no finished replication")
    records = {
        task: journal_line(record_of(task, tally)) for each in points.values() for task, tally, _ in each.found.values()
    }
    manifest = {**new_manifest("sweep", CORRECTIONS), "finished": True, "name": first["name"], "varied": keys}
    manifest["scenario"] = {key: value for key, value in first["scenario"].items() if key != "replication"}
    manifest["has_format_2"] = any(
        tally.older_frames for _, added in sweeps for each in added for tally in each.tallies
    )
    manifest["points"] = [asdict(each.whole()) for each in points.values()]
    copied = [paths[0] / SCENARIO_FILE, *paths[0].glob(f"{INPUTS_FOLDER}/*.*")]
    files = {path.relative_to(paths[0]).as_posix(): read_bytes(path, 10**9) for path in copied}
    create_folder(out, {JOURNAL: b"".join(records.values()), **files, MANIFEST: manifest_bytes(manifest)})
