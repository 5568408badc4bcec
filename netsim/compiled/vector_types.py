"""Numba's types for a vector of floats and for a mask, and Python's operators on them. Kernels use lanes.py instead.

Numba learns an operation in two steps. *Typing* tells it the type of the result, or None if the operation does not
apply to such arguments. *Lowering* writes the LLVM instructions, and takes these arguments:

    context     Numba's own state, which converts between types and finds the elements of arrays
    builder     the `llvmlite.ir.IRBuilder` that the instructions are appended to
    signature   the Numba types of the arguments and of the result
    values      the LLVM values of the arguments
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from netsim.compiled.processor import LANES

INT32 = ir.IntType(32)

# It takes the builder and two LLVM vectors, appends an instruction, and gives its result.
_Instruction = Callable[[Any, Any, Any], Any]


class _VectorType(types.Type):
    element: Any  # the LLVM type of one lane

    def __init__(self, width: int) -> None:
        super().__init__(f"{type(self).__name__}{width}")
        self.width = width
        self.llvm_type = ir.VectorType(self.element, width)


class LanesType(_VectorType):
    """A float32 in each lane."""

    element = ir.FloatType()


class MaskType(_VectorType):
    """A truth value in each lane."""

    element = ir.IntType(1)


@register_model(LanesType)
@register_model(MaskType)
class _VectorModel(models.PrimitiveModel):
    """A vector is one LLVM value, so that it can stay in registers."""

    def __init__(self, manager: Any, numba_type: _VectorType) -> None:
        super().__init__(manager, numba_type, numba_type.llvm_type)


def int_vector(numbers: Iterable[int]) -> Any:
    """An LLVM constant with one of these numbers in each lane."""
    listed = list(numbers)
    return ir.VectorType(INT32, len(listed))(listed)


def call_llvm(builder: Any, name: str, *values: Any) -> Any:
    """Call one of LLVM's built-in functions, whose result has the type of its first argument."""
    argument_types = [value.type for value in values]
    function_type = ir.FunctionType(argument_types[0], argument_types)
    function = cgutils.get_or_insert_function(builder.module, function_type, name)
    return builder.call(function, values)


def _vector_width(numba_types: Iterable[Any]) -> int | None:
    """The width of the first vector among these types, or None if there is no vector."""
    for numba_type in numba_types:
        if isinstance(numba_type, _VectorType):
            return numba_type.width
    return None


def argument_as_vector(context: Any, builder: Any, signature: Any, values: Any, position: int) -> Any:
    """The argument at this position. A scalar is converted to float32 and repeated in every lane."""
    numba_type = signature.args[position]
    value = values[position]
    if isinstance(numba_type, LanesType):
        return value

    width = _vector_width([signature.return_type, *signature.args])
    if width is None:
        width = LANES
    scalar = context.cast(builder, value, numba_type, types.float32)
    empty = ir.VectorType(ir.FloatType(), width)(ir.Undefined)
    in_first_lane = builder.insert_element(empty, scalar, INT32(0))
    return builder.shuffle_vector(in_first_lane, in_first_lane, int_vector([0] * width))


def _define_operator(symbol: Any, result_type: type[_VectorType], instruction: _Instruction) -> None:
    """Define an operator between two vectors of floats, and between a vector and a scalar in either order."""

    def type_of_result(left: Any, right: Any) -> _VectorType | None:
        width = _vector_width([left, right])
        if width is None:
            return None
        return result_type(width)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left = argument_as_vector(context, builder, signature, values, position=0)
        right = argument_as_vector(context, builder, signature, values, position=1)
        return instruction(builder, left, right)

    type_callable(symbol)(lambda context: type_of_result)
    lower_builtin(symbol, LanesType, LanesType)(lower)
    lower_builtin(symbol, LanesType, types.Number)(lower)
    lower_builtin(symbol, types.Number, LanesType)(lower)


def _define_comparison(symbol: Any, sign: str) -> None:
    """Define a comparison, which gives a mask. It is false in a lane with a NaN."""

    def compare(builder: Any, left: Any, right: Any) -> Any:
        return builder.fcmp_ordered(sign, left, right)

    _define_operator(symbol, MaskType, compare)


def _define_mask_operator(symbol: Any, instruction: _Instruction) -> None:
    """Define an operator between two masks of the same width."""

    def type_of_result(left: Any, right: Any) -> MaskType | None:
        if isinstance(left, MaskType) and left == right:
            return left
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = values
        return instruction(builder, left, right)

    type_callable(symbol)(lambda context: type_of_result)
    lower_builtin(symbol, MaskType, MaskType)(lower)


def _define_abs() -> None:
    def type_of_result(value: Any) -> LanesType | None:
        if value == LanesType(LANES):
            return LanesType(LANES)
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (value,) = values
        return call_llvm(builder, f"llvm.fabs.v{LANES}f32", value)

    type_callable(abs)(lambda context: type_of_result)
    lower_builtin(abs, LanesType)(lower)


_define_operator(operator.add, LanesType, ir.IRBuilder.fadd)
_define_operator(operator.sub, LanesType, ir.IRBuilder.fsub)
_define_operator(operator.mul, LanesType, ir.IRBuilder.fmul)
_define_operator(operator.truediv, LanesType, ir.IRBuilder.fdiv)
_define_comparison(operator.lt, "<")
_define_comparison(operator.gt, ">")
_define_comparison(operator.ge, ">=")
_define_comparison(operator.eq, "==")
_define_mask_operator(operator.and_, ir.IRBuilder.and_)
_define_mask_operator(operator.or_, ir.IRBuilder.or_)
_define_abs()
