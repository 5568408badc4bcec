"""LLRs for a detector that gives only decisions, from a short list around them.

For each bit, its axis moves to the nearest level with the other value, and at most one other axis moves by one level
if that helps. The LLR's size is that list's metric minus the decision's, over σ².

That takes the other decisions for right. Where they are not, as at a detector's floor, the LLRs would grow with the SNR
while the errors stayed. Wrong decisions show in what the filters still give once all decisions are subtracted. If that
is far more than noise, each symbol's own takes the place of σ². No symbol counts as cleaner than the packet's median,
since under a disturbance that all symbols share, a small remainder is only luck.
"""

import numpy as np

from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import LANES, flipped_by, load, minimum, scratch, spread, store, where
from netsim.detectors.demapping import FAR_MORE_THAN_NOISE, Sizes, limited
from netsim.phy.planes import Planes

_BY_CHANCE = 30.0  # one sample of noise has this many times its mean power less than once in 10⁷
_LEAST_NOISE = 1e-20


@inlined
def _is_only_noise(left_over: Planes, noise: float, count: int) -> bool:
    """`left_over` has the power that is left in each axis and symbol. With right decisions its mean is σ²."""
    for row in range(len(left_over)):
        total = 0.0
        for column in range(count):
            total += left_over[row, column]
        if total > (FAR_MORE_THAN_NOISE * count + _BY_CHANCE) * noise:
            return False
    return True


@inlined
def _divide_by_the_noise(llrs: Planes, left_over: Planes, noise: float, doubt: float, count: int) -> None:
    precisions = np.full((1, llrs.shape[1]), 1 / max(noise, doubt), np.float32)
    if not _is_only_noise(left_over, noise, count):
        in_each_symbol = left_over.sum(axis=0) / len(left_over)
        least = max(noise, doubt, np.median(in_each_symbol[:count]))
        for column in range(len(in_each_symbol)):
            precisions[0, column] = 1 / max(in_each_symbol[column], least)
    for at in range(0, llrs.shape[1], LANES):
        precision = load(precisions, (0, at))
        for line in range(len(llrs)):
            store(llrs, (line, at), limited(load(llrs, (line, at)) * precision))


@kernel
def neighbour_llrs(
    outputs: Planes, coupling: Planes, symbols: Planes, sizes: Sizes, noise: float, doubt: float, count: int
) -> Planes:
    """For z = `outputs` and R = `coupling`, a step d of the symbols changes the metric by dᵀRd − 2dᵀ(z − Rb)."""
    (inner, outer), rows = sizes, len(outputs)
    bits = 1 if inner == outer else 2
    llrs, residuals = np.empty((bits * rows, outputs.shape[1]), np.float32), scratch(rows)
    steps, changes = scratch(bits * rows), scratch(bits * rows)  # of each axis, to its one or two neighbouring levels
    left_over = np.empty_like(outputs)
    for at in range(0, outputs.shape[1], LANES):
        for row in range(rows):
            residual, level = load(outputs, (row, at)), load(symbols, (row, at))
            for other in range(rows):
                residual = residual - load(symbols, (other, at)) * coupling[row, other]
            store(residuals, (row, 0), residual + residual)
            store(left_over, (row, at), residual * residual * (2 / max(coupling[row, row], 1e-30)))
            for side in range(bits):  # inward, then outward if there is a level there
                step = flipped_by(
                    where(abs(level) < (inner + outer) / 2, 2 * inner, 0) if side else spread(-2 * inner), level
                )
                store(steps, (bits * row + side, 0), step)
                store(changes, (bits * row + side, 0), step * (step * coupling[row, row] - (residual + residual)))
        for row in range(rows):
            level = load(symbols, (row, at))
            for bit in range(bits):
                is_inner = where(abs(level) < (inner + outer) / 2, 1, -1)
                step = (
                    flipped_by(is_inner * (outer - inner), level) if bit else flipped_by(spread(-inner), level) - level
                )
                help_, twice = spread(0), step + step
                for move in range(bits * rows):
                    other = move >> (bits - 1)
                    if other != row:
                        help_ = minimum(
                            help_, load(changes, (move, 0)) + twice * coupling[row, other] * load(steps, (move, 0))
                        )
                change = step * (step * coupling[row, row] - load(residuals, (row, 0))) + help_
                store(llrs, (bits * row + bit, at), flipped_by(change, is_inner if bit else level))
    _divide_by_the_noise(llrs, left_over, max(noise, _LEAST_NOISE), doubt, count)
    return llrs
