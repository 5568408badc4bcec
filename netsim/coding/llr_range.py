"""Keeping LLRs of any size within what float32 arithmetic can tell apart.

A block may mix doubtful bits with certain ones, or be in a unit of its own throughout. So its sizes are judged against
its *doubt*: the size of its least sure bits.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.coding.base import SUREST
from netsim.phy.planes import Floats, Planes

_RANK_OF_THE_DOUBT = 8  # the very smallest LLR of a block can be tiny by chance
_CERTAIN = SUREST / 10  # what a detector gives for an infinite LLR
_SAFE_IN_A_SUM = 2.0**16  # beside sums of these, an LLR of 1 still has one digit
_SAFE_TIMES_THE_DOUBT = 2.0**14
_TINY = 2.0**-20
_USUAL_DOUBT, _USUAL_LARGEST = 1.0, 16.0


def _doubt(sizes: NDArray[np.floating], certain: float) -> float:
    """Of one block; 0 if each of its bits is either unknown or certain."""
    uncertain = sizes[(sizes > 0) & (sizes < certain)]
    if not len(uncertain):
        return 0.0
    rank = min(_RANK_OF_THE_DOUBT, len(uncertain)) - 1
    return float(np.partition(uncertain, rank)[rank])


def with_certain_bits_limited(llrs: Planes) -> Planes:
    """For a decoder that adds up LLRs, where a huge one would round all the others away. Its bit stays certain."""
    if max(llrs.max(initial=0), -llrs.min(initial=0)) <= _SAFE_IN_A_SUM:
        return llrs
    limited = llrs.copy()
    for block in limited:
        limit = max(_SAFE_IN_A_SUM, _SAFE_TIMES_THE_DOUBT * _doubt(np.abs(block), _CERTAIN))
        np.clip(block, -limit, limit, out=block)
    return limited


def in_usual_units(llrs: NDArray[np.floating], largest: NDArray[np.floating]) -> NDArray[np.floating]:
    """Blocks that are huge or tiny throughout, scaled into the decoders' range. `largest` is each one's greatest size.

    Otherwise the huge would all be cut to one size, and the tiny rounded to 0.
    """
    unusual = np.flatnonzero((largest > _CERTAIN) | (largest < _TINY))
    if not len(unusual):
        return llrs
    scaled = llrs.astype(np.float64)
    for block in unusual:
        scaled[block] = _rescaled(scaled[block])
    return scaled


def _rescaled(block: Floats) -> Floats:
    sizes = np.abs(block)
    largest_finite = sizes.max(where=np.isfinite(sizes), initial=0)
    doubt = _doubt(sizes, np.inf)
    with np.errstate(over="ignore"):  # what overflows is certain
        if 0 < largest_finite < _TINY:
            return np.asarray(block / largest_finite * _USUAL_LARGEST)
        if largest_finite > _CERTAIN and doubt > _SAFE_TIMES_THE_DOUBT:
            return np.asarray(block / doubt * _USUAL_DOUBT)
    return block
