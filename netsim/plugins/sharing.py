"""Which of a scenario's plug-ins share state, and so have to be copied together."""

import filecmp
import functools
import os
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

from netsim.plugins.plugin import Plugin
from netsim.plugins.state import State

Group = tuple[str, ...]  # the keys of plug-ins that share state; most groups have one member


class Given(NamedTuple):
    """A plug-in as the user gave it."""

    function: Any
    options: dict[str, Any]


def _from_its_imported_file(plugin: Plugin) -> Any:
    """The plug-in as other code sees it that has imported its file, or None if nobody has."""
    path = plugin.reference.local_file()
    if path is None:
        return None
    module = sys.modules.get(path.stem)
    imported_path = getattr(module, "__file__", None)
    if imported_path is None or not os.path.isfile(imported_path):
        return None
    if not filecmp.cmp(imported_path, path, shallow=False):  # by content, since a stored run has its own copy
        return None
    names = plugin.name.partition(":")[2].split(".")
    return functools.reduce(lambda owner, name: getattr(owner, name, None), names, module)


def loaded(plugins: Mapping[str, Plugin]) -> dict[str, Given]:
    """A file that one plug-in is named in and another imports has been run twice. Both then use the imported one."""
    given = {key: Given(plugin.function, plugin.options) for key, plugin in plugins.items()}
    for key, plugin in plugins.items():
        others = [each for other_key, each in given.items() if other_key != key]
        imported = _from_its_imported_file(plugin) if others else None
        if imported is not None and State(imported).shares_with(State(others)):
            given[key] = Given(imported, plugin.options)
    return given


def groups(given: Mapping[str, Given]) -> list[Group]:
    """Every key is in one group."""
    if len(given) == 1:
        return [tuple(given)]
    states = {key: State(tuple(each)) for key, each in given.items()}
    found: list[Group] = []
    for key, state in states.items():
        linked = [group for group in found if any(state.shares_with(states[member]) for member in group)]
        joined = sorted([key, *(member for group in linked for member in group)])
        found = [*(group for group in found if group not in linked), tuple(joined)]
    return sorted(found)
