"""Relay selectors. Each returns who is to forward whom, as a relay × user mask."""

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
_ROUNDING = 1 + 1e-9  # values this close are a tie, which the lowest index takes


def _best(values: Floats) -> int:
    listed = values.tolist()  # a handful, for which NumPy is the slower
    floor = max(listed) / _ROUNDING
    return next(index for index, value in enumerate(listed) if value >= floor)


@functools.cache
def _singles(relays: int) -> Mask:
    return np.eye(relays, dtype=np.bool_)


def _with_each_toggled(current: Mask, relays: Mask) -> Mask:
    return current ^ _singles(len(current)).compress(relays, axis=0)


class Selector(Part):
    @property
    def waits_for_phase_1(self) -> bool:
        return False

    def check(self, relays: int) -> None:
        """Raise ValueError if this selector cannot choose among that many relays."""

    def select(self, situation: Situation) -> Mask:
        """(L, K), within `situation.usable`, which is not empty. What it returns, it has weighed."""
        return self._choose_set(situation)[:, None] & situation.usable

    def _choose_set(self, situation: Situation) -> Mask:
        raise NotImplementedError


class AllRelays(Selector):
    """Every relay that is up."""

    name: ClassVar[str] = "all"

    def _choose_set(self, situation: Situation) -> Mask:
        situation.weigh(situation.candidates[None])
        return situation.candidates


class Greedy(Selector):
    """From all relays, try dropping each, and take the best drop while the score rises (the paper's)."""

    name: ClassVar[str] = "greedy"

    def _choose_set(self, situation: Situation) -> Mask:
        current = situation.candidates
        score = situation.weigh(current[None])[0]
        for _ in range(np.count_nonzero(current) - 1):
            smaller = _with_each_toggled(current, self._droppable(situation, current))
            scores = situation.weigh(smaller)
            best = _best(scores)
            if scores[best] <= score * _ROUNDING:
                break
            current, score = smaller[best], scores[best]
        return current

    def _droppable(self, situation: Situation, current: Mask) -> Mask:
        return current


class StandardGreedy(Greedy):
    """From all relays, drop the one with the weakest signatures to the destination while the score rises."""

    name: ClassVar[str] = "standard-greedy"

    def _droppable(self, situation: Situation, current: Mask) -> Mask:
        strength = np.where(current, (energies(situation.from_relays) * situation.usable).sum(axis=1), np.inf)
        return np.arange(len(current)) == (strength <= strength.min() * _ROUNDING).argmax()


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
        relays = np.flatnonzero(situation.candidates).tolist()
        for size in range(len(relays), 0, -1):
            members = np.array(list(itertools.combinations(relays, size)))
            sets = np.zeros((len(members), len(situation.usable)), np.bool_)
            sets[np.arange(len(members))[:, None], members] = True
            situation.weigh(sets)
        return _best_weighed(situation)


def _best_weighed(situation: Situation) -> Mask:
    sets = np.concatenate([stage.sets for stage in situation.stages])
    return sets[_best(np.concatenate([stage.scores for stage in situation.stages]))]


class ForwardGreedy(Selector):
    """From no relay, add the best one until all are in; take the best set seen."""

    name: ClassVar[str] = "forward-greedy"

    def _choose_set(self, situation: Situation) -> Mask:
        candidates = situation.candidates
        current = np.zeros_like(candidates)
        for _ in range(np.count_nonzero(candidates)):
            larger = _with_each_toggled(current, candidates & ~current)
            current = larger[_best(situation.weigh(larger))]
        return _best_weighed(situation)


class BestSingle(Selector):
    """The one relay with the best score."""

    name: ClassVar[str] = "best-single"

    def _choose_set(self, situation: Situation) -> Mask:
        situation.weigh(_with_each_toggled(np.zeros_like(situation.candidates), situation.candidates))
        return _best_weighed(situation)


class RandomRelays(Selector):
    """Relays drawn without a look at the channel."""

    name: ClassVar[str] = "random"
    count: int | None = Field(None, ge=1, description="how many; unless given, every non-empty set is equally likely")

    def _choose_set(self, situation: Situation) -> Mask:
        candidates, generator = situation.candidates, situation.generator()
        chosen = np.zeros_like(candidates)
        while not chosen.any():
            lots = np.where(candidates, generator.random(len(candidates)), np.inf)
            chosen = candidates & (lots < 0.5 if self.count is None else lots.argsort().argsort() < self.count)
        situation.weigh(chosen[None])
        return chosen


def weigh_assignment(situation: Situation, assignment: Mask) -> Mask:
    """Put a per-user choice in the log, as the set of relays that have any user."""
    situation.weigh(np.asarray(assignment.any(axis=1))[None], assignment)
    return assignment


class DecodeAware(Selector):
    """After phase 1, per user: the strongest relay that got the packet right, or all relays if none did."""

    name: ClassVar[str] = "decode-aware"

    @property
    def waits_for_phase_1(self) -> bool:
        return True

    def select(self, situation: Situation) -> Mask:
        assert situation.decoded is not None
        right = situation.decoded & situation.usable
        strength = np.where(right, energies(situation.from_relays), -1.0)
        strongest = (strength * _ROUNDING >= strength.max(axis=0)).argmax(axis=0)
        alone = np.arange(len(right))[:, None] == strongest
        return weigh_assignment(situation, np.where(right.any(axis=0), alone, situation.usable))
