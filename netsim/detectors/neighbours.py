"""LLRs for a detector that gives only decisions, from a short list around them.

For each bit, its axis moves to the nearest level with the other value, and at most one other axis moves by one level
if that helps. The LLR's size is that list's metric minus the decision's, over σ².
"""

import numpy as np

from netsim.compiled.jit import kernel
from netsim.compiled.lanes import LANES, flipped_by, load, minimum, scratch, spread, store, where
from netsim.detectors.demapping import Sizes, limited
from netsim.phy.planes import Planes


@kernel
def neighbour_llrs(outputs: Planes, coupling: Planes, symbols: Planes, sizes: Sizes, precision: float) -> Planes:
    """For z = `outputs` and R = `coupling`, a step d of the symbols changes the metric by dᵀRd − 2dᵀ(z − Rb)."""
    (inner, outer), rows = sizes, len(outputs)
    bits = 1 if inner == outer else 2
    llrs, residuals = np.empty((bits * rows, outputs.shape[1]), np.float32), scratch(rows)
    steps, changes = scratch(bits * rows), scratch(bits * rows)  # of each axis, to its one or two neighbouring levels
    for at in range(0, outputs.shape[1], LANES):
        for row in range(rows):
            residual, level = load(outputs, (row, at)), load(symbols, (row, at))
            for other in range(rows):
                residual = residual - load(symbols, (other, at)) * coupling[row, other]
            store(residuals, (row, 0), residual + residual)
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
                store(llrs, (bits * row + bit, at), limited(flipped_by(change * precision, is_inner if bit else level)))
    return llrs
