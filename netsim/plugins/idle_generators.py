"""Finding a call of a generator function whose result is thrown away, as when `yield from` was forgotten.

Such a call runs none of the helper's code and leaves no trace at run time, so it is looked for in the bytecode.
"""

import collections
import contextlib
import dis
import inspect
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from netsim.plugins.state import State, is_users, with_nested

_CALLS = ("CALL", "CALL_KW", "CALL_FUNCTION_EX")
_LOADS_AN_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR")
_LOADS_A_VARIABLE = ("LOAD_GLOBAL", "LOAD_FAST", "LOAD_DEREF")
# A method of one of these names may belong to a container or to `net`, whatever the user's own classes define.
_COMMON_METHODS = {*dir(list), *dir(dict), *dir(set), *dir(collections.deque), "keep", "hand_over", "log", "measure"}


class _Callee(NamedTuple):
    name: str
    kind: str  # global, variable, own method or attribute
    line: int | None


class IdleCall(NamedTuple):
    name: str
    file: str
    line: int | None


def _variables(instruction: dis.Instruction) -> tuple[Any, ...]:
    """From Python 3.13 on, one instruction can name two local variables."""
    return instruction.argval if isinstance(instruction.argval, tuple) else (instruction.argval,)


def _start(instruction: dis.Instruction) -> tuple[int | None, int | None]:
    assert instruction.positions is not None
    return instruction.positions.lineno, instruction.positions.col_offset


def _callee(earlier: list[dis.Instruction], call: dis.Instruction) -> _Callee | None:
    """What is called was loaded by the last instruction whose source text starts where the call's does."""
    for index, instruction in reversed(list(enumerate(earlier))):
        if _start(instruction) != _start(call):
            continue
        name = _variables(instruction)[0]
        line = _start(instruction)[0]
        if instruction.opname.startswith(_LOADS_AN_ATTRIBUTE):
            is_of_self = _variables(earlier[index - 1])[-1] == "self" and "ATTR" not in earlier[index - 1].opname
            return _Callee(name, "own method" if is_of_self else "attribute", line)
        if instruction.opname.startswith(_LOADS_A_VARIABLE):
            return _Callee(name, "global" if instruction.opname == "LOAD_GLOBAL" else "variable", line)
        if instruction.opname in _CALLS or instruction.opname.startswith("BINARY"):  # as in f()() or table[0]()
            return None
    return None


def _calls(code: types.CodeType) -> Iterator[tuple[_Callee, dis.Instruction]]:
    """Each call's callee, and the instruction that takes its result."""
    instructions = list(dis.get_instructions(code))
    for index, instruction in enumerate(instructions):
        if instruction.opname in _CALLS and (callee := _callee(instructions[:index], instruction)):
            yield callee, instructions[index + 1]


def _unused_calls(code: types.CodeType) -> Iterator[_Callee]:
    """Those whose result is dropped, or put into a local variable that is never read."""
    read = {name for each in dis.get_instructions(code) if "LOAD_FAST" in each.opname for name in _variables(each)}
    for callee, following in _calls(code):
        is_never_read = following.opname.startswith("STORE_FAST") and _variables(following)[0] not in read
        if following.opname == "POP_TOP" or is_never_read:
            yield callee


def _gives_a_generator(value: Any) -> bool:
    """Whether it is a generator function, or returns what one gives."""
    if inspect.isgeneratorfunction(value):
        return True
    if not isinstance(value, types.FunctionType) or not is_users(value.__module__):
        return False
    returned = [callee for callee, following in _calls(value.__code__) if following.opname == "RETURN_VALUE"]
    return any(
        each.kind == "global" and inspect.isgeneratorfunction(value.__globals__.get(each.name)) for each in returned
    )


def _bound_variables(function: types.FunctionType) -> dict[str, Any]:
    """The values of its parameters' defaults and of its closure."""
    variables = {name: each.default for name, each in inspect.signature(function).parameters.items()}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not yet assigned
            variables[name] = cell.cell_contents
    return variables


def _always_generators(codes: list[types.CodeType]) -> set[str]:
    """The names that only generator functions bear."""
    generators = {code.co_name for code in codes if code.co_flags & inspect.CO_GENERATOR}
    return generators - {code.co_name for code in codes if not code.co_flags & inspect.CO_GENERATOR}


def idle_call(plugin: Any, options: Mapping[str, Any]) -> IdleCall | None:
    """The first such call in the user's code that the plug-in and its options hold."""
    functions = State((plugin, dict(options))).functions
    generator_names = _always_generators([code for each in functions for code in with_nested(each.__code__)])
    if not generator_names:
        return None
    for function in functions:
        variables = _bound_variables(function) | (dict(options) if function is plugin else {})
        for code in with_nested(function.__code__):
            for name, kind, line in _unused_calls(code):
                if kind == "global":
                    is_idle = _gives_a_generator(function.__globals__.get(name))
                elif kind == "variable" and name in variables:
                    is_idle = _gives_a_generator(variables[name]) or name in generator_names
                else:
                    is_idle = name in generator_names and not (kind == "attribute" and name in _COMMON_METHODS)
                if is_idle:
                    return IdleCall(name, Path(code.co_filename).name, line)
    return None
