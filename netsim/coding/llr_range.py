"""Keeping LLRs of any size within what float32 arithmetic can tell apart.

A block may mix certain bits with ordinary ones, or be in a unit of its own throughout. Cutting all huge LLRs to one
size would serve the first kind and ruin the second. So they are scaled down together, and keep their proportions.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.coding.base import SUREST
from netsim.phy.planes import Floats, Planes

_SAFE_IN_A_SUM = 2.0**16  # beside sums of these, an LLR of 1 still has one digit
_FAR_ABOVE = 2.0**12  # times the ordinary LLRs: where the huge ones go
_SPREAD = 16.0  # times their median: the most that the huge ones keep
_HUGE_THROUGHOUT = 2.0**20  # where `in_usual_units` brings them
_TINY, _USUAL_LARGEST = 2.0**-20, 16.0


def _with_huge_ones_near(block: Floats, is_huge: NDArray[np.bool_], wanted: float) -> Floats:
    """Their median comes down to `wanted`. None grows, and none falls below an LLR that is not huge."""
    sizes = np.abs(block)
    huge = sizes[is_huge]
    largest_other = sizes.max(where=~is_huge, initial=0)
    # Where the huge ones are nearly the whole block, the others are the low end of the same LLRs, and must stay small.
    is_nearly_all = len(huge) > 0.75 * np.count_nonzero(sizes)
    wanted = max(wanted, (256 if is_nearly_all else 2) * largest_other)
    median = np.quantile(huge, 0.5, method="lower")
    scaled = np.clip(huge * (wanted / max(median, wanted)), largest_other, _SPREAD * wanted)
    sizes[is_huge] = np.minimum(scaled, huge)
    return np.copysign(sizes, block)


def with_huge_ones_limited(llrs: Planes) -> Planes:
    """For a decoder that adds up LLRs, where a huge one would round the ordinary ones away."""
    if max(llrs.max(initial=0), -llrs.min(initial=0)) <= _SAFE_IN_A_SUM:
        return llrs
    limited = llrs.copy()
    for row, block in enumerate(llrs):
        sizes = np.abs(block)
        is_huge = sizes > _SAFE_IN_A_SUM
        ordinary = sizes[~is_huge & (sizes > 0)]
        if is_huge.any() and len(ordinary):
            limited[row] = _with_huge_ones_near(block.astype(float), is_huge, _FAR_ABOVE * float(np.median(ordinary)))
    return limited


def in_usual_units(llrs: NDArray[np.floating], largest: NDArray[np.floating]) -> NDArray[np.floating]:
    """Blocks that lie beyond the decoders' range, scaled into it. `largest` is each one's greatest size."""
    unusual = np.flatnonzero((largest > SUREST) | (largest < _TINY))
    if not len(unusual):
        return llrs
    scaled = llrs.astype(np.float64)
    for row in unusual:
        block = scaled[row]
        is_finite = np.isfinite(block)
        block[is_finite] = _rescaled(block[is_finite])
    return scaled


def _rescaled(finite: Floats) -> Floats:
    largest = np.abs(finite).max(initial=0)
    if 0 < largest < _TINY:
        return np.asarray(finite / largest * _USUAL_LARGEST)
    if largest > SUREST:
        return _with_huge_ones_near(finite, np.abs(finite) > _SAFE_IN_A_SUM, _HUGE_THROUGHOUT)
    return finite
