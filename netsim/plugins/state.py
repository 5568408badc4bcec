"""What a plug-in holds: a digest of all of it, and which of it could be changed or shared.

The user's own code counts by its content, and a library's by its name. Objects count by what pickling would keep.
"""

import contextlib
import copyreg
import dis
import functools
import hashlib
import random
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from netsim.plugins.former_names import module_in_digests

_LIBRARIES = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    str(Path(__file__).parent.parent / "_")[:-1],
)
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
PROCESS_GENERATOR = np.random.mtrand._rand  # every SciPy law points to it
_CONSTANT_KINDS = (np.dtype, np.generic, np.ufunc, types.BuiltinFunctionType)
_READS_A_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_WRITES_A_GLOBAL = ("STORE_GLOBAL", "DELETE_GLOBAL")

Variable = tuple[int, str]  # the id of a module's namespace, and a name in it


def is_users(module_name: str | None) -> bool:
    """Whether a module is the user's own, rather than an installed library."""
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return True
    file = getattr(module, "__file__", None) or ""
    return file.endswith(".py") and not file.startswith(_LIBRARIES) and "site-packages" not in file


def owner_of(array: np.ndarray) -> np.ndarray:
    """The array whose memory this one is a view of, or else itself."""
    return array.base if type(array.base) is np.ndarray else array


def with_nested(code: types.CodeType) -> Iterator[types.CodeType]:
    """This code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from with_nested(constant)


def names_in(code: types.CodeType) -> Iterator[str]:
    """The names of globals, attributes and imports alike."""
    for each in with_nested(code):
        yield from each.co_names


@functools.lru_cache(maxsize=1024)
def _names_used_by(code: types.CodeType, operations: tuple[str, ...]) -> frozenset[str]:
    instructions = (instruction for each in with_nested(code) for instruction in dis.get_instructions(each))
    return frozenset(instruction.argval for instruction in instructions if instruction.opname in operations)


class State:
    """A value's `digest`, which is None if something in it cannot be seen into; `obstacle` then says what."""

    # Where a class stands in its file, and what Python notes about it as it is made and used.
    not_content: ClassVar[frozenset[str]] = frozenset(
        {
            *("__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl", "__module__"),
            *("__dataclass_fields__", "__dataclass_params__", "__annotations__", "__annotate_func__"),
            *("__annotations_cache__", "__classdictcell__"),
        }
    )

    def __init__(self, value: Any) -> None:
        self.obstacle = ""
        self.holds_generator = False
        self.functions: list[types.FunctionType] = []  # the user's own
        self.modules: dict[str, types.ModuleType] = {}  # the user's own, where they are held as modules
        self.arrays: list[np.ndarray] = []
        self._changeable: set[int] = set()  # the ids of objects that a call could change
        self._variables_used: set[Variable] = set()
        self._variables_set: set[Variable] = set()
        self._seen: dict[int, tuple[int, Any]] = {}  # the object too, so that its id stays its own
        self._sets: list[set[Any]] = []  # kept for the same reason
        self._hash = hashlib.sha256()
        self._attributes: set[str] = set()
        try:
            self._take(value)
            self._take_module_attributes()
        except Exception as error:
            self.obstacle = f"{type(error).__name__}: {error}"
        self.digest = None if self.obstacle else self._hash.hexdigest()[:16]

    def shares_with(self, other: "State") -> bool:
        """Whether a change that is made through one of the two values could show in the other."""
        return bool(
            self._changeable & other._changeable
            or self._variables_set & other._variables_used
            or self._variables_used & other._variables_set
        )

    def _note(self, *facts: object) -> None:
        self._hash.update(repr(facts).encode(errors="backslashreplace"))

    def _take_all(self, items: Any) -> None:
        items = list(items)
        self._note(len(items))
        for item in items:
            self._take(item)

    def _take(self, value: Any) -> None:
        kind = type(value)
        if value is None or kind in (str, bytes, bool, int, float, complex) or value is PROCESS_GENERATOR:
            self._note(kind.__name__, None if value is PROCESS_GENERATOR else value)
        elif kind is tuple:
            self._note("tuple")
            self._take_all(value)
        elif kind in (set, frozenset):  # their order differs from one process to the next
            self._note(kind.__name__, sorted(map(self._digest_apart, value)))
            if kind is set:
                self._sets.append(value)
                self._changeable.add(id(value))
        elif id(value) in self._seen:
            self._note("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self._note(kind.__qualname__)
            self._take_content(value)

    def _digest_apart(self, value: Any) -> str:
        state = type(self)(value)
        if state.digest is None:
            raise TypeError(state.obstacle)
        return state.digest

    def _take_content(self, value: Any) -> None:
        self.holds_generator |= isinstance(value, _GENERATORS)
        if type(value) in (np.ndarray, list, dict):
            self._changeable.add(id(value))
        if type(value) is np.ndarray and not value.dtype.hasobject:
            self.arrays.append(value)
            self._changeable.add(id(owner_of(value)))  # two views of one array share it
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
                self.modules[value.__name__] = value
                self._changeable.add(id(value))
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
            self._take_users_function(function)
        elif "<" not in function.__qualname__:  # only what a library's factory made holds values of the user's
            self._note(module_in_digests(function.__module__, function.__qualname__))
            return
        self._take((function.__defaults__, function.__kwdefaults__, cells))

    def _take_users_function(self, function: types.FunctionType) -> None:
        code = function.__code__
        namespace = function.__globals__
        self.functions.append(function)
        self._attributes.update(names_in(code))
        names = self._global_names(function)
        used = {name: namespace[name] for name in names if name in namespace}
        self._take((code, used, self._imported_modules(function), vars(function)))

        self._variables_used.update((id(namespace), name) for name in names)
        self._variables_set.update((id(namespace), name) for name in _names_used_by(code, _WRITES_A_GLOBAL))
        self._changeable.update(map(id, function.__closure__ or ()))
        if not vars(function) and not _names_used_by(code, ("STORE_ATTR",)):
            self._changeable.discard(id(vars(function)))  # two callers of a plain helper share nothing through it

    def _global_names(self, function: types.FunctionType) -> list[str]:
        """`H.T` names an attribute, and has nothing to do with a global variable T."""
        wanted = _names_used_by(function.__code__, _READS_A_GLOBAL + _WRITES_A_GLOBAL)
        return [name for name in dict.fromkeys(names_in(function.__code__)) if name in wanted]

    def _imported_modules(self, function: types.FunctionType) -> list[types.ModuleType]:
        """The user's own modules that it imports, in its body or under their own name at the top of its file."""
        in_its_body = _names_used_by(function.__code__, ("IMPORT_NAME",))
        global_names = self._global_names(function)
        modules = []
        for name in dict.fromkeys(names_in(function.__code__)):
            if name in sys.modules and is_users(name):
                at_the_top = name in global_names and function.__globals__.get(name) is sys.modules[name]
                if at_the_top or name in in_its_body:
                    modules.append(sys.modules[name])
        return modules

    def _take_class(self, cls: type) -> None:
        self._note(cls.__qualname__)
        if is_users(cls.__module__):
            self._changeable.add(id(cls))
            self._take((cls.__bases__, {key: item for key, item in vars(cls).items() if key not in self.not_content}))
        else:
            self._note(module_in_digests(cls.__module__, cls.__qualname__))

    def _take_pickled(self, value: Any) -> None:
        reducer: Any = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(recipe, str):  # a library's object with a name of its own
            self._note(getattr(value, "__module__", None), recipe)
            return
        if not isinstance(value, _CONSTANT_KINDS):
            self._changeable.add(id(value))
        self._take((*recipe[:3], *(list(items or ()) for items in recipe[3:5])))

    def _take_module_attributes(self) -> None:
        """Of the user's other modules, whatever the code names: ``config.LEVEL`` is state too."""
        done: set[tuple[str, str]] = set()
        while left := {(m, a) for m, module in self.modules.items() for a in self._attributes & {*vars(module)}} - done:
            done |= left
            self._take([(name, vars(self.modules[module])[name]) for module, name in sorted(left)])
        # Code that holds a module can assign to any of its variables.
        variables = {(id(vars(self.modules[module])), name) for module, name in done}
        self._variables_used |= variables
        self._variables_set |= variables


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    """Rebuilds a function under `functools.lru_cache`. Stored pickles name it; see former_names.py."""
    return functools.lru_cache(**parameters)(function)
