"""Successive interference cancellation, and its multi-branch and MMSE variants."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.detectors.base import Decision, Detector, Matched, Observation, filtered, matched
from netsim.detectors.branching import keep_better_columns, split
from netsim.detectors.cancellation import SOFT, SYMBOLS, Lists, cancel
from netsim.detectors.linear import regularised_inverse
from netsim.detectors.slicing import GreyDetector
from netsim.phy.planes import Ints


def _order_by_energy(system: Matched) -> Ints:
    """(K, 1). Compared in float32, so that energies that are equal but for rounding tie."""
    return np.argsort(-system.tables.diagonal()[: system.users], kind="stable")[:, None]


class Sic(Detector):
    """Slice and cancel one user at a time, in falling order of signature energy."""

    name: ClassVar[str] = "sic"
    slices_matched_filters: ClassVar[bool] = True

    def _decide(self, seen: Observation) -> Decision:
        system = matched(seen)
        return Decision(cancel(system, order=_order_by_energy(system))[SYMBOLS])


class RankedSic(Detector):
    """SIC that takes, at each step of each symbol, the undecided user with the largest output."""

    name: ClassVar[str] = "ranked-sic"
    slices_matched_filters: ClassVar[bool] = True

    def _decide(self, seen: Observation) -> Decision:
        return Decision(cancel(matched(seen))[SYMBOLS])


class MultiBranchSic(Detector):
    """SIC in several rotations of its order; the list of least metric wins."""

    name: ClassVar[str] = "mb-sic"
    slices_matched_filters: ClassVar[bool] = True
    branches: int = Field(4, ge=1, le=1024, description="orders tried; more than K adds nothing")

    def _decide(self, seen: Observation) -> Decision:
        system = matched(seen)
        order = _order_by_energy(system)
        best = self._branch(system, order)
        for shift in range(1, min(self.branches, system.users)):
            keep_better_columns(best, self._branch(system, np.roll(order, shift)))
        return Decision(best[SYMBOLS])

    def _branch(self, system: Matched, order: Ints) -> Lists:
        return cancel(system, order=order)


class MultiFeedbackSic(MultiBranchSic, GreyDetector):
    """Multi-branch SIC that tries every point for each grey user and keeps the one that ends best."""

    name: ClassVar[str] = "mb-mf-sic"

    def _branch(self, system: Matched, order: Ints) -> Lists:
        lists, axes = cancel(system, order=order), system.constellation.axes
        for step in range(system.users):
            doubt = self.doubt(lists[SOFT, axes * step : axes * step + axes], system.constellation)
            split(system, lists, doubt, offset=step)
        return lists


class MmseSic(Detector):
    """SIC behind MMSE filters for the users that remain, best SINR first (V-BLAST)."""

    name: ClassVar[str] = "mmse-sic"

    def _decide(self, seen: Observation) -> Decision:
        remaining, order = list(range(len(seen.correlations))), []
        weights = np.zeros_like(seen.correlations)
        while remaining:
            correlations = seen.correlations[np.ix_(remaining, remaining)]
            inverse = regularised_inverse(correlations, seen.noise_var)
            # Least error variance is best SINR; float32 lets variances that are equal but for rounding tie.
            variances = inverse.diagonal().real
            best = int(np.argmin((variances / (variances.max() or 1)).astype(np.float32)))
            weights[remaining, remaining[best]] = inverse[:, best]
            order.append(remaining.pop(best))
        system = filtered(seen, seen.signatures @ weights, weights.conj().T @ seen.correlations)
        return Decision(cancel(system, order=np.array(order)[:, None])[SYMBOLS])
