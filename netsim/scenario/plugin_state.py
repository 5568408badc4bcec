"""What a plug-in holds: a digest of all of it, and fresh copies of it.

The user's own code counts by its content, and a library's by its name. Objects count by what pickling would keep.
"""

import contextlib
import copyreg
import functools
import hashlib
import io
import pickle
import random
import site
import sys
import sysconfig
import threading
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

_LIBRARIES = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    str(Path(__file__).parent.parent / "_")[:-1],
)
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_PROCESS_GENERATOR = np.random.mtrand._rand  # every SciPy law points to it
# Where a class stands in its file, and what Python notes about it as it is used.
_NOT_CONTENT: tuple[str, ...] = (
    "__dict__",
    "__weakref__",
    "__doc__",
    "__firstlineno__",
    "__slotnames__",
    "_abc_impl",
    "__module__",
)
_NOT_CONTENT += ("__dataclass_fields__", "__dataclass_params__", "__annotations__", "__annotate_func__")
_REGISTERING = threading.Lock()


def is_users(module_name: str | None) -> bool:
    """Whether a module is the user's own, rather than an installed library."""
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return True
    file = getattr(module, "__file__", None) or ""
    return file.endswith(".py") and not file.startswith(_LIBRARIES) and "site-packages" not in file


def names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_in(constant)


class State:
    """A value's `digest`, which is None if something in it cannot be seen into; `obstacle` then says what."""

    def __init__(self, value: Any) -> None:
        self.obstacle, self.holds_generator = "", False
        self._seen: dict[int, tuple[int, Any]] = {}  # the object too, so that its id stays its own
        self._hash = hashlib.sha256()
        self._attributes: set[str] = set()
        self._modules: dict[str, types.ModuleType] = {}
        try:
            self._take(value)
            self._take_module_attributes()
        except Exception as error:
            self.obstacle = f"{type(error).__name__}: {error}"
        self.digest = None if self.obstacle else self._hash.hexdigest()[:16]

    def _note(self, *facts: object) -> None:
        self._hash.update(repr(facts).encode(errors="backslashreplace"))

    def _take_all(self, items: Any) -> None:
        items = list(items)
        self._note(len(items))
        for item in items:
            self._take(item)

    def _take(self, value: Any) -> None:
        kind = type(value)
        if value is None or kind in (str, bytes, bool, int, float, complex) or value is _PROCESS_GENERATOR:
            self._note(kind.__name__, None if value is _PROCESS_GENERATOR else value)
        elif kind is tuple:
            self._note("tuple")
            self._take_all(value)
        elif kind in (set, frozenset):  # their order differs from one process to the next
            self._note(kind.__name__, sorted(map(_digest_or_fail, value)))
        elif id(value) in self._seen:
            self._note("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self._note(kind.__qualname__)
            self._take_content(value)

    def _take_content(self, value: Any) -> None:
        self.holds_generator |= isinstance(value, _GENERATORS)
        if type(value) is np.ndarray and not value.dtype.hasobject:
            self._note(value.shape, value.dtype, hashlib.sha256(value.tobytes()).digest())
        elif type(value) is list:
            self._take_all(value)
        elif type(value) in (dict, types.MappingProxyType):
            self._take_all(value.items())
        elif isinstance(value, types.CodeType):
            self._take((value.co_code, value.co_consts, value.co_names, value.co_varnames))
        elif isinstance(value, types.ModuleType):
            self._note(value.__name__)
            if is_users(value.__name__):
                self._modules[value.__name__] = value
        elif isinstance(value, types.FunctionType):
            self._take_function(value)
        elif isinstance(value, type):
            self._take_class(value)
        elif isinstance(value, types.MethodType):
            self._take((value.__func__, value.__self__))
        elif isinstance(value, property):
            self._take((value.fget, value.fset))
        elif isinstance(value, functools.cached_property):
            self._take(value.func)
        elif hasattr(type(value), "cache_info") or isinstance(value, staticmethod | classmethod):
            self._take(value.__wrapped__)
        elif type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            self._take(value.py_func)
        elif type(value).__name__ in ("member_descriptor", "_tuplegetter", "Logger", "RootLogger"):
            pass  # a slot's value is in its object's state, and a logger bears on no result
        else:
            self._take_pickled(value)

    def _take_function(self, function: types.FunctionType) -> None:
        self._note(function.__qualname__)
        cells = []
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # not yet assigned
                cells.append(cell.cell_contents)
        if is_users(function.__module__):
            names = list(dict.fromkeys(names_in(function.__code__)))
            self._attributes.update(names)
            used = {name: function.__globals__[name] for name in names if name in function.__globals__}
            imported = [sys.modules[name] for name in names if name in sys.modules and is_users(name)]
            self._take((function.__code__, used, imported, vars(function)))
        elif "<" not in function.__qualname__:  # only what a library's factory made holds values of the user's
            self._note(function.__module__)
            return
        self._take((function.__defaults__, function.__kwdefaults__, cells))

    def _take_class(self, cls: type) -> None:
        self._note(cls.__qualname__)
        if is_users(cls.__module__):
            self._take((cls.__bases__, {key: item for key, item in vars(cls).items() if key not in _NOT_CONTENT}))
        else:
            self._note(cls.__module__)

    def _take_pickled(self, value: Any) -> None:
        reducer: Any = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(recipe, str):  # a library's object with a name of its own
            self._note(getattr(value, "__module__", None), recipe)
        else:
            self._take((*recipe[:3], *(list(items or ()) for items in recipe[3:5])))

    def _take_module_attributes(self) -> None:
        """Of the user's other modules, whatever the code names: ``config.LEVEL`` is state too."""
        done: set[tuple[str, str]] = set()
        while (
            left := {(m, a) for m, module in self._modules.items() for a in self._attributes & {*vars(module)}} - done
        ):
            done |= left
            self._take([(name, vars(self._modules[module])[name]) for module, name in sorted(left)])


def _digest_or_fail(value: Any) -> str:
    state = State(value)
    if state.digest is None:
        raise TypeError(state.obstacle)
    return state.digest


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


class _Packer(cloudpickle.Pickler):
    """With `deep`, the user's importable modules go by value too, so that a copy shares none of their variables."""

    def __init__(self, file: io.BytesIO, deep: bool) -> None:
        super().__init__(file)
        self._deep, self.registered = deep, list[types.ModuleType]()

    def reducer_override(self, value: Any) -> Any:
        if value is _PROCESS_GENERATOR:
            return getattr, (np.random.mtrand, "_rand")
        if hasattr(type(value), "cache_info") and is_users(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if self._deep and isinstance(value, type | types.FunctionType):
            self._send_by_value(value.__module__)
        recipe = super().reducer_override(value)
        if isinstance(value, type) and isinstance(recipe, tuple) and len(recipe) > 2:
            # Without its tracking id the class is made anew; with it, loading would overwrite the original's methods.
            recipe = (recipe[0], (*recipe[1][:-2], None, recipe[1][-1]), *recipe[2:])
        return recipe

    def _send_by_value(self, name: str) -> None:
        if name in sys.modules and is_users(name) and name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            self.registered.append(sys.modules[name])


def _packed(value: Any, deep: bool) -> bytes:
    file = io.BytesIO()
    packer = _Packer(file, deep)
    with _REGISTERING:
        try:
            packer.dump(value)
        finally:
            for module in packer.registered:
                cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def pack(value: Any) -> bytes:
    """Bytes from which `unpack` makes a copy, here or in another process. It raises whatever pickling does."""
    try:
        return _packed(value, deep=True)
    except Exception:
        return _packed(value, deep=False)


unpack = pickle.loads
