"""Keeping LLRs of any size within what float32 arithmetic can tell apart.

Huge LLRs come in two kinds of block. One mixes certain bits with ordinary ones, and the other is in a unit of its own
throughout. Cutting all huge LLRs to one size would serve the first kind and ruin the second. So they are scaled down
together, and keep their proportions. The *size* of an LLR is its absolute value.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.coding.base import LARGEST_DECODER_LLR
from netsim.compiled.jit import inlined
from netsim.compiled.lanes import Lanes, maximum, minimum
from netsim.phy.planes import Floats, Mask, Planes

# This stands for infinity inside the decoders. It is far above any sum of LLRs, but its differences are not NaN.
INFINITE = 1e30

_HUGE = 2.0**16  # a larger LLR is huge: beside sums of such LLRs, an LLR of 1 would lose its last digit
_TINY = 2.0**-20  # a block without a larger LLR is scaled up

# The sizes that LLRs are brought to.
_TIMES_THE_ORDINARY = 2.0**12  # the huge ones' median, over that of the ordinary ones, in `with_huge_ones_limited`
_HUGE_IN_USUAL_UNITS = 2.0**20  # the huge ones' median, in `in_usual_units`
_LARGEST_IN_USUAL_UNITS = 16.0  # the largest LLR of a tiny block, in `in_usual_units`
_MOST_ABOVE_THE_MEDIAN = 16.0  # no huge LLR stays more than this factor above the size that their median is brought to

# The huge LLRs' median stays at least this factor above all other LLRs. Where the huge ones are nearly the whole block,
# the others are only the low end of the same distribution, and have to stay small beside them.
_LEAST_GAP = 2
_LEAST_GAP_IF_NEARLY_ALL = 256
_NEARLY_ALL = 0.75


@inlined
def saturated(llrs: Lanes) -> Lanes:
    """The LLRs, cut to the range from −LARGEST_DECODER_LLR to LARGEST_DECODER_LLR."""
    return maximum(minimum(llrs, LARGEST_DECODER_LLR), -LARGEST_DECODER_LLR)


def with_huge_ones_limited(llrs: Planes) -> Planes:
    """The LLRs (blocks, length) for a decoder that adds them up, where a huge one would round the ordinary ones away.

    If none is huge, the result is the same array and not a copy.
    """
    largest = max(llrs.max(initial=0), -llrs.min(initial=0))
    if largest <= _HUGE:
        return llrs
    limited = llrs.copy()
    for row, block in enumerate(llrs):
        sizes = np.abs(block)
        is_huge = sizes > _HUGE
        ordinary_sizes = sizes[~is_huge & (sizes > 0)]
        if is_huge.any() and len(ordinary_sizes) > 0:
            target = _TIMES_THE_ORDINARY * float(np.median(ordinary_sizes))
            limited[row] = _with_huge_ones_scaled_down(block.astype(float), is_huge, target)
    return limited


def in_usual_units(llrs: NDArray[np.floating], largest_sizes: NDArray[np.floating]) -> NDArray[np.floating]:
    """The LLRs (blocks, n), with each block that lies beyond the decoders' range scaled into it.

    `largest_sizes` (blocks,) holds the size of each block's largest LLR. An infinite LLR stays infinite.
    """
    unusual_rows = np.flatnonzero((largest_sizes > LARGEST_DECODER_LLR) | (largest_sizes < _TINY))
    if len(unusual_rows) == 0:
        return llrs
    scaled = llrs.astype(np.float64)
    for row in unusual_rows:
        block = scaled[row]
        is_finite = np.isfinite(block)
        block[is_finite] = _scaled_into_range(block[is_finite])
    return scaled


def _scaled_into_range(finite_llrs: Floats) -> Floats:
    """One block's finite LLRs, scaled up if all are tiny, or with the huge ones scaled down if any is too large."""
    largest = np.abs(finite_llrs).max(initial=0)
    if 0 < largest < _TINY:
        return np.asarray(finite_llrs / largest * _LARGEST_IN_USUAL_UNITS)
    if largest > LARGEST_DECODER_LLR:
        is_huge = np.abs(finite_llrs) > _HUGE
        return _with_huge_ones_scaled_down(finite_llrs, is_huge, target=_HUGE_IN_USUAL_UNITS)
    return finite_llrs


def _with_huge_ones_scaled_down(block: Floats, is_huge: Mask, target: float) -> Floats:
    """One block, with its huge LLRs scaled by a common factor that brings their median size down to `target`.

    None of them grows, and none falls below an LLR that is not huge.
    """
    sizes = np.abs(block)
    huge_sizes = sizes[is_huge]
    largest_other = sizes.max(where=~is_huge, initial=0)

    are_nearly_all = len(huge_sizes) > _NEARLY_ALL * np.count_nonzero(sizes)
    least_gap = _LEAST_GAP_IF_NEARLY_ALL if are_nearly_all else _LEAST_GAP
    target = max(target, least_gap * largest_other)

    median = np.quantile(huge_sizes, 0.5, method="lower")
    factor = target / max(median, target)
    scaled = np.clip(huge_sizes * factor, largest_other, _MOST_ABOVE_THE_MEDIAN * target)
    sizes[is_huge] = np.minimum(scaled, huge_sizes)
    return np.copysign(sizes, block)
