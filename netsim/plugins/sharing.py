"""Which of a scenario's plug-ins share state, and so have to be copied together."""

import filecmp
import os
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

from netsim.errors import listed
from netsim.plugins.contents import Contents
from netsim.plugins.plugin import Plugin
from netsim.plugins.reference import Reference

Plugins = Mapping[str, Plugin]  # by their keys in the scenario, such as "selector" or "channel.fading"
Group = tuple[str, ...]  # the sorted keys of plug-ins that share state; most groups have one member


class FunctionAndOptions(NamedTuple):
    """All that the user gave for one plug-in, which is all that can hold its state."""

    function: Any
    options: dict[str, Any]


def _from_imported_module(reference: Reference) -> Any:
    """The function as other code sees it that has imported its file with `import`, or None if none has."""
    path = reference.local_file()
    if path is None:
        return None
    module = sys.modules.get(path.stem)
    imported_path = getattr(module, "__file__", None)
    if imported_path is None or not os.path.isfile(imported_path):
        return None
    if not filecmp.cmp(imported_path, path, shallow=False):  # by content, since a stored run has its own copy
        return None
    found = module
    for name in reference.attribute_names:
        found = getattr(found, name, None)
    return found


def load_together(plugins: Plugins) -> dict[str, FunctionAndOptions]:
    """Load each plug-in's function, in such a way that plug-ins which use one file see the same variables.

    If one plug-in is named as ``file:name`` and another imports that file, the file has been run twice, and there are
    two sets of its variables. The first plug-in is then taken from the imported module too.
    """
    loaded = {key: FunctionAndOptions(plugin.function, plugin.options) for key, plugin in plugins.items()}
    if len(loaded) == 1:
        return loaded
    for key, plugin in plugins.items():
        imported = _from_imported_module(plugin.reference)
        if imported is None:
            continue
        others = [other for other_key, other in loaded.items() if other_key != key]
        if Contents(imported).shares_with(Contents(others)):
            loaded[key] = FunctionAndOptions(imported, plugin.options)
    return loaded


def groups(loaded: Mapping[str, FunctionAndOptions]) -> list[Group]:
    """Put every key into one group. Plug-ins that share state, directly or through a third, are in the same group."""
    if len(loaded) == 1:
        return [tuple(loaded)]
    contents = {key: Contents((function, options)) for key, (function, options) in loaded.items()}
    found: list[Group] = []
    for key in contents:
        # This plug-in joins up all the groups so far that it shares anything with.
        joined_keys = [key]
        separate_groups = []
        for group in found:
            if any(contents[key].shares_with(contents[member]) for member in group):
                joined_keys.extend(group)
            else:
                separate_groups.append(group)
        found = [*separate_groups, tuple(sorted(joined_keys))]
    return sorted(found)


def names_of(plugins: Plugins, group: Group) -> str:
    """The names of a group's plug-ins, for a message. A function that serves under two keys is named once."""
    distinct_names = dict.fromkeys(plugins[key].name for key in group)
    return listed(distinct_names)
