"""Resuming a sweep that was stored in format 1, whose keys left out some of what a plug-in can hold.

The digests here have to stay as that format had them, to the byte. A stored replication is carried over only if its key
left nothing out.
"""

import functools
import hashlib
import types
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from netsim.plugins.reference import Reference
from netsim.plugins.user_code import is_users, names_in
from netsim.scenario.files.writing import to_data
from netsim.scenario.model import Scenario
from netsim.scenario.text_files import InputFile
from netsim.study.sweep.identity import digest, experiment_settings, flatten, spell_file

_DEEPEST = 12  # format 1 followed nested values no further


class FormerIdentity(NamedTuple):
    keys: dict[str, Any]  # the dotted keys, as format 1 spelt them
    is_complete: bool  # they tell the whole experiment


def former_identity(scenario: Scenario) -> FormerIdentity:
    """The scenario's identity in format 1, and whether it leaves nothing out."""
    describer = _Describer()
    data = to_data(experiment_settings(scenario), describer.spell_file_or_plugin, describer.spell_option)
    is_complete = not describer.left_something_out and not _has_an_option_of_none(scenario)
    return FormerIdentity(dict(flatten(data)), is_complete)


def former_key(keys: Mapping[str, Any]) -> str:
    """The key under which format 1 filed the replications of that identity."""
    model_version = 1
    return digest([model_version, keys])


def _has_an_option_of_none(scenario: Scenario) -> bool:
    """Format 1 left such an option out, as if it had not been given."""
    return any(value is None for plugin in scenario.plugins().values() for value in plugin.options.values())


class _Describer:
    """Turns plug-ins into data that JSON can hold: their code, and all the values that they close over.

    It looks into the functions and classes of the plug-in's own module, which is called `home` here. Those of other
    modules count only by their name. `outer` holds the values that contain the one being described.
    """

    def __init__(self) -> None:
        self.left_something_out = False

    def spell_file_or_plugin(self, item: InputFile | Reference) -> str:
        if isinstance(item, InputFile):
            return spell_file(item)
        return f"{item.label} {digest(self._describe_plugin(item.resolve()))}"

    def spell_option(self, option: Any) -> str:
        return digest(self._describe(option, home=type(option).__module__, outer=()))

    def _describe_plugin(self, function: Any) -> Any:
        return self._describe(function, home=getattr(function, "__module__", None), outer=())

    def _describe(self, value: Any, home: str | None, outer: tuple[Any, ...]) -> Any:
        if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
            return repr(value)
        if isinstance(value, np.ndarray) and value.dtype != object:
            return [value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()]
        if any(value is container for container in outer):  # it contains itself, and is being described already
            return "…"
        if len(outer) > _DEEPEST:
            self.left_something_out = True
            return "…"
        return self._describe_content(value, home, outer=(*outer, value))

    def _describe_content(self, value: Any, home: str | None, outer: tuple[Any, ...]) -> Any:
        describe = functools.partial(self._describe, home=home, outer=outer)
        if isinstance(value, Mapping):
            entries = [[describe(key), describe(item)] for key, item in value.items()]
            return sorted(entries, key=repr)
        if isinstance(value, set | frozenset):
            return sorted(map(describe, value), key=repr)
        if isinstance(value, list | tuple | np.ndarray):
            return list(map(describe, value))
        if isinstance(value, types.CodeType):
            return describe((value.co_code, value.co_consts, value.co_names))
        if isinstance(value, functools.partial):
            return [self._describe_plugin(value.func), describe(value.args), describe(value.keywords)]
        if isinstance(value, types.MethodType):
            return describe((value.__func__, value.__self__))
        if isinstance(value, types.ModuleType):
            if is_users(value.__name__):  # the user may have edited it
                self.left_something_out = True
            return value.__name__

        value = getattr(value, "py_func", value)  # the function behind a Numba dispatcher
        definition = value if isinstance(value, type | types.FunctionType) else type(value)
        if definition.__module__ != home:
            if not _is_known_by_its_name(value):
                self.left_something_out = True
            return [definition.__qualname__, describe(getattr(value, "__wrapped__", None))]
        if isinstance(value, types.FunctionType):
            return describe(_content_of_function(value))
        if isinstance(value, type):
            return describe((_members_of(value), None))
        if type(value).__bases__ != (object,) or not hasattr(value, "__dict__"):  # base classes and slots are not seen
            self.left_something_out = True
        return describe((_members_of(type(value)), getattr(value, "__dict__", None)))


def _is_known_by_its_name(value: Any) -> bool:
    """That is so for a library's function or class, unless it was made inside a function, and may close over values."""
    if not isinstance(value, type | types.FunctionType):
        return False
    return not is_users(value.__module__) and "<" not in value.__qualname__


def _content_of_function(function: types.FunctionType) -> tuple[Any, ...]:
    namespace = function.__globals__
    used_globals = {name: namespace[name] for name in names_in(function.__code__) if name in namespace}
    closed_over = [cell.cell_contents for cell in function.__closure__ or ()]
    return function.__code__, function.__defaults__, function.__kwdefaults__, closed_over, used_globals


def _members_of(cls: type) -> dict[str, Any]:
    """The methods of a class, and its public attributes."""
    return {name: member for name, member in vars(cls).items() if callable(member) or not name.startswith("_")}
