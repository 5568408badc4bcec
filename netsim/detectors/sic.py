"""Conventional successive interference cancellation, and its multi-branch and MMSE variants.

They all decide one user at a time, by the steps in cancellation.py: b_k = Q(r_k / G_kk), and then r ← r − G[:, k] b_k.
They differ in the order of the users, in how many lists they try, and in their filters.
"""

from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.detectors.base import Decision, Detector, Observation, matched_filters
from netsim.detectors.branching import keep_best_branches, keep_better_lists
from netsim.detectors.cancellation import SOFT, SYMBOLS, Lists, cancel
from netsim.detectors.front_end import FilteredSystem, apply_filters
from netsim.detectors.linear import regularised_inverse
from netsim.detectors.slicing import GreyDetector
from netsim.phy.planes import Floats, Ints


def _order_by_energy(system: FilteredSystem) -> Ints:
    """The users by falling G_kk, as a column (K, 1)."""
    energies = system.tables.diagonal()[: system.users]  # in float32, so that those that differ only by rounding tie
    return np.argsort(-energies, kind="stable")[:, None]


class Sic(Detector):
    """Slice and cancel one user at a time, in falling order of signature energy."""

    name: ClassVar[str] = "sic"
    slices_matched_filters: ClassVar[bool] = True

    def _decide(self, observation: Observation) -> Decision:
        system = matched_filters(observation)
        lists = cancel(system, order=_order_by_energy(system))
        return Decision(lists[SYMBOLS])


class RankedSic(Detector):
    """SIC that takes, at each step of each symbol, the undecided user with the largest output."""

    name: ClassVar[str] = "ranked-sic"
    slices_matched_filters: ClassVar[bool] = True

    def _decide(self, observation: Observation) -> Decision:
        lists = cancel(matched_filters(observation))
        return Decision(lists[SYMBOLS])


class MultiBranchSic(Detector):
    """SIC in several rotations of its order; the list of least metric wins.

    The order by energy is shifted cyclically to the right by 0, 1, …, `branches` − 1 places.
    """

    name: ClassVar[str] = "mb-sic"
    slices_matched_filters: ClassVar[bool] = True
    branches: int = Field(4, ge=1, le=1024, description="orders tried; more than K adds nothing")

    def _decide(self, observation: Observation) -> Decision:
        system = matched_filters(observation)
        order = _order_by_energy(system)
        best = self._lists_for_order(system, order)
        for shift in range(1, min(self.branches, system.users)):
            rival = self._lists_for_order(system, np.roll(order, shift))
            keep_better_lists(best, rival)
        return Decision(best[SYMBOLS])

    def _lists_for_order(self, system: FilteredSystem, order: Ints) -> Lists:
        return cancel(system, order=order)


class MultiFeedbackSic(MultiBranchSic, GreyDetector):
    """Multi-branch SIC that tries every point for each grey user and keeps the one that ends best.

    Each point is judged by the metric of the list that plain SIC makes of it. Unlike GL-SIC, this detector goes on
    checking after a grey user, so it can branch at every position of the order.
    """

    name: ClassVar[str] = "mb-mf-sic"

    def _lists_for_order(self, system: FilteredSystem, order: Ints) -> Lists:
        axes = system.constellation.axes
        lists = cancel(system, order=order)
        for position in range(system.users):
            soft = lists[SOFT, axes * position : axes * position + axes]
            squared_distances = self.grey_squared_distances(soft, system.constellation)
            keep_best_branches(system, lists, squared_distances, offset=position)
        return lists


def _index_of_least(variances: Floats) -> int:
    """They are compared in float32, so that those that differ only by rounding tie, and the first of them wins."""
    largest = variances.max()
    if largest != 0:
        variances = variances / largest
    return int(np.argmin(variances.astype(np.float32)))


class MmseSic(Detector):
    """SIC behind MMSE filters for the users that remain, best SINR first (V-BLAST).

    For the set S of the users that remain, let A = (G_SS + σ²I)⁻¹. The user k with the least A_kk has the least error
    variance, and so the best SINR. It comes next, and its filter is H_S A[:, k].
    """

    name: ClassVar[str] = "mmse-sic"

    def _decide(self, observation: Observation) -> Decision:
        correlations = observation.correlations
        remaining = list(range(len(correlations)))
        order = []
        weights = np.zeros_like(correlations)  # the filters are H times these
        while remaining:
            inverse = regularised_inverse(correlations[np.ix_(remaining, remaining)], observation.noise_var)
            best = _index_of_least(inverse.diagonal().real)
            weights[remaining, remaining[best]] = inverse[:, best]
            order.append(remaining.pop(best))

        filters = observation.signatures @ weights
        coupling = weights.conj().T @ correlations
        system = apply_filters(observation.chips, observation.constellation, filters, coupling)
        lists = cancel(system, order=np.array(order)[:, None])
        return Decision(lists[SYMBOLS])
