"""Every run starts from its plug-ins as they were given, whatever they remember of an earlier one."""

import contextlib
import types
from collections.abc import Iterator, Mapping
from typing import Any

from netsim.errors import warn
from netsim.scenario.model import Scenario
from netsim.scenario.plugin import Plugin, Reference
from netsim.scenario.plugin_state import State, pack, unpack

Snapshots = Mapping[str, bytes]  # by key: the function and its options, packed


def _with_plugins(scenario: Scenario, plugins: Mapping[str, Plugin]) -> Scenario:
    changes: dict[str, Any] = dict(plugins)
    if "channel.fading" in changes:
        changes["channel"] = scenario.channel.model_copy(update={"fading": changes.pop("channel.fading")})
    return scenario.model_copy(update=changes)


def _was_changed_by_a_run(plugin: Plugin) -> bool:
    left = plugin.reference.before_a_run
    return bool(left) and State(plugin.function).digest == left["digest after"]


def as_given(plugin: Plugin) -> tuple[Any, dict[str, Any]]:
    """The function and its options. What the user has changed since a run counts as given; what the run did, not."""
    changed = _was_changed_by_a_run(plugin)
    return unpack(plugin.reference.before_a_run["function"]) if changed else plugin.function, plugin.options


def snapshots(scenario: Scenario) -> dict[str, bytes]:
    """Of those plug-ins that can be copied."""
    packed = {}
    for key, plugin in scenario.plugins().items():
        given = as_given(plugin)
        with contextlib.suppress(Exception):
            content = pack(given)
            unpack(content)
            packed[key] = content
    return packed


def restored(scenario: Scenario, packed: Snapshots) -> Scenario:
    """The scenario with new copies of those plug-ins."""
    plugins = {}
    for key, plugin in scenario.plugins().items():
        if key in packed:
            function, options = unpack(packed[key])
            plugins[key] = type(plugin)(reference=Reference(plugin.name, None, function), options=options)
    return _with_plugins(scenario, plugins)


def without_code(scenario: Scenario) -> Scenario:
    """What travels to a worker beside the snapshots."""
    plugins = scenario.plugins().items()
    return _with_plugins(scenario, {key: type(p)(reference=Reference(p.name), options={}) for key, p in plugins})


def held_state(scenario: Scenario) -> list[str | None]:
    return [State((plugin.function, plugin.options)).digest for plugin in scenario.plugins().values()]


@contextlib.contextmanager
def for_one_run(scenario: Scenario, packed: Snapshots) -> Iterator[Scenario]:
    """A plain function is called as it is, so that it can fill a list of its caller's, until a run has changed it."""
    lent = {}
    for key, plugin in scenario.plugins().items():
        if key not in packed:
            warn(f"the plug-in {plugin.name} cannot be copied, so it starts with whatever it remembers of earlier runs")
        elif _was_changed_by_a_run(plugin):
            warn(
                f"an earlier run changed what the plug-in {plugin.name} holds; this one uses a copy of it as first "
                "given, and leaves yours alone. To keep records of every run, give it a parameter named log"
            )
        elif isinstance(plugin.reference.function, types.FunctionType):
            lent[key] = plugin, State(plugin.function).digest, pack(plugin.function)
    copies = restored(scenario, packed)
    originals = {
        key: type(plugin)(reference=plugin.reference, options=copies.plugins()[key].options)
        for key, (plugin, *_) in lent.items()
    }
    try:
        yield _with_plugins(copies, originals)
    finally:
        for plugin, digest, content in lent.values():
            plugin.reference.before_a_run.clear()
            if (after := State(plugin.function).digest) != digest:
                plugin.reference.before_a_run.update({"function": content, "digest after": after})
