"""What the command line creates for the user: a name for the folder of a run or a sweep, and a first scenario file."""

import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from netsim.errors import InputError
from netsim.scenario.loading import bundled
from netsim.scenario.model import Scenario

_RUNS = Path("runs")  # in the working folder
_MOST_CHARACTERS_OF_A_NAME = 40
_CHARACTERS_OF_A_DIGEST = 8


def _as_folder_name(scenario_name: str) -> str:
    """The name in letters, digits and hyphens, which every file system takes."""
    hyphenated = re.sub(r"[^A-Za-z0-9]+", "-", scenario_name).strip("-")
    if not hyphenated:
        return "run"
    return hyphenated[:_MOST_CHARACTERS_OF_A_NAME]


def new_run_folder(scenario: Scenario) -> Path:
    """A path that does not exist yet, from the scenario's name and the time, and with a number if that is needed."""
    stem = f"{_as_folder_name(scenario.name)}-{datetime.now():%Y%m%d-%H%M%S}"
    path = _RUNS / stem
    number = 1
    while path.exists():
        number += 1
        path = _RUNS / f"{stem}-{number}"
    return path


def sweep_folder(scenario: Scenario, kind: str = "sweep") -> Path:
    """A path that is named after the experiment, so that the same command finds it again and another gets a new one.

    The name has a digest of the fixed keys, and of the names of the varied ones. So more values of a varied key go
    into the same folder. If an older release has made a folder for this experiment, under its own digest, it is used.
    """
    # These are slow to import, and a single run does not need them.
    from netsim.study.sweep import format_1, format_2
    from netsim.study.sweep.identity import apart_from, digest, identity, knowable

    varied = sorted(scenario.sweep.varied) if scenario.sweep else []

    def path_for(keys: Mapping[str, Any]) -> Path:
        fixed_keys = knowable(apart_from(keys, varied))
        short_digest = digest([varied, fixed_keys])[:_CHARACTERS_OF_A_DIGEST]
        return _RUNS / f"{_as_folder_name(scenario.name)}-{kind}-{short_digest}"

    keys_in_format_1, _ = format_1.former_identity(scenario)
    keys_in_format_2 = format_2.former_identity(scenario)
    present_path = path_for(identity(scenario))
    for former_path in (path_for(keys_in_format_1), path_for(keys_in_format_2)):
        if former_path.exists():
            return former_path
    return present_path


def write_starter(path: Path, overwrite: bool) -> None:
    """Write the default scenario's file to `path`, for the user to edit."""
    mode = "wb" if overwrite else "xb"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open(mode) as file:
            file.write(bundled()["default"].read_bytes())
    except OSError as error:
        # mkdir raises a FileExistsError too, if a file stands in the place of a folder.
        if isinstance(error, FileExistsError) and path.exists():
            raise InputError(f"{path} already exists; pass --force to overwrite it") from None
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
