"""Copying plug-ins through pickles. What the originals share, the copies share with each other alone."""

import collections
import io
import sys
import threading
import types
from collections.abc import Collection
from typing import Any

import cloudpickle
import numpy as np

from netsim.plugins.former_names import unpickle
from netsim.plugins.state import PROCESS_GENERATOR, State, _cached, is_users, owner_of

_REGISTERING = threading.Lock()
_HOW_A_MODULE_WAS_LOADED = ("__builtins__", "__loader__", "__spec__")


class _NamespaceOf:
    """Unpickles as the namespace of a module's copy, so that its functions and `module.name` see the same variables."""

    def __init__(self, module: types.ModuleType) -> None:
        self._module = module

    def __reduce__(self) -> Any:
        return vars, (self._module,)


def _arrays_with_views(state: State) -> set[int]:
    """The ids of arrays that the plug-ins hold in more than one way. A lone view is copied without the rest."""
    owners = [owner_of(array) for array in state.arrays]
    held = collections.Counter(id(owner) for owner in owners if owner.flags.c_contiguous or owner.flags.f_contiguous)
    return {owner for owner, ways in held.items() if ways > 1}


def _as_a_view(view: np.ndarray) -> tuple[Any, ...]:
    owner = owner_of(view)
    offset = view.ctypes.data - owner.ctypes.data
    return np.ndarray, (view.shape, view.dtype, owner, offset, view.strides)


class _Packer(cloudpickle.Pickler):
    """With `by_value`, functions and classes from the user's importable modules are copied too, as are `modules`."""

    def __init__(self, file: io.BytesIO, by_value: bool, modules: Collection[types.ModuleType], state: State) -> None:
        super().__init__(file)
        self._arrays_with_views = _arrays_with_views(state)
        self.registered: list[types.ModuleType] = []
        self._by_value = by_value
        self._modules = {id(vars(module)): module for module in modules}
        self._cells: dict[int, types.CellType] = {}  # for each original, the cell that its copies share

    def reducer_override(self, value: Any) -> Any:
        if value is PROCESS_GENERATOR:
            return getattr, (np.random.mtrand, "_rand")
        if type(value) is np.ndarray and id(value.base) in self._arrays_with_views:
            return _as_a_view(value)
        if hasattr(type(value), "cache_info") and is_users(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, types.ModuleType) and id(vars(value)) in self._modules:
            variables = {name: item for name, item in vars(value).items() if name not in _HOW_A_MODULE_WAS_LOADED}
            return types.ModuleType, (value.__name__,), variables
        if self._by_value and isinstance(value, type | types.FunctionType):
            self._send_by_value(value.__module__)
        recipe = super().reducer_override(value)
        if not isinstance(recipe, tuple) or len(recipe) <= 2:  # it is pickled by its name
            return recipe
        make, arguments, *rest = recipe
        if isinstance(value, type):
            # Without its tracking id the class is made anew; with it, loading would overwrite the original's methods.
            *description, _tracking_id, extra = arguments
            arguments = (*description, None, extra)
        elif isinstance(value, types.FunctionType):
            arguments = self._with_shared_variables(value, arguments)
        return make, arguments, *rest

    def _with_shared_variables(self, function: types.FunctionType, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        """cloudpickle gives each closure cells of its own, which would part two that share a `nonlocal` variable."""
        code, namespace, name, defaults, new_cells = arguments
        if id(function.__globals__) in self._modules:
            namespace = _NamespaceOf(self._modules[id(function.__globals__)])
        if function.__closure__:
            pairs = zip(function.__closure__, new_cells, strict=True)
            new_cells = tuple(self._cells.setdefault(id(original), new) for original, new in pairs)
        return code, namespace, name, defaults, new_cells

    def _send_by_value(self, name: str) -> None:
        if name in sys.modules and is_users(name) and name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            self.registered.append(sys.modules[name])


def _packed(value: Any, state: State, by_value: bool, modules: Collection[types.ModuleType] = ()) -> bytes:
    file = io.BytesIO()
    packer = _Packer(file, by_value, modules, state)
    with _REGISTERING:
        try:
            packer.dump(value)
        finally:
            for module in packer.registered:
                cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def pack(value: Any) -> bytes:
    """Bytes from which `unpack` makes a copy, here or in another process. It raises whatever pickling does.

    If the user's modules hold something that cannot be pickled, less of them is copied, and the rest is imported.
    """
    state = State(value)
    modules = [module for name, module in state.modules.items() if name != "__main__"]
    try:
        return _packed(value, state, by_value=True, modules=modules)
    except Exception:
        pass
    try:
        return _packed(value, state, by_value=True)
    except Exception:
        return _packed(value, state, by_value=False)


unpack = unpickle
