"""Telling the user's own code from installed libraries, and reading which names a function uses."""

import contextlib
import dis
import functools
import os
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# It ends in a separator, so that a neighbouring folder such as netsim-studies does not count as ours.
NETSIM_FOLDER = str(Path(__file__).parent.parent) + os.sep

_LIBRARY_FOLDERS = (
    sysconfig.get_path("stdlib"),
    sysconfig.get_path("purelib"),
    sysconfig.get_path("platlib"),
    *site.getsitepackages(),
    site.getusersitepackages(),
    NETSIM_FOLDER,
)

# Bytecode operations, by what they do with the name that they carry.
_READS_A_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_WRITES_A_GLOBAL = ("STORE_GLOBAL", "DELETE_GLOBAL")
_WRITES_AN_ATTRIBUTE = ("STORE_ATTR",)
_IMPORTS_A_MODULE = ("IMPORT_NAME",)


def is_users(module_name: str | None) -> bool:
    """Whether a module is the user's own, rather than netsim or another installed library.

    A module that is not in `sys.modules` counts as the user's. A plug-in's file is run in such a module.
    """
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return True
    file = getattr(module, "__file__", None)
    if not file or not file.endswith(".py"):  # it is built into Python, or compiled
        return False
    return not file.startswith(_LIBRARY_FOLDERS) and "site-packages" not in file


def has_lru_cache(value: Any) -> bool:
    """Whether it is a function that `functools.lru_cache` has wrapped."""
    return hasattr(type(value), "cache_info")


def closure_of(function: types.FunctionType) -> dict[str, Any]:
    """The variables that a function takes from the functions around it, without those that have no value yet."""
    variables = {}
    cells = function.__closure__ or ()
    for name, cell in zip(function.__code__.co_freevars, cells, strict=True):
        with contextlib.suppress(ValueError):  # the cell is empty
            variables[name] = cell.cell_contents
    return variables


def with_nested(code: types.CodeType) -> Iterator[types.CodeType]:
    """This code, and then that of the functions, classes and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from with_nested(constant)


def names_in(code: types.CodeType) -> Iterator[str]:
    """The names of the globals, attributes and imports in this code and the code inside it. A name can come twice."""
    for block in with_nested(code):
        yield from block.co_names


def distinct_names_in(code: types.CodeType) -> list[str]:
    """Each of `names_in` once, in the order of their first appearance."""
    return list(dict.fromkeys(names_in(code)))


@functools.lru_cache(maxsize=1024)
def _names_used_by(code: types.CodeType, operations: tuple[str, ...]) -> frozenset[str]:
    """The names that these bytecode operations carry. Only the operation tells a global from an attribute."""
    names = set()
    for block in with_nested(code):
        for instruction in dis.get_instructions(block):
            if instruction.opname in operations:
                names.add(instruction.argval)
    return frozenset(names)


def globals_used(code: types.CodeType) -> frozenset[str]:
    """The global variables that the code reads, assigns or deletes."""
    return _names_used_by(code, _READS_A_GLOBAL + _WRITES_A_GLOBAL)


def globals_written(code: types.CodeType) -> frozenset[str]:
    """The global variables that the code assigns or deletes."""
    return _names_used_by(code, _WRITES_A_GLOBAL)


def attributes_written(code: types.CodeType) -> frozenset[str]:
    """The attributes that the code assigns, of whatever object."""
    return _names_used_by(code, _WRITES_AN_ATTRIBUTE)


def modules_imported(code: types.CodeType) -> frozenset[str]:
    """The modules that `import` statements inside the code name."""
    return _names_used_by(code, _IMPORTS_A_MODULE)
