"""What a call of a plug-in could change, and whether two plug-ins have any of that in common."""

import types
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from netsim.plugins.user_code import attributes_written, globals_written


class _GlobalVariable(NamedTuple):
    namespace_id: int  # the id of its module's dict of variables
    name: str


def owner_of(array: np.ndarray) -> np.ndarray:
    """The array whose memory this one is a view of, or else the array itself."""
    if type(array.base) is np.ndarray:
        return array.base
    return array


class MutableState:
    """The mutable objects and the global variables that a value can reach. `Contents` fills it in as it walks.

    Any code that holds a mutable object is taken to change it. For a global variable, the bytecode tells whether it
    is assigned or only read.
    """

    def __init__(self) -> None:
        # The objects are kept beside their ids, since Python would give the id of a freed one to another.
        self._objects: dict[int, Any] = {}
        self._variables_used: set[_GlobalVariable] = set()
        self._variables_written: set[_GlobalVariable] = set()

    def add_object(self, value: Any) -> None:
        """Add an object that can be changed in place."""
        self._objects[id(value)] = value

    def add_function(self, function: types.FunctionType, global_names: Iterable[str]) -> None:
        """Add the variables of one of the user's functions. The objects that it holds must have been added."""
        code = function.__code__
        namespace_id = id(function.__globals__)
        for name in global_names:
            self._variables_used.add(_GlobalVariable(namespace_id, name))
        for name in globals_written(code):
            self._variables_written.add(_GlobalVariable(namespace_id, name))

        # Two closures that use the same `nonlocal` variable hold the same cell.
        for cell in function.__closure__ or ():
            self.add_object(cell)

        # Every function has a dict of attributes. Two callers of a plain helper share nothing through its empty one.
        attributes = vars(function)
        if not attributes and not attributes_written(code):
            self._objects.pop(id(attributes), None)

    def add_module_variable(self, module: types.ModuleType, name: str) -> None:
        """Add a variable that is reached as ``module.name``. Code that holds the module can also assign to it."""
        variable = _GlobalVariable(id(vars(module)), name)
        self._variables_used.add(variable)
        self._variables_written.add(variable)

    def overlaps(self, other: "MutableState") -> bool:
        """Whether both hold the same object, or one assigns a global variable that the other uses."""
        if self._objects.keys() & other._objects.keys():
            return True
        if self._variables_written & other._variables_used:
            return True
        return bool(other._variables_written & self._variables_used)
