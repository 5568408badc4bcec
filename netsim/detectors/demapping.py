"""One axis of one symbol, seen as u = its level + Gaussian noise of variance w: its LLRs, mean and variance.

LLRs are planes too, with a row for each bit of an axis: its sign and then, in 16-QAM, its size.
"""

import numpy as np

from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import (
    LANES,
    Lanes,
    exp_of_negative,
    flipped_by,
    load,
    maximum,
    minimum,
    spread,
    store,
    where,
)
from netsim.phy.planes import Floats, Planes

LARGEST_LLR = 1e8
FAR_MORE_THAN_NOISE = 10.0  # times σ²: a decoder hardly minds LLRs that leave out a weaker disturbance
Sizes = tuple[float, float]  # the inner and the outer level; equal unless an axis has two bits


@inlined
def limited(llr: Lanes) -> Lanes:
    return maximum(minimum(llr, spread(LARGEST_LLR)), spread(-LARGEST_LLR))


@inlined
def _log_sum(first: Lanes, second: Lanes) -> Lanes:
    """ln(e^first + e^second), through the series of artanh."""
    small = exp_of_negative(0 - abs(first - second))
    s = small / (small + 2)
    z = s * s
    return maximum(first, second) + s * (2 + z * (2 / 3 + z * (2 / 5 + z * (2 / 7 + z * (2 / 9 + z * (2 / 11))))))


@inlined
def _log_likelihoods(u: Lanes, precision: float, sizes: Sizes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Of +inner, +outer, −inner and −outer, apart from a constant."""
    inner, outer = sizes
    near, far, gap = u * (inner * precision), u * (outer * precision), (outer * outer - inner * inner) * precision / 2
    return near, far - gap, 0 - near, 0 - far - gap


@inlined
def moments(u: Lanes, precision: float, prior: Planes, row: int, at: int, sizes: Sizes) -> tuple[Lanes, Lanes]:
    """The level's mean and variance, given u and the priors. A `precision` (1/w) of 0 gives those of the priors."""
    inner, outer = sizes
    if inner == outer:
        llr = u * (2 * inner * precision) + load(prior, (row, at))
        odds = exp_of_negative(0 - abs(llr))
        share = 1 / (odds + 1)
        return flipped_by((1 - odds) * share * inner, llr), odds * share * share * (4 * inner * inner)
    sign, size = load(prior, (2 * row, at)), load(prior, (2 * row + 1, at))
    a, b, c, d = _log_likelihoods(u, precision, sizes)
    plus, minus, small, large = (
        minimum(sign, spread(0)),
        minimum(0 - sign, spread(0)),
        minimum(size, spread(0)),
        minimum(0 - size, spread(0)),
    )
    a, b, c, d = a + plus + small, b + plus + large, c + minus + small, d + minus + large
    top = maximum(maximum(a, b), maximum(c, d))
    a, b, c, d = exp_of_negative(a - top), exp_of_negative(b - top), exp_of_negative(c - top), exp_of_negative(d - top)
    share = 1 / (a + b + c + d)
    mean = ((a - c) * inner + (b - d) * outer) * share
    return mean, maximum(((a + c) * (inner * inner) + (b + d) * (outer * outer)) * share - mean * mean, spread(0))


@kernel
def demap(estimates: Planes, precisions: Floats, prior: Planes, sizes: Sizes) -> Planes:
    """Extrinsic LLRs: each bit's takes in the prior of the other bit on its axis, and not its own."""
    llrs = np.empty_like(prior)
    for row in range(len(estimates)):
        for at in range(0, estimates.shape[1], LANES):
            u = load(estimates, (row, at))
            if sizes[0] == sizes[1]:
                store(llrs, (row, at), limited(u * (2 * sizes[0] * precisions[row])))
                continue
            sign, size = load(prior, (2 * row, at)), load(prior, (2 * row + 1, at))
            plus, minus, small, large = (
                minimum(sign, spread(0)),
                minimum(0 - sign, spread(0)),
                minimum(size, spread(0)),
                minimum(0 - size, spread(0)),
            )
            a, b, c, d = _log_likelihoods(u, precisions[row], sizes)
            store(llrs, (2 * row, at), limited(_log_sum(a + small, b + large) - _log_sum(c + small, d + large)))
            store(llrs, (2 * row + 1, at), limited(_log_sum(a + plus, c + minus) - _log_sum(b + plus, d + minus)))
    return llrs


@kernel
def mean_levels(llrs: Planes, sizes: Sizes) -> Planes:
    means = np.empty((len(llrs) // (1 if sizes[0] == sizes[1] else 2), llrs.shape[1]), np.float32)
    for row in range(len(means)):
        for at in range(0, llrs.shape[1], LANES):
            store(means, (row, at), moments(spread(0), 0.0, llrs, row, at, sizes)[0])
    return means


@kernel
def level_variances(llrs: Planes, sizes: Sizes) -> Planes:
    variances = np.empty((len(llrs) // (1 if sizes[0] == sizes[1] else 2), llrs.shape[1]), np.float32)
    for row in range(len(variances)):
        for at in range(0, llrs.shape[1], LANES):
            store(variances, (row, at), moments(spread(0), 0.0, llrs, row, at, sizes)[1])
    return variances


@kernel
def likeliest_levels(llrs: Planes, prior: Planes, sizes: Sizes) -> Planes:
    """The symbols whose bits are the signs of the LLRs with their priors."""
    bits = 1 if sizes[0] == sizes[1] else 2
    levels = np.empty((len(llrs) // bits, llrs.shape[1]), np.float32)
    for row in range(len(levels)):
        for at in range(0, llrs.shape[1], LANES):
            sign = load(llrs, (bits * row, at)) + load(prior, (bits * row, at))
            large = load(llrs, (bits * row + bits - 1, at)) + load(prior, (bits * row + bits - 1, at))
            size = where(large < 0, sizes[1], sizes[0])
            store(levels, (row, at), where(sign < 0, 0 - size, size))
    return levels
