"""Relay selectors, which say who is to forward whose packet.

A *set* of relays is a mask (L,), and score.py defines its score. An *assignment* is a mask (L, K), which is true where
a relay is to forward a user's packet. Most selectors choose one set for all users.
"""

import functools
import itertools
from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.parts import Part
from netsim.phy.planes import Floats, Mask
from netsim.phy.signatures import energies
from netsim.relaying.score import Situation

MAX_EXHAUSTIVE_RELAYS = 16

# Values within this ratio of each other are a tie, which the lowest index takes. So rounding never decides a choice.
_TIE_RATIO = 1 + 1e-9


def _index_of_best(scores: Floats) -> int:
    """The index of the highest score, or of the first one that ties with it."""
    values = scores.tolist()  # there are only a handful, for which Python is faster than NumPy
    least_that_ties = max(values) / _TIE_RATIO
    return next(index for index, value in enumerate(values) if value >= least_that_ties)


@functools.cache
def _sets_of_one(relays: int) -> Mask:
    return np.eye(relays, dtype=np.bool_)


def _with_each_toggled(current: Mask, relays: Mask) -> Mask:
    """One set for each of `relays`, (S, L): the `current` set with that relay dropped if it is in, or else added."""
    return current ^ _sets_of_one(len(current)).compress(relays, axis=0)


def _best_weighed(situation: Situation) -> Mask:
    """The best of all the sets that have been weighed, in any stage."""
    sets = np.concatenate([stage.sets for stage in situation.stages])
    scores = np.concatenate([stage.scores for stage in situation.stages])
    return sets[_index_of_best(scores)]


def weigh_assignment(situation: Situation, assignment: Mask) -> Mask:
    """Weigh an assignment (L, K), and return it. The log shows it as the set of the relays that forward any user."""
    relays_in_use = np.asarray(assignment.any(axis=1))
    situation.weigh(relays_in_use[None], usable=assignment)
    return assignment


class Selector(Part):
    """A rule that chooses relays. A subclass defines `_choose_set`, or `select` if it chooses for each user."""

    @property
    def waits_for_phase_1(self) -> bool:
        """Whether it chooses only after the sources have sent, when `Situation.decoded` is known."""
        return False

    def check(self, relays: int) -> None:
        """Raise ValueError if this selector cannot choose among that many relays."""

    def select(self, situation: Situation) -> Mask:
        """Choose an assignment (L, K) within `situation.usable`, which has at least one true entry.

        A selector has to weigh what it returns, even if it needs no score, because the log shows the chosen set's.
        """
        return self._choose_set(situation)[:, None] & situation.usable

    def _choose_set(self, situation: Situation) -> Mask:
        """Choose and weigh a set (L,) of the candidates. Each of them then forwards all users that it is usable for."""
        raise NotImplementedError


class AllRelays(Selector):
    """Every relay that is up."""

    name: ClassVar[str] = "all"

    def _choose_set(self, situation: Situation) -> Mask:
        candidates = situation.candidates
        situation.weigh(candidates[None])
        return candidates


class Greedy(Selector):
    """From all relays, try dropping each, and take the best drop while the score rises (the paper's).

    It departs from the paper in two places. The paper's Table IV stops before a set of one relay, and its text does
    not; this follows the text. And the paper's cross-layer section ends on the set whose score fell; this keeps the
    set before it.
    """

    name: ClassVar[str] = "greedy"

    def _choose_set(self, situation: Situation) -> Mask:
        current = situation.candidates
        current_score = situation.weigh(current[None])[0]
        most_drops = np.count_nonzero(current) - 1  # the last relay always stays
        for _ in range(most_drops):
            smaller_sets = _with_each_toggled(current, self._droppable(situation, current))
            scores = situation.weigh(smaller_sets)
            best = _index_of_best(scores)
            if scores[best] <= current_score * _TIE_RATIO:
                break
            current = smaller_sets[best]
            current_score = scores[best]
        return current

    def _droppable(self, situation: Situation, current: Mask) -> Mask:
        """The relays (L,) of the current set that the next stage tries to do without."""
        return current


class StandardGreedy(Greedy):
    """From all relays, drop the one with the weakest signatures to the destination while the score rises.

    A relay's strength is the energy of its signatures, summed over the users that it is usable for. The paper ranks
    relays by the power of their taps, but under unit-norm taps that is a tie. The search stops as `Greedy` does.
    """

    name: ClassVar[str] = "standard-greedy"

    def _droppable(self, situation: Situation, current: Mask) -> Mask:
        usable_energies = np.where(situation.usable, energies(situation.from_relays), 0.0)
        strengths = np.where(current, usable_energies.sum(axis=1), np.inf)
        ties_for_weakest = strengths <= strengths.min() * _TIE_RATIO
        weakest = ties_for_weakest.argmax()  # the first of them
        return np.arange(len(current)) == weakest


class Exhaustive(Selector):
    """The best of all non-empty sets; a stage is one size of set, from all relays down."""

    name: ClassVar[str] = "exhaustive"

    def check(self, relays: int) -> None:
        if relays > MAX_EXHAUSTIVE_RELAYS:
            raise ValueError(
                f"exhaustive would weigh 2^{relays} − 1 sets in every frame; "
                f"use at most {MAX_EXHAUSTIVE_RELAYS} relays, or forward-greedy"
            )

    def _choose_set(self, situation: Situation) -> Mask:
        relays = len(situation.usable)
        candidates = np.flatnonzero(situation.candidates).tolist()
        for size in range(len(candidates), 0, -1):
            members = np.array(list(itertools.combinations(candidates, size)))  # (S, size), the relays' numbers
            sets = np.zeros((len(members), relays), np.bool_)
            rows = np.arange(len(members))[:, None]
            sets[rows, members] = True
            situation.weigh(sets)
        return _best_weighed(situation)


class ForwardGreedy(Selector):
    """From no relay, add the best one until all are in; take the best set seen."""

    name: ClassVar[str] = "forward-greedy"

    def _choose_set(self, situation: Situation) -> Mask:
        candidates = situation.candidates
        current = np.zeros_like(candidates)
        for _ in range(np.count_nonzero(candidates)):
            larger_sets = _with_each_toggled(current, candidates & ~current)
            scores = situation.weigh(larger_sets)
            current = larger_sets[_index_of_best(scores)]
        return _best_weighed(situation)


class BestSingle(Selector):
    """The one relay with the best score."""

    name: ClassVar[str] = "best-single"

    def _choose_set(self, situation: Situation) -> Mask:
        candidates = situation.candidates
        each_alone = _sets_of_one(len(candidates)).compress(candidates, axis=0)
        situation.weigh(each_alone)
        return _best_weighed(situation)


class RandomRelays(Selector):
    """Relays drawn without a look at the channel."""

    name: ClassVar[str] = "random"
    count: int | None = Field(None, ge=1, description="how many; unless given, every non-empty set is equally likely")

    def _choose_set(self, situation: Situation) -> Mask:
        candidates = situation.candidates
        generator = situation.generator()
        chosen = np.zeros_like(candidates)
        while not chosen.any():
            # Every relay gets a number, so that one that is down does not shift the draws of the others.
            draws = np.where(candidates, generator.random(len(candidates)), np.inf)
            if self.count is None:
                is_drawn = draws < 0.5
            else:
                ranks = draws.argsort().argsort()
                is_drawn = ranks < self.count
            chosen = candidates & is_drawn
        situation.weigh(chosen[None])
        return chosen


class DecodeAware(Selector):
    """After phase 1, per user: the strongest relay that got the packet right, or all relays if none did.

    A relay's strength is the energy of this user's signature from it to the destination.
    """

    name: ClassVar[str] = "decode-aware"

    @property
    def waits_for_phase_1(self) -> bool:
        return True

    def select(self, situation: Situation) -> Mask:
        assert situation.decoded is not None
        is_right = situation.decoded & situation.usable  # (L, K)
        strengths = np.where(is_right, energies(situation.from_relays), -1.0)  # −1 is below any energy
        ties_for_strongest = strengths * _TIE_RATIO >= strengths.max(axis=0)
        strongest = ties_for_strongest.argmax(axis=0)  # (K,), the first of them
        strongest_alone = np.arange(len(is_right))[:, None] == strongest
        assignment = np.where(is_right.any(axis=0), strongest_alone, situation.usable)
        return weigh_assignment(situation, assignment)
