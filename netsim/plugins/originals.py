"""Letting a run call the user's original functions, and recording how it changed them.

A plug-in often appends to a list that the user reads after the run. A copy would append to a copy of that list, so
`simulate` calls a plain function itself. The next run of the scenario must still start from the function as it was
given, so a copy is packed beforehand, and is kept if the run turns out to change anything.
"""

import contextlib
import types
import weakref
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from netsim.plugins.contents import Contents
from netsim.plugins.packing import pack, unpack
from netsim.plugins.plugin import Plugin

# For each function that a run has changed, the digest that the run left it with. A `ChangeByARun` is known only to
# the scenario that ran, so this is how another scenario with the same function learns of the change.
_DIGEST_LEFT_BY_A_RUN: weakref.WeakKeyDictionary[Any, str | None] = weakref.WeakKeyDictionary()


class ChangeByARun(NamedTuple):
    """The record of a run that changed what a group's original functions hold. Each one's `Reference` keeps it."""

    functions: list[Any]  # the originals
    copies_from_before: bytes  # that list, packed before the run
    digest_after: str | None  # of that list, when the run had ended

    def is_the_latest_change(self) -> bool:
        """Whether the functions are still as the run left them."""
        return Contents(self.functions).digest == self.digest_after

    def functions_from_before(self, originals: dict[str, Any]) -> dict[str, Any] | None:
        """Copies of these functions as they were before the run, by key; or None if one of them was not in the run."""
        indices = {}
        for key, original in originals.items():
            index = self._index_of(original)
            if index is None:
                return None
            indices[key] = index
        copies = unpack(self.copies_from_before)
        return {key: copies[index] for key, index in indices.items()}

    def _index_of(self, original: Any) -> int | None:
        for index, function in enumerate(self.functions):
            if function is original:
                return index
        return None


def changes_by_runs(plugins: Iterable[Plugin]) -> list[ChangeByARun]:
    """The changes that runs made to these plug-ins, other than to those that the user has changed again since."""
    changes: list[ChangeByARun] = []
    for plugin in plugins:
        changes.extend(plugin.reference.changes_by_runs)
    return [change for change in changes if change.is_the_latest_change()]


def was_changed_by_another_scenario(plugin: Plugin) -> bool:
    """Whether its function is as a run left it, though its own scenario has no record of that run."""
    function = plugin.function
    if not isinstance(function, types.FunctionType) or function not in _DIGEST_LEFT_BY_A_RUN:
        return False
    if plugin.reference.changes_by_runs:
        return False
    return Contents(function).digest == _DIGEST_LEFT_BY_A_RUN[function]


def can_call_originals(members: list[Plugin]) -> bool:
    """Whether a run may call the original functions of this group, rather than copies.

    They all have to be plain functions that were given in Python. Callable objects and options are always copied, so a
    function that shares state with one of them has to be copied along with it.
    """
    functions = [plugin.reference.function for plugin in members]
    if not all(isinstance(function, types.FunctionType) for function in functions):
        return False
    options = [plugin.options for plugin in members]
    return not Contents(functions).shares_with(Contents(options))


@contextlib.contextmanager
def recording_changes(members: list[Plugin]) -> Iterator[None]:
    """Put this around a run that calls a group's original functions. A run that fails is recorded too."""
    functions = [plugin.function for plugin in members]
    digest_before = Contents(functions).digest
    copies_from_before = pack(functions)
    try:
        yield
    finally:
        digest_after = Contents(functions).digest
        for plugin in members:
            plugin.reference.changes_by_runs.clear()
            if digest_after != digest_before:
                plugin.reference.changes_by_runs.append(ChangeByARun(functions, copies_from_before, digest_after))
                _DIGEST_LEFT_BY_A_RUN[plugin.function] = Contents(plugin.function).digest
