"""Finding a call of a generator function whose result is thrown away, as when `yield from` was forgotten.

Such a call runs none of the helper's code and leaves no trace at run time, so it is looked for in the bytecode.
There are two steps: find the calls whose result is dropped, and then judge whether what each calls is a generator
function.
"""

import collections
import dis
import enum
import inspect
import types
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from netsim.plugins.contents import Contents
from netsim.plugins.user_code import closure_of, is_users, with_nested

# Bytecode operations. Those that load are matched by the start of their names, since Python has variants of them.
_CALLS = ("CALL", "CALL_KW", "CALL_FUNCTION_EX")
_LOADS_AN_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR")
_LOADS_A_VARIABLE = ("LOAD_GLOBAL", "LOAD_FAST", "LOAD_DEREF")

# A method of one of these names may belong to a container or to `net`, whatever the user's own classes define.
_COMMON_METHODS = {*dir(list), *dir(dict), *dir(set), *dir(collections.deque), "keep", "hand_over", "log", "measure"}


class DroppedGenerator(NamedTuple):
    """A call that lacks its ``yield from``."""

    name: str  # of the generator function, as the call spells it
    file: str  # the name of the file with the call, without its folder
    line: int | None


class _Lookup(enum.Enum):
    """How a call finds the function that it calls."""

    GLOBAL = enum.auto()  # helper(), where helper is a global variable
    LOCAL = enum.auto()  # helper(), where helper is a local variable, a parameter or a variable of the closure
    METHOD_OF_SELF = enum.auto()  # self.helper()
    ATTRIBUTE = enum.auto()  # anything_else.helper()


class _Callee(NamedTuple):
    """The function that a call calls, as far as the bytecode tells."""

    name: str
    lookup: _Lookup
    line: int | None


class _Call(NamedTuple):
    callee: _Callee
    next_instruction: dis.Instruction  # it takes the call's result


class _SourcePosition(NamedTuple):
    line: int | None
    column: int | None


def _operands(instruction: dis.Instruction) -> tuple[Any, ...]:
    """What an instruction names, in the order of use. From Python 3.13 on, that can be two local variables."""
    if isinstance(instruction.argval, tuple):
        return instruction.argval
    return (instruction.argval,)


def _first_operand(instruction: dis.Instruction) -> Any:
    return _operands(instruction)[0]


def _start_in_source(instruction: dis.Instruction) -> _SourcePosition:
    """Where the expression starts that this instruction evaluates."""
    assert instruction.positions is not None
    return _SourcePosition(instruction.positions.lineno, instruction.positions.col_offset)


def _loads_self(instruction: dis.Instruction) -> bool:
    """Whether it loads the variable `self`, and not an attribute that happens to have this name."""
    last_operand = _operands(instruction)[-1]
    return last_operand == "self" and "ATTR" not in instruction.opname


def _callee_of(instructions: list[dis.Instruction], call_index: int) -> _Callee | None:
    """What the instruction at this index calls, or None if that has no name.

    In ``a.b(c)``, the expressions ``a``, ``a.b`` and the whole call start at the same place in the source, and the
    arguments start later. So the callee was loaded by the last instruction that starts where the call does.
    """
    start = _start_in_source(instructions[call_index])
    for index in reversed(range(call_index)):
        instruction = instructions[index]
        if _start_in_source(instruction) != start:
            continue
        operation = instruction.opname
        if operation.startswith(_LOADS_AN_ATTRIBUTE):
            lookup = _Lookup.METHOD_OF_SELF if _loads_self(instructions[index - 1]) else _Lookup.ATTRIBUTE
            return _Callee(_first_operand(instruction), lookup, start.line)
        if operation.startswith(_LOADS_A_VARIABLE):
            lookup = _Lookup.GLOBAL if operation == "LOAD_GLOBAL" else _Lookup.LOCAL
            return _Callee(_first_operand(instruction), lookup, start.line)
        if operation in _CALLS or operation.startswith("BINARY"):  # as in f()() or table[0]()
            return None
    return None


def _calls_in(code: types.CodeType) -> Iterator[_Call]:
    """The calls of something that has a name."""
    instructions = list(dis.get_instructions(code))
    for index, instruction in enumerate(instructions):
        if instruction.opname not in _CALLS:
            continue
        callee = _callee_of(instructions, index)
        if callee is not None:
            yield _Call(callee, next_instruction=instructions[index + 1])


def _local_variables_read(code: types.CodeType) -> set[Any]:
    names: set[Any] = set()
    for instruction in dis.get_instructions(code):
        if "LOAD_FAST" in instruction.opname:
            names.update(_operands(instruction))
    return names


def _callees_with_dropped_result(code: types.CodeType) -> Iterator[_Callee]:
    """The callees whose result is thrown away, or put into a local variable that is never read."""
    variables_read = _local_variables_read(code)
    for callee, next_instruction in _calls_in(code):
        is_thrown_away = next_instruction.opname == "POP_TOP"
        is_stored = next_instruction.opname.startswith("STORE_FAST")
        if is_thrown_away or (is_stored and _first_operand(next_instruction) not in variables_read):
            yield callee


def _gives_a_generator(value: Any) -> bool:
    """Whether it is a generator function, or a function of the user's that returns the result of a global one."""
    if inspect.isgeneratorfunction(value):
        return True
    if not isinstance(value, types.FunctionType) or not is_users(value.__module__):
        return False
    for callee, next_instruction in _calls_in(value.__code__):
        returns_a_globals_result = next_instruction.opname == "RETURN_VALUE" and callee.lookup is _Lookup.GLOBAL
        if returns_a_globals_result and inspect.isgeneratorfunction(value.__globals__.get(callee.name)):
            return True
    return False


def _known_local_variables(function: types.FunctionType) -> dict[str, Any]:
    """The values that are known before a call: the defaults of its parameters, and the variables of its closure."""
    parameters = inspect.signature(function).parameters
    defaults = {name: parameter.default for name, parameter in parameters.items()}
    return defaults | closure_of(function)


def _names_of_generators_only(functions: Iterable[types.FunctionType]) -> set[str]:
    """The names that a generator function has, and no plain one, among these functions and those inside them."""
    generator_names = set()
    other_names = set()
    for function in functions:
        for code in with_nested(function.__code__):
            if code.co_flags & inspect.CO_GENERATOR:
                generator_names.add(code.co_name)
            else:
                other_names.add(code.co_name)
    return generator_names - other_names


def _is_a_generator_function(
    callee: _Callee, global_variables: Mapping[str, Any], local_variables: Mapping[str, Any], generator_names: set[str]
) -> bool:
    """Judge a callee by its value where that is known before the run, and otherwise by its name."""
    if callee.lookup is _Lookup.GLOBAL:
        return _gives_a_generator(global_variables.get(callee.name))
    if callee.lookup is _Lookup.LOCAL and _gives_a_generator(local_variables.get(callee.name)):
        return True
    if callee.lookup is _Lookup.ATTRIBUTE and callee.name in _COMMON_METHODS:
        return False
    return callee.name in generator_names


def first_dropped_generator(plugin_function: Any, options: Mapping[str, Any]) -> DroppedGenerator | None:
    """The first such call in all the user's code that a plug-in and its options hold, or None."""
    functions = Contents((plugin_function, dict(options))).functions
    generator_names = _names_of_generators_only(functions)
    if not generator_names:
        return None
    for function in functions:
        local_variables = _known_local_variables(function)
        if function is plugin_function:
            local_variables.update(options)
        for code in with_nested(function.__code__):
            for callee in _callees_with_dropped_result(code):
                if _is_a_generator_function(callee, function.__globals__, local_variables, generator_names):
                    return DroppedGenerator(callee.name, Path(code.co_filename).name, callee.line)
    return None
