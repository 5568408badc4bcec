"""Resuming a sweep that was stored in format 1, whose keys left out some of what a plug-in can hold.

The digests here must stay as they are. A stored replication is carried over only if its key left nothing out.
"""

import functools
import hashlib
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

from netsim.plugins.plugin import Reference
from netsim.plugins.state import is_users, names_in
from netsim.scenario.files.writing import to_data
from netsim.scenario.model import Scenario
from netsim.scenario.text_files import InputFile
from netsim.study.sweep.identity import digest, experiment, flatten, spell_file

_DEEPEST = 12


def _essence(value: Any, home: str | None, gaps: list[Any], seen: tuple[int, ...] = ()) -> Any:
    """A plug-in as data: its code and all the values that it closes over, following functions of its `home` module."""
    if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return [value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()]
    if id(value) in seen or len(seen) > _DEEPEST:
        gaps += [value] * (id(value) not in seen)
        return "…"
    inner = functools.partial(_essence, home=home, gaps=gaps, seen=(*seen, id(value)))
    if isinstance(value, Mapping):
        return sorted(([inner(key), inner(item)] for key, item in value.items()), key=repr)
    if isinstance(value, set | frozenset):
        return sorted(map(inner, value), key=repr)
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(inner, value))
    if isinstance(value, types.CodeType):
        return inner((value.co_code, value.co_consts, value.co_names))
    if isinstance(value, functools.partial):
        return [_essence_of_plugin(value.func, gaps), inner(value.args), inner(value.keywords)]
    if isinstance(value, types.MethodType):
        return inner((value.__func__, value.__self__))
    if isinstance(value, types.ModuleType):
        gaps += [value] * is_users(value.__name__)
        return value.__name__
    value = getattr(value, "py_func", value)  # the function behind a Numba dispatcher
    owner = value if isinstance(value, type | types.FunctionType) else type(value)
    if owner.__module__ != home:
        by_name = value is owner and not is_users(owner.__module__) and "<" not in owner.__qualname__
        gaps += [value] * (not by_name)
        return [owner.__qualname__, inner(getattr(value, "__wrapped__", None))]
    if isinstance(value, types.FunctionType):
        used = {name: value.__globals__[name] for name in names_in(value.__code__) if name in value.__globals__}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return inner((value.__code__, value.__defaults__, value.__kwdefaults__, cells, used))
    gaps += [value] * (value is not owner and (type(value).__bases__ != (object,) or not hasattr(value, "__dict__")))
    members = {name: item for name, item in vars(owner).items() if callable(item) or not name.startswith("_")}
    return inner((members, None if value is owner else getattr(value, "__dict__", None)))


def _essence_of_plugin(function: Any, gaps: list[Any]) -> Any:
    return _essence(function, getattr(function, "__module__", None), gaps)


def former_identity(scenario: Scenario) -> tuple[dict[str, Any], bool]:
    """The keys as format 1 spelt them, and whether they tell the whole experiment."""
    gaps: list[Any] = [
        value for plugin in scenario.plugins().values() for value in plugin.options.values() if value is None
    ]

    def spell(item: InputFile | Reference) -> str:
        if isinstance(item, InputFile):
            return spell_file(item)
        return f"{item.label} {digest(_essence_of_plugin(item.resolve(), gaps))}"

    data = to_data(experiment(scenario), spell, lambda option: digest(_essence(option, type(option).__module__, gaps)))
    return dict(flatten(data)), not gaps


def former_key(keys: Mapping[str, Any]) -> str:
    return digest([1, keys])
