"""Detectors that take priors: MMSE with soft cancellation (MMSE-PIC), and expectation propagation (EP).

Both work on the n = axes · K real axes, where the noise has the variance v = σ² / 2. They treat each axis's level as
Gaussian, with a mean m for each symbol and one variance e for the whole packet. At first these come from the priors.

1. Cancel the other axes' means, and filter the rest by MMSE. With A = (R diag(e) + vI)⁻¹ and μ = diag(A R),

       u = A (z − R m) / μ + m

   is each axis's own level plus noise of variance w = 1/μ − e.

MMSE-PIC makes its LLRs from that u and w. Between such passes, EP improves m and e:

2. Find the mean x̄ and the variance p of each level, given u, w, the constellation and the priors. Average p over the
   packet.
3. Find the Gaussian that would have led to the same x̄ and p: e' = 1 / (1/p − 1/w) and m' = e' (x̄/p − u/w).
4. Move part of the way there: e ← e + damping · (e' − e) and m ← m + damping · (m' − m).
"""

from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import LANES, load, spread, store
from netsim.detectors.base import Decision, Detector, Observation, Soft, matched_filters, no_prior
from netsim.detectors.demapping import Sizes, demap, level_sizes, likeliest_levels, moments
from netsim.phy.planes import BLOCK, Floats, Planes, multiply

_LEAST_P = 1e-6  # step 3 divides by p
_MOST_P_OVER_W = 0.9  # e' is finite and positive only while p < w
_LEAST_W = 1e-12  # rounding could make 1/μ − e zero or negative
_LEAST_NOISE = 1e-5  # of an axis's own energy. With a smaller v, a singular R would magnify the rounding of z.
_ALMOST_ZERO = 1e-30  # the least v of an axis that has no energy
_LEAST_GAIN = 1e-25  # an axis with a smaller μ counts as not heard


@inlined
def _invert_in_place(matrix: Floats) -> Floats:
    """Gauss–Jordan elimination. R diag(e) + vI is similar to a positive definite matrix, so it needs no pivoting."""
    for pivot in range(len(matrix)):
        pivot_row = matrix[pivot]
        scale = 1 / matrix[pivot, pivot]
        pivot_row[pivot] = 1
        for column in range(len(pivot_row)):
            pivot_row[column] *= scale
        for row in range(len(matrix)):
            if row != pivot:
                other_row = matrix[row]
                weight = matrix[row, pivot]
                other_row[pivot] = 0
                for column in range(len(pivot_row)):
                    other_row[column] -= weight * pivot_row[column]
    return matrix


@inlined
def _design_filters(filters: Planes, precisions: Floats, coupling: Floats, variances: Floats, noise_var: float) -> None:
    """For step 1, fill `filters` (n, 2n) so that u = filters @ [z; m], and `precisions` (n,) with 1 / w.

    `coupling` is R, `variances` is e, and `noise_var` is v. An axis that is not heard gets zeros in both.
    """
    rows = len(coupling)
    loaded = np.empty((rows, rows))
    for row in range(rows):
        for column in range(rows):
            loaded[row, column] = coupling[row, column] * variances[column]
        loaded[row, row] += max(noise_var, _LEAST_NOISE * coupling[row, row], _ALMOST_ZERO)
    inverse = _invert_in_place(loaded)

    leaks = np.empty(rows)  # one row of A R
    for row in range(rows):
        leaks.fill(0)
        for index in range(rows):
            for column in range(rows):
                leaks[column] += inverse[row, index] * coupling[index, column]
        gain = leaks[row]  # μ
        inverse_gain = 1 / gain if gain > _LEAST_GAIN else 0.0
        if inverse_gain != 0:
            precisions[row] = 1 / max(inverse_gain - variances[row], _LEAST_W)
        else:
            precisions[row] = 0.0
        for column in range(rows):
            filters[row, column] = inverse[row, column] * inverse_gain
            filters[row, rows + column] = -leaks[column] * inverse_gain if column != row else 0


@inlined
def _posterior(
    means: Planes, estimates: Planes, precision: float, prior: Planes, row: int, weights: Planes, sizes: Sizes
) -> float:
    """Step 2, for the axis in `row`: put x̄ into the first row of `means`, and return p, averaged with `weights`."""
    sums = np.zeros((1, BLOCK), np.float32)  # BLOCK of them, so that the order of adding does not depend on LANES
    for column in range(0, estimates.shape[1], LANES):
        mean, variance = moments(load(estimates, (row, column)), precision, prior, row, column, sizes)
        store(means, (0, column), mean)
        place = column % BLOCK
        store(sums, (0, place), load(sums, (0, place)) + variance * load(weights, (0, column)))
    total = 0.0
    for place in range(BLOCK):
        total += sums[0, place]
    return total


@kernel
def _estimate_levels(
    outputs: Planes,
    coupling: Floats,
    noise_var: float,
    prior: Planes,
    count: int,
    sizes: Sizes,
    passes: int,
    damping: float,
) -> tuple[Planes, Floats]:
    """Return u (n, W) and 1 / w (n,) of the last pass, given the `outputs` z, the `coupling` R and `noise_var` v."""
    rows, width = outputs.shape
    inputs = np.empty((2 * rows, width), np.float32)  # z, and m below it
    variances = np.empty(rows)  # e
    estimates = np.zeros((rows, width), np.float32)  # u
    precisions = np.empty(rows)  # 1 / w
    filters = np.empty((rows, 2 * rows), np.float32)
    posterior_means = np.empty((1, width), np.float32)  # x̄, of one axis
    weights = np.zeros((1, width), np.float32)  # for a mean over the packet's symbols, without the filler
    weights[0, :count].fill(1 / count)

    # With a precision of 0, the posterior is the prior.
    for row in range(rows):
        for column in range(0, width, LANES):
            store(inputs, (row, column), load(outputs, (row, column)))
        variances[row] = _posterior(inputs[rows + row :], estimates, 0.0, prior, row, weights, sizes)

    for number in range(1, passes + 1):
        # Step 1.
        _design_filters(filters, precisions, coupling, variances, noise_var)
        multiply(estimates, filters, inputs, add=False)
        if number == passes:
            break

        for row in range(rows):
            precision = precisions[row]
            if precision > 0:
                # Step 2.
                posterior_var = _posterior(posterior_means, estimates, precision, prior, row, weights, sizes)
                posterior_var = min(max(posterior_var, _LEAST_P), _MOST_P_OVER_W / precision)

                # Steps 3 and 4.
                new_variance = 1 / (1 / posterior_var - precision)
                variances[row] += damping * (new_variance - variances[row])
                for column in range(0, width, LANES):
                    from_posterior = load(posterior_means, (0, column)) * (new_variance / posterior_var)
                    from_estimate = load(estimates, (row, column)) * (new_variance * precision)
                    new_mean = from_posterior - from_estimate
                    mean = load(inputs, (rows + row, column))
                    store(inputs, (rows + row, column), mean + (new_mean - mean) * spread(damping))
    return estimates, precisions


class MmsePic(Detector):
    """Cancel the others' expected symbols, then filter what is left by MMSE; without priors, the widely linear MMSE."""

    name: ClassVar[str] = "mmse-pic"
    takes_priors: ClassVar[bool] = True

    def _passes_and_damping(self) -> tuple[int, float]:
        return 1, 1.0

    def soft(self, observation: Observation, prior: Planes | None = None) -> Soft:
        """Give extrinsic LLRs, and the symbols that are likeliest under these and the prior together."""
        if prior is None:
            prior = no_prior(observation)
        system = matched_filters(observation)
        sizes = level_sizes(observation.constellation)
        passes, damping = self._passes_and_damping()
        estimates, precisions = _estimate_levels(
            outputs=system.outputs,
            coupling=system.coupling,
            noise_var=observation.noise_var * system.scale / 2,
            prior=prior,
            count=observation.count,
            sizes=sizes,
            passes=passes,
            damping=damping,
        )
        llrs = demap(estimates, precisions, prior, sizes)
        return Soft(llrs, likeliest_levels(llrs, prior, sizes))

    def decide(self, observation: Observation) -> Decision:
        """Decide the whole packet at once. It cannot be cut into pieces, because its symbols share their variances."""
        return Decision(self.soft(observation).symbols)


class ExpectationPropagation(MmsePic):
    """Repeat the step of mmse-pic, each time matching its Gaussians to what the constellation makes of the last."""

    name: ClassVar[str] = "ep"
    passes: int = Field(4, ge=1, le=1000, description="1 is mmse-pic")
    damping: float = Field(0.8, gt=0, le=1, description="how far a pass moves toward its new means and variances")

    def _passes_and_damping(self) -> tuple[int, float]:
        return self.passes, self.damping
