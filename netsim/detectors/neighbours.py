"""LLRs for a detector that gives only decisions, from a few lists next to the decided one.

For each bit, its axis moves to the nearest level at which the bit has the other value. At most one other axis moves as
well, by one level, if that lowers the metric. With that list b' and the decided list b,

    LLR = ±(metric(b') − metric(b)) / σ²,   with + if the decided bit is 0.

No metric is computed in full. With the residual r = z − R b, moving the symbols by d changes it by dᵀR d − 2 dᵀr.

This takes the other decisions to be right. Where they are not, as at a detector's error floor, the LLRs would grow with
the SNR while the errors stayed. Wrong decisions show in the *residual power* 2 r_i² / R_ii, whose mean is σ² if all
decisions are right. If it is far more than that, each symbol's own residual power takes the place of σ². No symbol
counts as cleaner than the packet's median, since under a disturbance that all symbols share, a small residual is luck.
"""

import numpy as np

from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import LANES, flipped_by, load, minimum, scratch, spread, store, where
from netsim.detectors.demapping import FAR_MORE_THAN_NOISE, Sizes, bits_per_axis, clip_llr
from netsim.phy.planes import Planes

_BY_CHANCE = 30.0  # one sample of noise has this many times its mean power less than once in 10⁷
_LEAST_NOISE = 1e-20  # so that σ² = 0 can be divided by
_LEAST_ENERGY = 1e-30  # and so can the R_ii of a user that is not heard


@inlined
def _is_only_noise(residual_powers: Planes, noise_var: float, count: int) -> bool:
    """Whether noise can account for the residual powers (axes · K, W) of the first `count` symbols, in every row."""
    for row in range(len(residual_powers)):
        total = 0.0
        for column in range(count):
            total += residual_powers[row, column]
        if total > (FAR_MORE_THAN_NOISE * count + _BY_CHANCE) * noise_var:
            return False
    return True


@inlined
def _divide_by_variance(
    llrs: Planes, residual_powers: Planes, noise_var: float, disturbance_var: float, count: int
) -> None:
    """Turn differences of metrics into LLRs, in place."""
    precisions = np.full((1, llrs.shape[1]), 1 / max(noise_var, disturbance_var), np.float32)
    if not _is_only_noise(residual_powers, noise_var, count):
        symbol_powers = residual_powers.sum(axis=0) / len(residual_powers)
        least = max(noise_var, disturbance_var, np.median(symbol_powers[:count]))
        for column in range(len(symbol_powers)):
            precisions[0, column] = 1 / max(symbol_powers[column], least)
    for column in range(0, llrs.shape[1], LANES):
        precision = load(precisions, (0, column))
        for row in range(len(llrs)):
            store(llrs, (row, column), clip_llr(load(llrs, (row, column)) * precision))


@kernel
def neighbour_llrs(
    outputs: Planes,
    coupling: Planes,
    symbols: Planes,
    sizes: Sizes,
    noise_var: float,
    disturbance_var: float,
    count: int,
) -> Planes:
    """The LLRs (bits · K, W) of the decided `symbols` b, given the `outputs` z and the `coupling` R.

    Both variances are in the scale of R. `disturbance_var` takes the place of σ² if it is larger. Only the first
    `count` columns hold symbols of the packet.
    """
    inner, outer = sizes
    boundary = (inner + outer) / 2
    rows = len(outputs)
    bits = bits_per_axis(sizes)
    llrs = np.empty((bits * rows, outputs.shape[1]), np.float32)
    residual_powers = np.empty_like(outputs)
    twice_residuals = scratch(rows)
    moves = scratch(bits * rows)  # of each axis to a level next to its own: inward, and in 16-QAM also outward
    move_changes = scratch(bits * rows)  # what each of these moves alone adds to the metric

    for column in range(0, outputs.shape[1], LANES):
        # Find the residual, and what it costs to move each axis by one level. Levels are 2 · inner apart.
        for row in range(rows):
            level = load(symbols, (row, column))
            residual = load(outputs, (row, column))
            for other in range(rows):
                residual = residual - load(symbols, (other, column)) * coupling[row, other]
            twice_residual = residual + residual
            store(twice_residuals, (row, 0), twice_residual)
            store(residual_powers, (row, column), residual * residual * (2 / max(coupling[row, row], _LEAST_ENERGY)))
            for direction in range(bits):
                # Direction 0 is inward, and 1 is outward, where an outer level has nowhere to go.
                growth = spread(-2 * inner) if direction == 0 else where(abs(level) < boundary, 2 * inner, 0)
                move = flipped_by(growth, level)
                store(moves, (bits * row + direction, 0), move)
                store(move_changes, (bits * row + direction, 0), move * (move * coupling[row, row] - twice_residual))

        # Flip each bit, and add the move of another axis that helps most.
        for row in range(rows):
            level = load(symbols, (row, column))
            for bit in range(bits):
                # `decided` is positive where the decided bit is 0.
                if bit == 0:  # the sign bit: go to the inner level on the other side
                    decided = level
                    flip = flipped_by(spread(-inner), level) - level
                else:  # the size bit: go to the other level on the same side
                    decided = where(abs(level) < boundary, 1, -1)
                    flip = flipped_by(decided * (outer - inner), level)
                twice_flip = flip + flip
                best_addition = spread(0)
                for index in range(bits * rows):
                    other = index >> (bits - 1)  # index // bits, without a division
                    if other != row:
                        cross_term = twice_flip * coupling[row, other] * load(moves, (index, 0))
                        best_addition = minimum(best_addition, load(move_changes, (index, 0)) + cross_term)
                change = flip * (flip * coupling[row, row] - load(twice_residuals, (row, 0))) + best_addition
                store(llrs, (bits * row + bit, column), flipped_by(change, decided))

    _divide_by_variance(llrs, residual_powers, max(noise_var, _LEAST_NOISE), disturbance_var, count)
    return llrs
