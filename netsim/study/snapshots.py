"""A run folder's copies of plug-ins that were given as Python objects, as they were when the run began."""

import sys
from pathlib import Path

from netsim.errors import PluginError
from netsim.scenario.fresh import Snapshots
from netsim.scenario.model import Scenario
from netsim.scenario.plugin import INPUTS_FOLDER, describe
from netsim.scenario.plugin_state import unpack
from netsim.scenario.writing import NOT_STORED, to_data

_MOST_BYTES = 50_000_000


def _file(key: str, python: str = str(sys.implementation.cache_tag)) -> str:
    """Bytecode means something to one version of Python only."""
    return f"{INPUTS_FOLDER}/{key}.{python}.pickle"


def snapshot_files(scenario: Scenario, snapshots: Snapshots) -> dict[str, bytes]:
    """Only of those that their name and the scenario file cannot bring back."""
    return {
        _file(key): snapshots[key]
        for key, plugin in scenario.plugins().items()
        if (plugin.reference.function is not None or NOT_STORED in repr(to_data(plugin.options)))
        and 0 < len(snapshots.get(key, b"")) <= _MOST_BYTES
    }


def stored_snapshot(folder: Path, key: str) -> bytes | None:
    """Checking it runs the stored code."""
    path, remedy = folder / _file(key), f'give it as it was before the run, with parts={{"{key}": …}}'
    if not path.is_file():
        for other in folder.glob(_file(key, "*")):
            raise PluginError(f"{other} was stored by another version of Python; use that one, or {remedy}")
        return None
    try:
        unpack(content := path.read_bytes())
    except Exception as error:
        raise PluginError(f"cannot load {path} ({describe(error)}); {remedy}") from error
    return content
