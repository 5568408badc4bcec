"""A SIMD vector of float32 for Numba kernels, and the operations on it.

A vector has `LANES` lanes. A detector puts one symbol in each lane, and a decoder one block or one parity check. The
lanes never mix, so results do not depend on `LANES`. Numba's own vectoriser is not enough: ranked cancellation picks a
different user for every symbol, which Numba turns into scalar code, while here it is one permutation.

Vectors support ``+ - * /`` and the comparisons ``< > >= ==``, with each other and with scalars, and ``abs``. A
comparison gives a mask, and masks support ``&`` and ``|``. Nothing here can be called from Python.

A kernel calls an `intrinsic` without its first parameter. The function below gets only the types of the arguments. It
returns the signature, as ``result_type(argument types)``, and the function that writes the instructions.
"""

from typing import Any

import numpy as np
from numba.core import types
from numba.extending import intrinsic

from netsim.compiled import lowering
from netsim.compiled.jit import inlined
from netsim.compiled.processor import LANES as LANES
from netsim.compiled.processor import PERMUTES as PERMUTES
from netsim.compiled.processor import REGISTER as REGISTER
from netsim.compiled.vector_types import LanesType

Lanes = Any  # the annotation for a vector, whose real type exists only in compiled code

_VECTOR = LanesType(LANES)
_ONE_REGISTER = LanesType(REGISTER)

_LOG2_OF_E = 1.4426950408889634
_LN_2 = 0.6931471805599453
_LEAST_EXPONENT = -40
_ROUNDING_OFFSET = 3 * 2**22  # a float32 of this size has no digits after the point
_BYTES_PER_FLOAT = 4


@intrinsic
def spread(typing_context: Any, value: Any) -> Any:
    """A vector with this scalar in every lane."""
    return _VECTOR(value), lowering.spread


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """The LANES neighbours on the last axis that start at array[index]. The index is a tuple, and is not checked."""
    return _VECTOR(array, index), lowering.load


@intrinsic
def store(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a vector to where `load` would read it. A scalar is written to all LANES places."""
    return types.none(array, index, value), lowering.store


@intrinsic
def spread_register(typing_context: Any, value: Any) -> Any:
    """Like `spread`, but the vector has only REGISTER lanes.

    Such vectors are for a kernel that holds too many values at once to give two registers to each.
    """
    return _ONE_REGISTER(value), lowering.spread


@intrinsic
def load_register(typing_context: Any, array: Any, index: Any) -> Any:
    """Like `load`, but the vector has only REGISTER lanes."""
    return _ONE_REGISTER(array, index), lowering.load


@intrinsic
def where(typing_context: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    """Choose in each lane, as `numpy.where` does. Either choice may be a scalar."""
    result_type = LanesType(mask.width)
    return result_type(mask, if_true, if_false), lowering.where


@intrinsic
def any_of(typing_context: Any, mask: Any) -> Any:
    """Whether the mask is true in any lane."""
    return types.boolean(mask), lowering.any_of


@intrinsic
def flipped_by(typing_context: Any, value: Any, other: Any) -> Any:
    """`value`, with its sign changed in the lanes where `other` is negative or −0."""
    return _VECTOR(value, other), lowering.flipped_by


@intrinsic
def permute(typing_context: Any, table: Any, index: Any) -> Any:
    """result[lane] = table[index[lane] % LANES], for two vectors. The result is undefined unless PERMUTES is true."""
    return _VECTOR(table, index), lowering.permute


@intrinsic
def take_rows(typing_context: Any, out: Any, start: Any, table: Any, rows: Any) -> Any:
    """out[start + i, lane] = table[rows[lane], start + i], for each i below LANES. `rows` is a vector."""
    return types.none(out, start, table, rows), lowering.take_rows


@intrinsic
def _power_of_two(typing_context: Any, exponent: Any) -> Any:
    """2^exponent, for whole exponents from −126 to 127."""
    return _VECTOR(exponent), lowering.power_of_two


@inlined
def maximum(first: Lanes, second: Lanes | float) -> Lanes:
    """The larger value in each lane. If either is NaN, that is `second`."""
    return where(first > second, first, second)


@inlined
def minimum(first: Lanes, second: Lanes | float) -> Lanes:
    """The smaller value in each lane. If either is NaN, that is `second`."""
    return where(first < second, first, second)


@inlined
def exp_of_negative(x: Lanes) -> Lanes:
    """e^x for x ≤ 0, to about six digits, and never under e⁻⁴⁰. The C library's would differ between machines.

    With m = round(x / ln 2) and r = x − m ln 2, it is e^x = 2^m · e^r. As |r| ≤ ln(2) / 2, the Taylor series of e^r can
    end at r⁶ / 6!.
    """
    x = maximum(x, spread(_LEAST_EXPONENT))
    m = (x * _LOG2_OF_E + _ROUNDING_OFFSET) - _ROUNDING_OFFSET
    r = x - m * _LN_2

    # This is Horner's scheme.
    series = 1 / 120 + r * (1 / 720)
    series = 1 / 24 + r * series
    series = 1 / 6 + r * series
    series = 1 / 2 + r * series
    series = 1 + r * series
    series = 1 + r * series
    return _power_of_two(m) * series


@inlined
def scratch(rows: int) -> Any:
    """An uninitialised float32 array (rows, LANES), whose address is a multiple of a vector's size.

    No row then straddles two cache lines, which would double the cost of loading it.
    """
    memory = np.empty((rows + 1) * LANES, np.float32)
    address_in_floats = np.int64(memory.ctypes.data) // _BYTES_PER_FLOAT
    start = -address_in_floats % LANES
    return memory[start : start + rows * LANES].reshape(rows, LANES)
