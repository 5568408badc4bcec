"""Finding a call of a generator function whose result is thrown away, as when `yield from` was forgotten.

Such a call runs none of the helper's code and leaves no trace at run time, so it is looked for in the bytecode.
"""

import collections
import dis
import inspect
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from netsim.scenario.plugin_state import State, with_nested

_CALLS = ("CALL", "CALL_KW", "CALL_FUNCTION_EX")
_LOADS_AN_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR")
_LOADS_A_VARIABLE = ("LOAD_GLOBAL", "LOAD_FAST", "LOAD_DEREF")
# A method of one of these names may belong to a container or to `net`, whatever the user's own classes define.
_COMMON_METHODS = {*dir(list), *dir(dict), *dir(set), *dir(collections.deque), "keep", "hand_over", "log", "measure"}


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


def _callee(earlier: list[dis.Instruction], call: dis.Instruction) -> dis.Instruction | None:
    """The instruction that loaded what is called: the last whose source text starts where the call's does."""
    for instruction in reversed(earlier):
        if _start(instruction) != _start(call):
            continue
        if instruction.opname.startswith(_LOADS_AN_ATTRIBUTE + _LOADS_A_VARIABLE):
            return instruction
        if instruction.opname in _CALLS or instruction.opname.startswith("BINARY"):  # as in f()() or table[0]()
            return None
    return None


def _unused_calls(code: types.CodeType) -> Iterator[dis.Instruction]:
    """The callee of each call whose result is dropped, or put into a local variable that is never read."""
    instructions = list(dis.get_instructions(code))
    read = {name for each in instructions if "LOAD_FAST" in each.opname for name in _variables(each)}
    for index, instruction in enumerate(instructions):
        if instruction.opname not in _CALLS:
            continue
        following = instructions[index + 1]
        is_never_read = following.opname.startswith("STORE_FAST") and _variables(following)[0] not in read
        if following.opname == "POP_TOP" or is_never_read:
            callee = _callee(instructions[:index], instruction)
            if callee is not None:
                yield callee


def _always_generators(codes: list[types.CodeType]) -> set[str]:
    """The names that only generator functions bear."""
    generators = {code.co_name for code in codes if code.co_flags & inspect.CO_GENERATOR}
    return generators - {code.co_name for code in codes if not code.co_flags & inspect.CO_GENERATOR}


def idle_call(plugin: Any) -> IdleCall | None:
    """The first such call in the user's code that the plug-in holds."""
    functions = State(plugin).functions
    generator_names = _always_generators([code for each in functions for code in with_nested(each.__code__)])
    if not generator_names:
        return None
    for function in functions:
        for code in with_nested(function.__code__):
            for callee in _unused_calls(code):
                name = _variables(callee)[0]
                if callee.opname == "LOAD_GLOBAL":
                    is_a_generator = inspect.isgeneratorfunction(function.__globals__.get(name))
                elif callee.opname in _LOADS_AN_ATTRIBUTE:
                    is_a_generator = name in generator_names - _COMMON_METHODS
                else:
                    is_a_generator = name in generator_names
                if is_a_generator:
                    return IdleCall(name, Path(code.co_filename).name, _start(callee)[0])
    return None
