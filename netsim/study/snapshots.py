"""A run folder's copies of plug-ins that were given as Python objects, as they were when the run began.

Each group of plug-ins that share state has one file, named after its keys and the version of Python, such as
``inputs/protocol+selector.cpython-311.pickle``.
"""

import sys
from collections.abc import Collection
from pathlib import Path

from netsim.errors import PluginError
from netsim.plugins.failures import describe
from netsim.plugins.packing import unpack
from netsim.plugins.plugin import Plugin
from netsim.plugins.reference import INPUTS_FOLDER
from netsim.plugins.sharing import Group
from netsim.plugins.snapshots import Snapshots
from netsim.scenario.files.writing import NOT_STORED, to_data
from netsim.scenario.model import Scenario

_MOST_BYTES = 50_000_000  # a larger snapshot, as of a big trained model, is not stored with every run
_THIS_PYTHON = str(sys.implementation.cache_tag)  # bytecode means something to one version of Python only
_KEY_SEPARATOR = "+"


def _needs_a_snapshot(plugin: Plugin) -> bool:
    """Whether its name and the scenario file are not enough to bring it back."""
    was_given_as_an_object = plugin.reference.function is not None
    if was_given_as_an_object:
        return True
    return NOT_STORED in repr(to_data(plugin.options))  # the mark of an option that TOML cannot hold


def snapshot_files(scenario: Scenario, snapshots: Snapshots) -> dict[str, bytes]:
    """The snapshots that a run folder has to keep, by their paths within it."""
    plugins = scenario.plugins()
    files = {}
    for group, content in snapshots.items():
        is_needed = any(_needs_a_snapshot(plugins[key]) for key in group)
        if is_needed and len(content) <= _MOST_BYTES:
            joined_keys = _KEY_SEPARATOR.join(group)
            files[f"{INPUTS_FOLDER}/{joined_keys}.{_THIS_PYTHON}.pickle"] = content
    return files


def _read_snapshot(path: Path, group: Group, python_version: str) -> bytes:
    """The file's content, if plug-ins can be made from it here. Otherwise a `PluginError` says what to do instead."""
    parts = ", ".join(f'"{key}": …' for key in group)
    remedy = f"give it as it was before the run, with parts={{{parts}}}"
    if python_version != _THIS_PYTHON:
        raise PluginError(f"{path} was stored by another version of Python; use that one, or {remedy}")
    content = path.read_bytes()
    try:
        unpack(content)
    except Exception as error:
        raise PluginError(f"cannot load {path} ({describe(error)}); {remedy}") from error
    return content


def stored_snapshots(folder: Path, keys: Collection[str]) -> dict[Group, bytes]:
    """A run folder's snapshots that hold the plug-in of any of these keys.

    Each is loaded once as a check, which runs the stored code. So call this only for a folder that the user trusts.
    """
    snapshots = {}
    for path in sorted(folder.glob(f"{INPUTS_FOLDER}/*.pickle")):
        joined_keys, _, python_version = path.stem.rpartition(".")
        group = tuple(joined_keys.split(_KEY_SEPARATOR))
        if any(key in keys for key in group):
            snapshots[group] = _read_snapshot(path, group, python_version)
    return snapshots
