"""Every run starts from its plug-ins as they were given, whatever they remember of an earlier one."""

import contextlib
import types
import weakref
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from netsim.errors import Notice, listed, warn
from netsim.plugins import sharing
from netsim.plugins.packing import pack, unpack
from netsim.plugins.plugin import Plugin, Reference
from netsim.plugins.sharing import Given, Group
from netsim.plugins.state import State
from netsim.scenario.model import Scenario

Snapshots = Mapping[Group, bytes]  # each group's functions and options, packed together

# For each function that a run has changed, the digest that it was left with. A scenario knows only its own runs.
_LEFT_BY_A_RUN: weakref.WeakKeyDictionary[Any, str | None] = weakref.WeakKeyDictionary()


class _Loan(NamedTuple):
    """The user's own functions, which were lent to a run in place of copies, and came back changed."""

    functions: list[Any]
    copies_from_before: bytes
    digest_after: str | None

    def place_of(self, function: Any) -> int | None:
        return next((place for place, each in enumerate(self.functions) if each is function), None)


class _Start(NamedTuple):
    """What one group of plug-ins starts a run from."""

    given: dict[str, Given]
    changed_by_a_run: bool = False  # an earlier run has changed the user's own functions
    is_as_first_given: bool = True  # `given` does not have that change, since it holds copies from before


def _start_of(live: dict[str, Given], plugins: Mapping[str, Plugin]) -> _Start:
    """What the user has changed since a run counts as given; what the run did, not."""
    loans: list[_Loan] = [loan for key in live for loan in plugins[key].reference.loans]
    loans = [loan for loan in loans if State(loan.functions).digest == loan.digest_after]
    for loan in loans:
        places = {key: loan.place_of(each.function) for key, each in live.items()}
        if None not in places.values():
            copies = unpack(loan.copies_from_before)
            return _Start({key: Given(copies[places[key]], each.options) for key, each in live.items()}, True)
    # A plug-in that took no part in the earlier run shares the changed state, and would not see an older copy of it.
    return _Start(live, changed_by_a_run=bool(loans), is_as_first_given=not loans)


def _starts(scenario: Scenario) -> dict[Group, _Start]:
    plugins = scenario.plugins()
    live = sharing.loaded(plugins)
    return {group: _start_of({key: live[key] for key in group}, plugins) for group in sharing.groups(live)}


def as_given(scenario: Scenario) -> dict[Group, dict[str, Given]]:
    return {group: start.given for group, start in _starts(scenario).items()}


def packed(given: Mapping[str, Given]) -> bytes:
    """It raises whatever keeps these plug-ins from being copied."""
    content = pack({key: tuple(each) for key, each in given.items()})
    unpack(content)
    return content


def snapshots(scenario: Scenario) -> dict[Group, bytes]:
    """Of those groups that can be copied."""
    found = {}
    for group, given in as_given(scenario).items():
        with contextlib.suppress(Exception):
            found[group] = packed(given)
    return found


def _with_plugins(scenario: Scenario, plugins: Mapping[str, Plugin]) -> Scenario:
    changes: dict[str, Any] = dict(plugins)
    if "channel.fading" in changes:
        changes["channel"] = scenario.channel.model_copy(update={"fading": changes.pop("channel.fading")})
    return scenario.model_copy(update=changes)


def _calling(plugin: Plugin, function: Any, options: dict[str, Any]) -> Plugin:
    return type(plugin)(reference=Reference(plugin.name, None, function), options=options)


def restored(scenario: Scenario, stored: Snapshots) -> Scenario:
    """The scenario with new copies of those plug-ins."""
    plugins = scenario.plugins()
    copies = {}
    for group, content in stored.items():
        by_key = unpack(content)
        if not isinstance(by_key, dict):  # format 2 stored each plug-in alone
            by_key = {group[0]: by_key}
        for key, (function, options) in by_key.items():
            copies[key] = _calling(plugins[key], function, options)
    return _with_plugins(scenario, copies)


def without_code(scenario: Scenario) -> Scenario:
    """What travels to a worker beside the snapshots."""
    return _with_plugins(scenario, {key: _calling(plugin, None, {}) for key, plugin in scenario.plugins().items()})


def names_of(scenario: Scenario, group: Group) -> str:
    plugins = scenario.plugins()
    return listed(dict.fromkeys(plugins[key].name for key in group))


def about_earlier_runs(scenario: Scenario) -> Iterator[Notice]:
    for group, start in _starts(scenario).items():
        if not start.is_as_first_given:
            yield Notice(
                f"{group} changed",
                f"the plug-ins {names_of(scenario, group)} share state that an earlier run of some of them changed, "
                "so they start from what that run left; set it back yourself if that matters",
            )


def about_other_scenarios(scenario: Scenario) -> Iterator[Notice]:
    """For a sweep. A function that was given to a new scenario counts as it was then, with all that it had learned."""
    for key, plugin in scenario.plugins().items():
        function = plugin.function
        was_changed = isinstance(function, types.FunctionType) and function in _LEFT_BY_A_RUN
        if was_changed and not plugin.reference.loans and State(function).digest == _LEFT_BY_A_RUN[function]:
            yield Notice(
                f"{key} changed elsewhere",
                f"a run of another scenario changed what the plug-in {plugin.name} holds, and every replication starts "
                "from what that run left. To start afresh, set it back, or make this scenario from that one by replace",
            )


class MemoryWatch:
    """Tells whether a run's plug-ins keep state, by whether the run changes what they hold."""

    def __init__(self, scenario: Scenario) -> None:
        self._plugins = list(scenario.plugins().values())
        self._at_the_start = self._digests()
        self._after_one_frame: list[str | None] | None = None

    def _digests(self) -> list[str | None]:
        return [State((plugin.function, plugin.options)).digest for plugin in self._plugins]

    def after_a_frame(self) -> None:
        """It looks after the first one too, since a state that goes round may be back at its start in the end."""
        if self._after_one_frame is None:
            self._after_one_frame = self._digests()

    def saw_a_change(self) -> bool:
        return self._after_one_frame != self._at_the_start or self._digests() != self._at_the_start


def _can_be_lent(plugins: list[Plugin]) -> bool:
    """Objects and options are always copied, so a function that shares state with one of them has to be copied too."""
    functions = [plugin.reference.function for plugin in plugins]
    if not all(isinstance(function, types.FunctionType) for function in functions):
        return False
    return not State(functions).shares_with(State([plugin.options for plugin in plugins]))


@contextlib.contextmanager
def _lending(plugins: list[Plugin]) -> Iterator[None]:
    functions = [plugin.function for plugin in plugins]
    digest_before = State(functions).digest
    copies = pack(functions)
    try:
        yield
    finally:
        digest_after = State(functions).digest
        for plugin in plugins:
            plugin.reference.loans.clear()
            if digest_after != digest_before:
                plugin.reference.loans.append(_Loan(functions, copies, digest_after))
                _LEFT_BY_A_RUN[plugin.function] = State(plugin.function).digest


@contextlib.contextmanager
def for_one_run(scenario: Scenario, stored: Snapshots) -> Iterator[Scenario]:
    """Plain functions are called as they are, so that they can fill the caller's lists, until a run changes them."""
    plugins = scenario.plugins()
    running = restored(scenario, stored).plugins()
    for notice in about_earlier_runs(scenario):
        warn(notice.text)
    with contextlib.ExitStack() as loans:
        for group, start in _starts(scenario).items():
            names = names_of(scenario, group)
            members = [plugins[key] for key in group]
            if group not in stored:
                warn(f"the plug-in {names} cannot be copied, so it starts with whatever it remembers of earlier runs")
            elif start.changed_by_a_run and start.is_as_first_given:
                warn(
                    f"an earlier run changed what the plug-in {names} holds; this one uses a copy of it as first "
                    "given, and leaves yours alone. To keep records of every run, give it a parameter named log"
                )
            elif not start.changed_by_a_run and _can_be_lent(members):
                loans.enter_context(_lending(members))
                for key in group:
                    running[key] = _calling(plugins[key], plugins[key].function, running[key].options)
        yield _with_plugins(scenario, running)
