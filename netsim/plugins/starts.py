"""Every run starts from its plug-ins as they were given, whatever they remember of an earlier one.

"As given" includes what the user has changed since the last run, and leaves out what a run has changed. This file
finds that state for each group of plug-ins, and warns where it cannot be had.
"""

import contextlib
import enum
from collections.abc import Iterator
from typing import NamedTuple

from netsim.errors import Notice, warn
from netsim.plugins import originals, sharing
from netsim.plugins.plugin import Plugin
from netsim.plugins.sharing import FunctionAndOptions, Group, Plugins, names_of
from netsim.plugins.snapshots import Snapshots, copies_from


class _Source(enum.Enum):
    """Where the functions come from that a group starts with."""

    ORIGINALS = enum.auto()  # no run has changed them, or the user has changed them since
    COPIES_FROM_BEFORE = enum.auto()  # a run has changed the originals, and these copies were made before it
    CHANGED_ORIGINALS = enum.auto()  # a run has changed them, and there are no earlier copies of the whole group


class _Start(NamedTuple):
    """What one group of plug-ins starts a run from."""

    members: dict[str, FunctionAndOptions]
    source: _Source


def _start_of_group(members: dict[str, FunctionAndOptions], plugins: Plugins) -> _Start:
    """`members` are the group's plug-ins as they are at present."""
    changes = originals.changes_by_runs(plugins[key] for key in members)
    if not changes:
        return _Start(members, _Source.ORIGINALS)
    functions = {key: member.function for key, member in members.items()}
    for change in changes:
        copies = change.functions_from_before(functions)
        if copies is not None:
            members_before = {key: FunctionAndOptions(copies[key], member.options) for key, member in members.items()}
            return _Start(members_before, _Source.COPIES_FROM_BEFORE)
    # A plug-in that was not in the earlier run shares the changed state, and would not see an older copy of it.
    return _Start(members, _Source.CHANGED_ORIGINALS)


def _starts(plugins: Plugins) -> dict[Group, _Start]:
    loaded = sharing.load_together(plugins)
    starts = {}
    for group in sharing.groups(loaded):
        members = {key: loaded[key] for key in group}
        starts[group] = _start_of_group(members, plugins)
    return starts


def as_given(plugins: Plugins) -> dict[Group, dict[str, FunctionAndOptions]]:
    """The functions and options that a run would start from, by group and then by key."""
    return {group: start.members for group, start in _starts(plugins).items()}


def about_earlier_runs(plugins: Plugins) -> Iterator[Notice]:
    """A notice for each group that has to start from what an earlier run left."""
    for group, start in _starts(plugins).items():
        if start.source is _Source.CHANGED_ORIGINALS:
            yield Notice(
                f"{group} changed",
                f"the plug-ins {names_of(plugins, group)} share state that an earlier run of some of them changed, "
                "so they start from what that run left; set it back yourself if that matters",
            )


def about_other_scenarios(plugins: Plugins) -> Iterator[Notice]:
    """A sweep's notice for each function that another scenario's run has changed.

    A function that is given to a new scenario counts as it is by then, with all that it has learned.
    """
    for key, plugin in plugins.items():
        if originals.was_changed_by_another_scenario(plugin):
            yield Notice(
                f"{key} changed elsewhere",
                f"a run of another scenario changed what the plug-in {plugin.name} holds, and every replication starts "
                "from what that run left. To start afresh, set it back, or make this scenario from that one by replace",
            )


@contextlib.contextmanager
def for_one_run(plugins: Plugins, snapshots: Snapshots) -> Iterator[dict[str, Plugin]]:
    """The plug-ins that one run of `simulate` is to call, by key. The run has to take place inside this context.

    They are copies from the snapshots, with two exceptions. A group that cannot be copied is used as it is. Plain
    functions are called themselves, so that they can fill the caller's lists, until a run has changed them.
    """
    running = {**plugins, **copies_from(snapshots, plugins)}
    for notice in about_earlier_runs(plugins):
        warn(notice.text)
    with contextlib.ExitStack() as recordings:
        for group, start in _starts(plugins).items():
            names = names_of(plugins, group)
            members = [plugins[key] for key in group]
            if group not in snapshots:
                warn(f"the plug-in {names} cannot be copied, so it starts with whatever it remembers of earlier runs")
            elif start.source is _Source.COPIES_FROM_BEFORE:
                warn(
                    f"an earlier run changed what the plug-in {names} holds; this one uses a copy of it as first "
                    "given, and leaves yours alone. To keep records of every run, give it a parameter named log"
                )
            elif start.source is _Source.ORIGINALS and originals.can_call_originals(members):
                recordings.enter_context(originals.recording_changes(members))
                for key in group:
                    original = plugins[key]
                    copied_options = running[key].options
                    running[key] = original.with_function(original.function, copied_options)
        yield running
