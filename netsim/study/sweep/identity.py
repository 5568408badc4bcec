"""What makes two scenarios the same experiment, so that their replications may be added."""

import functools
import hashlib
import json
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from netsim.scenario.changes import DEFAULT_PARTS
from netsim.scenario.model import Scenario
from netsim.scenario.plugin import Reference
from netsim.scenario.text_files import InputFile
from netsim.scenario.writing import to_data

MODEL_VERSION = 1  # raise it when a correction changes counts, so that old replications are run again
_NOT_THE_EXPERIMENT = ("name", "frames", "sweep")
_DEEPEST = 12


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def _names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)


def _essence(value: Any, home: str | None, seen: tuple[int, ...] = ()) -> Any:
    """A plug-in as data: its code and all the values that it closes over, following functions of its `home` module."""
    if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return [value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()]
    if id(value) in seen or len(seen) > _DEEPEST:
        return "…"
    inner = functools.partial(_essence, home=home, seen=(*seen, id(value)))
    if isinstance(value, Mapping):
        return sorted(([inner(key), inner(item)] for key, item in value.items()), key=repr)
    if isinstance(value, set | frozenset):
        return sorted(map(inner, value), key=repr)
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(inner, value))
    if isinstance(value, types.CodeType):
        return inner((value.co_code, value.co_consts, value.co_names))
    if isinstance(value, functools.partial):
        return [_essence_of_plugin(value.func), inner(value.args), inner(value.keywords)]
    if isinstance(value, types.MethodType):
        return inner((value.__func__, value.__self__))
    if isinstance(value, types.ModuleType):
        return value.__name__
    value = getattr(value, "py_func", value)  # the function behind a Numba dispatcher
    owner = value if isinstance(value, type | types.FunctionType) else type(value)
    if owner.__module__ != home:
        return [owner.__qualname__, inner(getattr(value, "__wrapped__", None))]
    if isinstance(value, types.FunctionType):
        used = {name: value.__globals__[name] for name in _names_in(value.__code__) if name in value.__globals__}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return inner((value.__code__, value.__defaults__, value.__kwdefaults__, cells, used))
    members = {name: item for name, item in vars(owner).items() if callable(item) or not name.startswith("_")}
    return inner((members, None if value is owner else getattr(value, "__dict__", None)))


def _essence_of_plugin(function: Any) -> Any:
    return _essence(function, getattr(function, "__module__", None))


def _spell(item: InputFile | Reference) -> str:
    if isinstance(item, InputFile):
        return hashlib.sha256(item.content).hexdigest()[:16]
    return f"{item.label} {digest(_essence_of_plugin(item.resolve()))}"


def _flatten(data: Any, key: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(data, dict):
        yield key, data
        return
    for inner, item in data.items():
        yield from _flatten(item, key if inner == "name" else f"{key}.{inner}".lstrip("."))


def identity(scenario: Scenario) -> dict[str, Any]:
    """The dotted keys that are not at their default; files by their content and plug-ins by their code."""
    keys = {key: value for key, value in scenario.to_dict(defaults=False).items() if key not in _NOT_THE_EXPERIMENT}
    data = to_data(keys, _spell, lambda option: digest(_essence(option, type(option).__module__)))
    return {key: value for key, value in _flatten(data, "") if DEFAULT_PARTS.get(key) != value}


def task_key(scenario: Scenario) -> str:
    return digest([MODEL_VERSION, identity(scenario)])


def apart_from(keys: Mapping[str, Any], varied: list[str]) -> dict[str, Any]:
    prefixes = tuple(f"{key.removesuffix('.name')}." for key in varied)
    return {key: value for key, value in keys.items() if not f"{key}.".startswith(prefixes)}
