"""From the estimate of one axis of a symbol to the LLRs of its bits, and to its mean and variance.

The estimate is taken as u = x + Gaussian noise of variance w, where x is the level that was sent. 1 / w is called the
*precision*. Apart from a constant, the log-likelihood of a level is then

    ℓ(x) = (u x − x² / 2) / w.

With BPSK and QPSK an axis has the levels ±inner, and one bit for the sign. With 16-QAM it also has ±outer, and a second
bit for the size. A bit of 0 stands for a positive level and for an inner one.

LLRs are planes, (bits · K, W). They have a row for each axis's sign bit, followed in 16-QAM by one for its size bit.
Levels and estimates are (axes · K, W).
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
from netsim.phy.constellations import Constellation
from netsim.phy.planes import Floats, Planes

LARGEST_LLR = 1e8  # it stands for certainty, and sums of such LLRs are still finite in float32
FAR_MORE_THAN_NOISE = 10.0  # times σ². A decoder hardly suffers from LLRs that leave out a weaker disturbance.

Sizes = tuple[float, float]  # inner and outer, which are equal unless an axis has two bits


def level_sizes(constellation: Constellation) -> Sizes:
    inner, outer, _ = constellation.grid
    return inner, outer


@inlined
def bits_per_axis(sizes: Sizes) -> int:
    inner, outer = sizes
    return 1 if inner == outer else 2


@inlined
def clip_llr(llr: Lanes) -> Lanes:
    return maximum(minimum(llr, spread(LARGEST_LLR)), spread(-LARGEST_LLR))


@inlined
def _log_sum(first: Lanes, second: Lanes) -> Lanes:
    """ln(e^first + e^second), which is the larger of the two plus ln(1 + e^−|first − second|).

    That logarithm comes from the series ln(1 + x) = 2 artanh(s) = 2 (s + s³/3 + s⁵/5 + …), with s = x / (x + 2).
    """
    x = exp_of_negative(0 - abs(first - second))
    s = x / (x + 2)
    s2 = s * s
    series = 2 + s2 * (2 / 3 + s2 * (2 / 5 + s2 * (2 / 7 + s2 * (2 / 9 + s2 * (2 / 11)))))
    return maximum(first, second) + s * series


@inlined
def _log_priors(llr: Lanes) -> tuple[Lanes, Lanes]:
    """ln P(0) and ln P(1) of a bit, shifted so that the larger is 0. A huge LLR then swamps no other term."""
    return minimum(llr, spread(0)), minimum(0 - llr, spread(0))


@inlined
def _log_likelihoods(estimate: Lanes, precision: float, sizes: Sizes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """ℓ(+inner), ℓ(+outer), ℓ(−inner) and ℓ(−outer), each plus inner² / 2w."""
    inner, outer = sizes
    inner_term = estimate * (inner * precision)
    outer_term = estimate * (outer * precision)
    energy_gap = (outer * outer - inner * inner) * precision / 2
    return inner_term, outer_term - energy_gap, 0 - inner_term, 0 - outer_term - energy_gap


@inlined
def moments(
    estimate: Lanes, precision: float, prior: Planes, row: int, column: int, sizes: Sizes
) -> tuple[Lanes, Lanes]:
    """The mean and variance of the level x in that row, under P(x | u) ∝ P(x) e^ℓ(x).

    P(x) comes from the LLRs `prior`. With a precision of 0, the result is the mean and variance of the prior alone.
    """
    inner, outer = sizes
    if inner == outer:
        # With the bit's LLR L, the mean is inner · tanh(L / 2), and the variance is inner² − mean².
        llr = estimate * (2 * inner * precision) + load(prior, (row, column))
        odds = exp_of_negative(0 - abs(llr))  # of the less likely sign
        likelier = 1 / (odds + 1)  # the probability of the other sign
        mean = flipped_by((1 - odds) * likelier * inner, llr)
        variance = odds * likelier * likelier * (4 * inner * inner)
        return mean, variance

    # The logarithms of the four levels' probabilities, apart from a constant.
    prior_plus, prior_minus = _log_priors(load(prior, (2 * row, column)))
    prior_inner, prior_outer = _log_priors(load(prior, (2 * row + 1, column)))
    plus_inner, plus_outer, minus_inner, minus_outer = _log_likelihoods(estimate, precision, sizes)
    plus_inner = plus_inner + prior_plus + prior_inner
    plus_outer = plus_outer + prior_plus + prior_outer
    minus_inner = minus_inner + prior_minus + prior_inner
    minus_outer = minus_outer + prior_minus + prior_outer

    # Their probabilities, apart from a factor.
    largest = maximum(maximum(plus_inner, plus_outer), maximum(minus_inner, minus_outer))
    p_plus_inner = exp_of_negative(plus_inner - largest)
    p_plus_outer = exp_of_negative(plus_outer - largest)
    p_minus_inner = exp_of_negative(minus_inner - largest)
    p_minus_outer = exp_of_negative(minus_outer - largest)
    normaliser = 1 / (p_plus_inner + p_plus_outer + p_minus_inner + p_minus_outer)

    mean = ((p_plus_inner - p_minus_inner) * inner + (p_plus_outer - p_minus_outer) * outer) * normaliser
    p_inner = p_plus_inner + p_minus_inner
    p_outer = p_plus_outer + p_minus_outer
    mean_square = (p_inner * (inner * inner) + p_outer * (outer * outer)) * normaliser
    return mean, maximum(mean_square - mean * mean, spread(0))


@kernel
def demap(estimates: Planes, precisions: Floats, prior: Planes, sizes: Sizes) -> Planes:
    """The extrinsic LLRs of all bits, from the estimates u and the precision 1 / w of each of their rows.

        LLR = ln Σ_{x with the bit 0} P'(x) e^ℓ(x) − ln Σ_{x with the bit 1} P'(x) e^ℓ(x)

    P'(x) is the prior of the other bit on the same axis. With one bit on an axis, the LLR is 2 · inner · u / w.
    """
    inner, outer = sizes
    llrs = np.empty_like(prior)
    for row in range(len(estimates)):
        for column in range(0, estimates.shape[1], LANES):
            estimate = load(estimates, (row, column))
            if inner == outer:
                store(llrs, (row, column), clip_llr(estimate * (2 * inner * precisions[row])))
                continue
            prior_plus, prior_minus = _log_priors(load(prior, (2 * row, column)))
            prior_inner, prior_outer = _log_priors(load(prior, (2 * row + 1, column)))
            plus_inner, plus_outer, minus_inner, minus_outer = _log_likelihoods(estimate, precisions[row], sizes)

            any_plus = _log_sum(plus_inner + prior_inner, plus_outer + prior_outer)
            any_minus = _log_sum(minus_inner + prior_inner, minus_outer + prior_outer)
            store(llrs, (2 * row, column), clip_llr(any_plus - any_minus))

            any_inner = _log_sum(plus_inner + prior_plus, minus_inner + prior_minus)
            any_outer = _log_sum(plus_outer + prior_plus, minus_outer + prior_minus)
            store(llrs, (2 * row + 1, column), clip_llr(any_inner - any_outer))
    return llrs


@kernel
def mean_levels(llrs: Planes, sizes: Sizes) -> Planes:
    """The mean of each level, given the LLRs of its bits."""
    means = np.empty((len(llrs) // bits_per_axis(sizes), llrs.shape[1]), np.float32)
    for row in range(len(means)):
        for column in range(0, llrs.shape[1], LANES):
            mean, _ = moments(spread(0), 0.0, llrs, row, column, sizes)
            store(means, (row, column), mean)
    return means


@kernel
def level_variances(llrs: Planes, sizes: Sizes) -> Planes:
    """The variance of each level, given the LLRs of its bits."""
    variances = np.empty((len(llrs) // bits_per_axis(sizes), llrs.shape[1]), np.float32)
    for row in range(len(variances)):
        for column in range(0, llrs.shape[1], LANES):
            _, variance = moments(spread(0), 0.0, llrs, row, column, sizes)
            store(variances, (row, column), variance)
    return variances


@kernel
def likeliest_levels(llrs: Planes, prior: Planes, sizes: Sizes) -> Planes:
    """The levels whose bits follow the signs of `llrs` + `prior`."""
    inner, outer = sizes
    bits = bits_per_axis(sizes)
    levels = np.empty((len(llrs) // bits, llrs.shape[1]), np.float32)
    for row in range(len(levels)):
        sign_row = bits * row
        size_row = sign_row + bits - 1  # with one bit this is the sign's row, but then both sizes are equal
        for column in range(0, llrs.shape[1], LANES):
            sign_llr = load(llrs, (sign_row, column)) + load(prior, (sign_row, column))
            size_llr = load(llrs, (size_row, column)) + load(prior, (size_row, column))
            size = where(size_llr < 0, outer, inner)
            store(levels, (row, column), where(sign_llr < 0, 0 - size, size))
    return levels
