"""Naming the folder of a run or sweep that was given none, and starting a scenario file."""

import itertools
import re
from datetime import datetime
from pathlib import Path

from netsim.errors import InputError
from netsim.scenario.loading import bundled
from netsim.scenario.model import Scenario

_RUNS = Path("runs")


def _slug(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] or "run"


def new_run_folder(scenario: Scenario) -> Path:
    stem = f"{_slug(scenario.name)}-{datetime.now():%Y%m%d-%H%M%S}"
    candidates = (_RUNS / (f"{stem}-{number}" if number > 1 else stem) for number in itertools.count(1))
    return next(path for path in candidates if not path.exists())


def sweep_folder(scenario: Scenario, kind: str = "sweep") -> Path:
    """Named after the experiment, so that the same command finds it again and another gets a new one."""
    from netsim.study.sweep import format_1, format_2
    from netsim.study.sweep.identity import apart_from, digest, identity, knowable

    varied = sorted(scenario.sweep.varied) if scenario.sweep else []
    *former, present = (
        _RUNS / f"{_slug(scenario.name)}-{kind}-{digest([varied, knowable(apart_from(keys, varied))])[:8]}"
        for keys in (format_1.former_identity(scenario)[0], format_2.former_identity(scenario), identity(scenario))
    )
    return next((path for path in former if path.exists()), present)


def write_starter(path: Path, overwrite: bool) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb" if overwrite else "xb") as file:
            file.write(bundled()["default"].read_bytes())
    except OSError as error:
        exists = isinstance(error, FileExistsError) and path.exists()
        problem = "already exists; pass --force to overwrite it" if exists else f"cannot be written: {error.strerror}"
        raise InputError(f"{path} {problem}") from None
