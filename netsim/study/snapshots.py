"""A run folder's copies of plug-ins that were given as Python objects, as they were when the run began."""

import sys
from collections.abc import Collection
from pathlib import Path

from netsim.errors import PluginError
from netsim.plugins.packing import unpack
from netsim.plugins.plugin import INPUTS_FOLDER, Plugin, describe
from netsim.plugins.sharing import Group
from netsim.scenario.files.writing import NOT_STORED, to_data
from netsim.scenario.model import Scenario
from netsim.study.fresh import Snapshots

_MOST_BYTES = 50_000_000
_THIS_PYTHON = str(sys.implementation.cache_tag)  # bytecode means something to one version of Python only


def _needs_a_copy(plugin: Plugin) -> bool:
    """Whether its name and the scenario file cannot bring it back."""
    return plugin.reference.function is not None or NOT_STORED in repr(to_data(plugin.options))


def snapshot_files(scenario: Scenario, snapshots: Snapshots) -> dict[str, bytes]:
    plugins = scenario.plugins()
    return {
        f"{INPUTS_FOLDER}/{'+'.join(group)}.{_THIS_PYTHON}.pickle": content
        for group, content in snapshots.items()
        if any(_needs_a_copy(plugins[key]) for key in group) and len(content) <= _MOST_BYTES
    }


def stored_snapshots(folder: Path, keys: Collection[str]) -> dict[Group, bytes]:
    """Those that hold any of these plug-ins. Checking them runs the stored code."""
    found = {}
    for path in sorted(folder.glob(f"{INPUTS_FOLDER}/*.pickle")):
        names, _, python = path.stem.rpartition(".")
        group = tuple(names.split("+"))
        if not set(group) & set(keys):
            continue
        parts = ", ".join(f'"{key}": …' for key in group)
        remedy = f"give it as it was before the run, with parts={{{parts}}}"
        if python != _THIS_PYTHON:
            raise PluginError(f"{path} was stored by another version of Python; use that one, or {remedy}")
        found[group] = path.read_bytes()
        try:
            unpack(found[group])
        except Exception as error:
            raise PluginError(f"cannot load {path} ({describe(error)}); {remedy}") from error
    return found
