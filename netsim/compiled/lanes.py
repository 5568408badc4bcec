"""A vector of float32 for Numba kernels, one symbol in each lane.

Ranked cancellation picks a different user for every symbol. Numba's own vectoriser turns that into scalar code;
here it is a permutation. Lanes support ``+ - * /``, ``abs`` and comparisons with each other and with
scalars; comparisons give masks, which support ``& |``. Lanes never mix, so results do not depend on `LANES`.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, codegen, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from netsim.compiled.jit import inlined

Lanes = Any  # exists in compiled code only

_features = numba.config.CPU_FEATURES
_features = (codegen.get_host_cpu_features() if _features is None else _features).split(",")
REGISTER = 16 if "+avx512f" in _features else 8 if "+avx2" in _features else 4  # floats
LANES = min(2 * REGISTER, 16)  # two narrow registers hide each other's latency, and share a loop's overhead
PERMUTES = REGISTER > 4
_INT = ir.IntType(32)
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_INT, LANES)


class _Vector(types.Type):
    element: Any

    def __init__(self, width: int) -> None:
        super().__init__(f"{type(self).__name__}{width}")
        self.width, self.ir = width, ir.VectorType(self.element, width)


class _LanesType(_Vector):
    element = ir.FloatType()


class _MaskType(_Vector):
    element = ir.IntType(1)


_lanes, _register = _LanesType(LANES), _LanesType(REGISTER)
for _kind in (_LanesType, _MaskType):
    register_model(_kind)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.ir))


def _width(kinds: Any) -> int | None:
    return next((kind.width for kind in kinds if isinstance(kind, _Vector)), None)


def _widen(context: Any, builder: Any, signature: Any, values: Any, index: int) -> Any:
    """That argument, in every lane if it is a scalar."""
    kind, value = signature.args[index], values[index]
    if isinstance(kind, _LanesType):
        return value
    width = _width((signature.return_type, *signature.args)) or LANES
    empty = ir.VectorType(ir.FloatType(), width)(ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, types.float32), _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, width)([0] * width))


def _define_operator(symbol: Any, result: type[_Vector], emit: Callable[[Any, Any, Any], Any]) -> None:
    @type_callable(symbol)
    def infer(_: Any) -> Any:
        return lambda left, right: result(width) if (width := _width((left, right))) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_widen(context, builder, signature, values, index) for index in (0, 1)))

    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(symbol, *kinds)(lower)


def _define_comparison(symbol: Any, sign: str) -> None:
    _define_operator(symbol, _MaskType, lambda builder, left, right: builder.fcmp_ordered(sign, left, right))


def _define_logic(symbol: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(symbol)(lambda _: lambda left, right: left if left == right and isinstance(left, _MaskType) else None)
    lower_builtin(symbol, _MaskType, _MaskType)(lambda _, builder, __, values: emit(builder, *values))


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


_define_operator(operator.add, _LanesType, ir.IRBuilder.fadd)
_define_operator(operator.sub, _LanesType, ir.IRBuilder.fsub)
_define_operator(operator.mul, _LanesType, ir.IRBuilder.fmul)
_define_operator(operator.truediv, _LanesType, ir.IRBuilder.fdiv)
for _symbol, _sign in ((operator.lt, "<"), (operator.gt, ">"), (operator.ge, ">="), (operator.eq, "==")):
    _define_comparison(_symbol, _sign)
_define_logic(operator.and_, ir.IRBuilder.and_)
_define_logic(operator.or_, ir.IRBuilder.or_)
type_callable(abs)(lambda _: lambda value: _lanes if value == _lanes else None)
lower_builtin(abs, _LanesType)(lambda _, builder, __, values: _call(builder, f"llvm.fabs.v{LANES}f32", *values))


def _emit_spread(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _widen(context, builder, signature, values, 0)


def _emit_where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    yes, no = (_widen(context, builder, signature, values, i) for i in (1, 2))
    return builder.select(values[0], yes, no)


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    kind = signature.args[0]
    if kind.dtype != types.float32 or kind.layout != "C":
        raise TypeError("lanes live in C-contiguous float32 arrays")
    array = context.make_array(kind)(context, builder, values[0])
    index = cgutils.unpack_tuple(builder, values[1])
    index = [context.cast(builder, i, was, types.intp) for i, was in zip(index, signature.args[1], strict=True)]
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, index), vector.as_pointer())


def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values, signature.return_type.ir), align=4)


def _emit_store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    value = _widen(context, builder, signature, values, 2)
    if REGISTER == 8:  # or LLVM turns a `where` that keeps the old value into a masked store, which is slow on AMD
        value = _call(builder, f"llvm.arithmetic.fence.v{value.type.count}f32", value)
    builder.store(value, _address(context, builder, signature, values, value.type), align=4)


def _emit_permute(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table, index = values[0], builder.and_(builder.fptosi(values[1], _INTS), _INTS([LANES - 1] * LANES))
    if REGISTER != 8:
        return _call(builder, "llvm.x86.avx512.permvar.sf.512", table, index) if PERMUTES else _FLOATS(ir.Undefined)

    def halves(vector: Any) -> list[Any]:
        return [builder.shuffle_vector(vector, vector, ir.VectorType(_INT, 8)([*range(i, i + 8)])) for i in (0, 8)]

    def from_half(half: Any) -> Any:
        found = [_call(builder, "llvm.x86.avx2.permps", half, each) for each in halves(index)]
        return builder.shuffle_vector(*found, _INTS([*range(LANES)]))

    return builder.select(builder.icmp_signed("<", index, _INTS([8] * LANES)), *map(from_half, halves(table)))


def _emit_take_rows(context: Any, builder: Any, signature: Any, values: Any) -> None:
    def vector_at(array: int, row: Any, column: Any) -> Any:
        kind = signature.args[array]
        view = context.make_array(kind)(context, builder, values[array])
        return builder.bitcast(
            cgutils.get_item_pointer(context, builder, kind, view, [row, column]), _FLOATS.as_pointer()
        )

    start, rows = context.cast(builder, values[1], signature.args[1], types.intp), builder.fptosi(values[3], _INTS)
    picked = (builder.zext(builder.extract_element(rows, _INT(lane)), start.type) for lane in range(LANES))
    vectors, size = [builder.load(vector_at(2, row, start), align=4) for row in picked], LANES // 2
    while size:  # transpose, by swapping ever smaller blocks across the diagonal
        for upper in (index for index in range(LANES) if not index & size):
            pair = vectors[upper], vectors[upper + size]
            vectors[upper] = builder.shuffle_vector(
                *pair, _INTS([i + (LANES - size) * bool(i & size) for i in range(LANES)])
            )
            vectors[upper + size] = builder.shuffle_vector(
                *pair, _INTS([i + (LANES if i & size else size) for i in range(LANES)])
            )
        size //= 2
    for index, vector in enumerate(vectors):
        builder.store(vector, vector_at(0, builder.add(start, start.type(index)), start.type(0)), align=4)


def _emit_flipped(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value, by = (builder.bitcast(each, _INTS) for each in values)
    return builder.bitcast(builder.xor(value, builder.and_(by, _INTS([-(2**31)] * LANES))), _FLOATS)


def _emit_any(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bits = builder.bitcast(values[0], ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _emit_power_of_two(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    exponent = builder.add(builder.fptosi(values[0], _INTS), _INTS([127] * LANES))
    return builder.bitcast(builder.shl(exponent, _INTS([23] * LANES)), _FLOATS)


# spread(x): the scalar x in every lane.
spread: Any = intrinsic(lambda _, value: (_lanes(value), _emit_spread))
# where(mask, yes, no): as in NumPy.
where: Any = intrinsic(lambda _, mask, yes, no: (_LanesType(mask.width)(mask, yes, no), _emit_where))
# load(array, (…, column)) and store(array, (…, column), lanes): LANES neighbours on the last axis, unchecked.
load: Any = intrinsic(lambda _, array, index: (_lanes(array, index), _emit_load))
store: Any = intrinsic(lambda _, array, index, value: (types.none(array, index, value), _emit_store))
# Lanes of only REGISTER floats, for a kernel with too many live values to give each two registers.
load_register: Any = intrinsic(lambda _, array, index: (_register(array, index), _emit_load))
spread_register: Any = intrinsic(lambda _, value: (_register(value), _emit_spread))
# permute(table, index): table[index % LANES] in every lane. Only where PERMUTES.
permute: Any = intrinsic(lambda _, table, index: (_lanes(table, index), _emit_permute))
# take_rows(out, start, table, rows): out[start + i] = table[rows, start + i] for i below LANES, a row a lane.
take_rows: Any = intrinsic(lambda _, out, start, table, rows: (types.none(out, start, table, rows), _emit_take_rows))
# flipped_by(x, y): x, with its sign changed where that of y is negative.
flipped_by: Any = intrinsic(lambda _, value, by: (_lanes(value, by), _emit_flipped))
any_of: Any = intrinsic(lambda _, mask: (types.boolean(mask), _emit_any))
_power_of_two: Any = intrinsic(lambda _, whole: (_lanes(whole), _emit_power_of_two))


@inlined
def maximum(first: Lanes, second: Lanes | float) -> Lanes:
    return where(first > second, first, second)


@inlined
def minimum(first: Lanes, second: Lanes | float) -> Lanes:
    return where(first < second, first, second)


@inlined
def exp_of_negative(x: Lanes) -> Lanes:
    """e^x for x ≤ 0, to six digits, and never under e⁻⁴⁰. The C library's would differ between machines."""
    x = maximum(x, spread(-40))
    whole = (x * 1.4426950408889634 + 12582912) - 12582912  # adding 1.5 · 2²³ rounds to a whole number
    r = x - whole * 0.6931471805599453
    return _power_of_two(whole) * (
        1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    )


@inlined
def scratch(rows: int) -> Any:
    """An array (rows, LANES) that starts on a cache line: a vector that straddles two costs double."""
    memory = np.empty((rows + 1) * LANES, np.float32)
    start = -(np.int64(memory.ctypes.data) // 4) % LANES
    return memory[start : start + rows * LANES].reshape(rows, LANES)
