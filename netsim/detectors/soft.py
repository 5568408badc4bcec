"""Detectors that take priors: MMSE with soft cancellation, and expectation propagation.

In real form, z = Re Hᴴy, R = Re G and v = σ²/2. Each axis is taken as Gaussian, with a mean m for each symbol and one
variance e for the packet. With A = (R diag(e) + vI)⁻¹ and μ = diag(AR), an axis sees u = A(z − Rm)/μ + m: its own level
plus noise of variance w = 1/μ − e.
"""

from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.compiled.jit import inlined, kernel
from netsim.compiled.lanes import LANES, load, spread, store
from netsim.detectors.base import Decision, Detector, Observation, Soft, matched, no_prior
from netsim.detectors.demapping import Sizes, demap, likeliest_levels, moments
from netsim.phy.planes import BLOCK, Floats, Planes, multiply

_LEAST_VARIANCE, _MOST_OF_W = 1e-6, 0.9
_LEAST_NOISE = 1e-5  # of an axis's own energy: below it, a singular R would magnify the rounding of z


@inlined
def _inverse(matrix: Floats) -> Floats:
    """Gauss–Jordan. R diag(e) + vI is similar to a positive definite matrix, so it needs no pivoting."""
    for pivot in range(len(matrix)):
        top, scale = matrix[pivot], 1 / matrix[pivot, pivot]
        top[pivot] = 1
        for column in range(len(top)):
            top[column] *= scale
        for row in range(len(matrix)):
            if row != pivot:
                line, weight = matrix[row], matrix[row, pivot]
                line[pivot] = 0
                for column in range(len(top)):
                    line[column] -= weight * top[column]
    return matrix


@inlined
def _design(filters: Planes, precisions: Floats, coupling: Floats, variances: Floats, noise: float) -> None:
    """u = filters @ [z; m], and precisions = 1/w."""
    size = len(coupling)
    loaded, leaks = np.empty((size, size)), np.empty(size)
    for row in range(size):
        for column in range(size):
            loaded[row, column] = coupling[row, column] * variances[column]
        loaded[row, row] += max(noise, _LEAST_NOISE * coupling[row, row], 1e-30)
    inverse = _inverse(loaded)
    for row in range(size):
        leaks.fill(0)
        for inner in range(size):
            for column in range(size):
                leaks[column] += inverse[row, inner] * coupling[inner, column]
        gain = 1 / leaks[row] if leaks[row] > 1e-25 else 0.0  # 0 for an axis that is not heard
        precisions[row] = 1 / max(gain - variances[row], 1e-12) if gain else 0.0
        for column in range(size):
            filters[row, column] = inverse[row, column] * gain
            filters[row, size + column] = -leaks[column] * gain if column != row else 0


@inlined
def _posterior(
    means: Planes, estimates: Planes, precision: float, prior: Planes, row: int, counted: Planes, sizes: Sizes
) -> float:
    """Fills means[0] for one axis, and gives its mean variance. The sum is in the same order for any vector width."""
    sums = np.zeros((1, BLOCK), np.float32)
    for at in range(0, estimates.shape[1], LANES):
        mean, variance = moments(load(estimates, (row, at)), precision, prior, row, at, sizes)
        store(means, (0, at), mean)
        store(sums, (0, at % BLOCK), load(sums, (0, at % BLOCK)) + variance * load(counted, (0, at)))
    total = 0.0
    for lane in range(BLOCK):
        total += sums[0, lane]
    return total


@kernel
def _estimate(
    outputs: Planes,
    coupling: Floats,
    noise: float,
    prior: Planes,
    count: int,
    sizes: Sizes,
    passes: int,
    damping: float,
) -> tuple[Planes, Floats]:
    size, width = outputs.shape
    known, estimates = np.empty((2 * size, width), np.float32), np.zeros((size, width), np.float32)  # [z; m], and u
    filters, counted, means = (
        np.empty((size, 2 * size), np.float32),
        np.zeros((1, width), np.float32),
        np.empty((1, width), np.float32),
    )
    variances, precisions = np.empty(size), np.empty(size)
    counted[0, :count].fill(1 / count)
    for row in range(size):
        for at in range(0, width, LANES):
            store(known, (row, at), load(outputs, (row, at)))
        variances[row] = _posterior(known[size + row :], estimates, 0.0, prior, row, counted, sizes)
    for done in range(1, passes + 1):
        _design(filters, precisions, coupling, variances, noise)
        multiply(estimates, filters, known, False)
        for row in range(size if done < passes else 0):
            precision = precisions[row]
            if precision > 0:
                p = _posterior(means, estimates, precision, prior, row, counted, sizes)
                p = min(max(p, _LEAST_VARIANCE), _MOST_OF_W / precision)
                e = 1 / (1 / p - precision)
                variances[row] += damping * (e - variances[row])
                for at in range(0, width, LANES):
                    m, target = (
                        load(known, (size + row, at)),
                        load(means, (0, at)) * (e / p) - load(estimates, (row, at)) * (e * precision),
                    )
                    store(known, (size + row, at), m + (target - m) * spread(damping))
    return estimates, precisions


class MmsePic(Detector):
    """Cancel the others' expected symbols, then filter what is left by MMSE; without priors, the widely linear MMSE."""

    name: ClassVar[str] = "mmse-pic"
    takes_priors: ClassVar[bool] = True

    def _schedule(self) -> tuple[int, float]:
        return 1, 1.0

    def soft(self, seen: Observation, prior: Planes | None = None) -> Soft:
        system, constellation = matched(seen), seen.constellation
        prior, sizes = no_prior(seen) if prior is None else prior, constellation.grid[:2]
        noise = seen.noise_var * system.scale / 2
        estimates, precisions = _estimate(
            system.outputs, system.coupling, noise, prior, seen.count, sizes, *self._schedule()
        )
        llrs = demap(estimates, precisions, prior, sizes)
        return Soft(llrs, likeliest_levels(llrs, prior, sizes))

    def decide(self, seen: Observation) -> Decision:
        return Decision(self.soft(seen).symbols)


class ExpectationPropagation(MmsePic):
    """Repeat the step of mmse-pic, each time matching its Gaussians to what the constellation makes of the last."""

    name: ClassVar[str] = "ep"
    passes: int = Field(4, ge=1, le=1000, description="1 is mmse-pic")
    damping: float = Field(0.8, gt=0, le=1, description="how far a pass moves toward its new means and variances")

    def _schedule(self) -> tuple[int, float]:
        return self.passes, self.damping
