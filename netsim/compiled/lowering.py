"""The LLVM instructions for the operations in lanes.py, which says what each of them does.

vector_types.py explains the four arguments that Numba passes to these functions.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from netsim.compiled.processor import AVX2_REGISTER, AVX512_REGISTER, LANES, REGISTER
from netsim.compiled.vector_types import INT32, argument_as_vector, call_llvm, int_vector

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(INT32, LANES)

# The layout of a float32. The sign bit is written as the int32 that has only this bit.
_SIGN_BIT = -(2**31)
_EXPONENT_BIAS = 127
_MANTISSA_BITS = 23

_ALIGNMENT = 4  # in bytes: a vector may start at any float of an array


def _in_every_lane(number: int) -> Any:
    return int_vector([number] * LANES)


def _vector_pointer(context: Any, builder: Any, array_type: Any, array: Any, index: list[Any], llvm_type: Any) -> Any:
    """A pointer to the vector that starts at array[index]."""
    structure = context.make_array(array_type)(context, builder, array)
    first_float = cgutils.get_item_pointer(context, builder, array_type, structure, index)
    return builder.bitcast(first_float, llvm_type.as_pointer())


def _pointer_from_arguments(context: Any, builder: Any, signature: Any, values: Any, llvm_type: Any) -> Any:
    """A pointer to the vector at array[index], for an operation whose first two arguments are `array` and `index`."""
    array_type, index_types = signature.args[:2]
    array, index_tuple = values[:2]
    if array_type.dtype != types.float32 or array_type.layout != "C":
        raise TypeError("lanes live in C-contiguous float32 arrays")
    index = []
    for number, number_type in zip(cgutils.unpack_tuple(builder, index_tuple), index_types, strict=True):
        index.append(context.cast(builder, number, number_type, types.intp))
    return _vector_pointer(context, builder, array_type, array, index, llvm_type)


def load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = _pointer_from_arguments(context, builder, signature, values, signature.return_type.llvm_type)
    return builder.load(pointer, align=_ALIGNMENT)


def store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    vector = argument_as_vector(context, builder, signature, values, position=2)
    if REGISTER == AVX2_REGISTER:
        # Without the fence, LLVM turns a `where` that keeps the old value into a masked store, which is slow on AMD.
        vector = call_llvm(builder, f"llvm.arithmetic.fence.v{vector.type.count}f32", vector)
    pointer = _pointer_from_arguments(context, builder, signature, values, vector.type)
    builder.store(vector, pointer, align=_ALIGNMENT)


def spread(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return argument_as_vector(context, builder, signature, values, position=0)


def where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    mask, _, _ = values
    if_true = argument_as_vector(context, builder, signature, values, position=1)
    if_false = argument_as_vector(context, builder, signature, values, position=2)
    return builder.select(mask, if_true, if_false)


def flipped_by(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value, other = values
    value_bits = builder.bitcast(value, _INTS)
    other_bits = builder.bitcast(other, _INTS)
    sign_of_other = builder.and_(other_bits, _in_every_lane(_SIGN_BIT))
    return builder.bitcast(builder.xor(value_bits, sign_of_other), _FLOATS)


def any_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (mask,) = values
    as_number = builder.bitcast(mask, ir.IntType(LANES))
    return builder.icmp_unsigned("!=", as_number, as_number.type(0))


def power_of_two(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Write the exponent straight into the bits of a float32."""
    (exponent,) = values
    biased = builder.add(builder.fptosi(exponent, _INTS), _in_every_lane(_EXPONENT_BIAS))
    return builder.bitcast(builder.shl(biased, _in_every_lane(_MANTISSA_BITS)), _FLOATS)


def permute(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table, index_as_floats = values
    index = builder.and_(builder.fptosi(index_as_floats, _INTS), _in_every_lane(LANES - 1))
    if REGISTER == AVX512_REGISTER:
        return call_llvm(builder, "llvm.x86.avx512.permvar.sf.512", table, index)
    if REGISTER == AVX2_REGISTER:
        return _permute_with_avx2(builder, table, index)
    return _FLOATS(ir.Undefined)  # a kernel still has to compile here, though it never takes the branch that permutes


def _permute_with_avx2(builder: Any, table: Any, index: Any) -> Any:
    """AVX2 permutes only within a register. So look in both halves of the table, and let each lane choose."""
    is_in_low_half = builder.icmp_signed("<", index, _in_every_lane(AVX2_REGISTER))
    low_half, high_half = _halves(builder, table)
    from_low_half = _look_up_in_register(builder, low_half, index)
    from_high_half = _look_up_in_register(builder, high_half, index)
    return builder.select(is_in_low_half, from_low_half, from_high_half)


def _halves(builder: Any, vector: Any) -> tuple[Any, Any]:
    """The two AVX2 registers of a vector."""
    low = builder.shuffle_vector(vector, vector, int_vector(range(AVX2_REGISTER)))
    high = builder.shuffle_vector(vector, vector, int_vector(range(AVX2_REGISTER, LANES)))
    return low, high


def _look_up_in_register(builder: Any, register: Any, index: Any) -> Any:
    """register[index % 8], for a whole vector of indices."""
    low_index, high_index = _halves(builder, index)
    low = call_llvm(builder, "llvm.x86.avx2.permps", register, low_index)
    high = call_llvm(builder, "llvm.x86.avx2.permps", register, high_index)
    return builder.shuffle_vector(low, high, int_vector(range(LANES)))


def take_rows(context: Any, builder: Any, signature: Any, values: Any) -> None:
    """Load one vector from each lane's row, and store the transpose of this square."""
    out_type, start_type, table_type, _ = signature.args
    out, start, table, rows_as_floats = values
    start = context.cast(builder, start, start_type, types.intp)
    index_type = start.type
    rows = builder.fptosi(rows_as_floats, _INTS)

    square = []
    for lane in range(LANES):
        row = builder.zext(builder.extract_element(rows, INT32(lane)), index_type)
        pointer = _vector_pointer(context, builder, table_type, table, [row, start], _FLOATS)
        square.append(builder.load(pointer, align=_ALIGNMENT))

    _transpose(builder, square)

    for offset, vector in enumerate(square):
        row = builder.add(start, index_type(offset))
        pointer = _vector_pointer(context, builder, out_type, out, [row, index_type(0)], _FLOATS)
        builder.store(vector, pointer, align=_ALIGNMENT)


def _transpose(builder: Any, square: list[Any]) -> None:
    """Transpose a list of LANES vectors in place, by swapping ever smaller blocks across the diagonal."""
    size = LANES // 2
    while size > 0:
        upper_picks, lower_picks = _picks_that_swap_blocks(size)
        for row in range(LANES):
            if row & size == 0:
                upper = square[row]
                lower = square[row + size]
                square[row] = builder.shuffle_vector(upper, lower, upper_picks)
                square[row + size] = builder.shuffle_vector(upper, lower, lower_picks)
        size //= 2


def _picks_that_swap_blocks(size: int) -> tuple[Any, Any]:
    """The two shuffles that turn the rows [A B …] and [C D …] into [A C …] and [B D …], for blocks of `size` lanes.

    A shuffle numbers the lanes of the upper row from 0, and those of the lower row from LANES.
    """
    upper_picks = []
    lower_picks = []
    for lane in range(LANES):
        if lane & size == 0:
            upper_picks.append(lane)  # A
            lower_picks.append(lane + size)  # B
        else:
            upper_picks.append(LANES + lane - size)  # C
            lower_picks.append(LANES + lane)  # D
    return int_vector(upper_picks), int_vector(lower_picks)
