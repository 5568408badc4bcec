"""Snapshots: the bytes from which a run, a worker or a replay makes its own copy of a group of plug-ins."""

import contextlib
from collections.abc import Mapping

from netsim.plugins.packing import pack, unpack
from netsim.plugins.plugin import Plugin
from netsim.plugins.sharing import FunctionAndOptions, Group, Plugins

Snapshots = Mapping[Group, bytes]  # for each group, a pickle of {key: (function, options)}


def snapshot_of(members: Mapping[str, FunctionAndOptions]) -> bytes:
    """Pack one group. This raises whatever keeps its plug-ins from being copied."""
    # Run folders store snapshots, so these hold plain tuples and no class of ours.
    content = pack({key: (function, options) for key, (function, options) in members.items()})
    unpack(content)  # some objects can be pickled, and fail only when they are loaded
    return content


def take_snapshots(members_by_group: Mapping[Group, Mapping[str, FunctionAndOptions]]) -> dict[Group, bytes]:
    """A snapshot of each group that can be copied. The other groups are left out."""
    snapshots = {}
    for group, members in members_by_group.items():
        with contextlib.suppress(Exception):
            snapshots[group] = snapshot_of(members)
    return snapshots


def copies_from(snapshots: Snapshots, plugins: Plugins) -> dict[str, Plugin]:
    """New copies of the plug-ins in the snapshots, by key. Each takes its kind and its name from `plugins`."""
    copies = {}
    for group, content in snapshots.items():
        members = unpack(content)
        if not isinstance(members, dict):  # format 2 stored each plug-in alone, as (function, options)
            only_key = group[0]
            members = {only_key: members}
        for key, (function, options) in members.items():
            copies[key] = plugins[key].with_function(function, options)
    return copies
