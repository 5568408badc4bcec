"""Searching for the value of a key at which a metric crosses a target.

A value of the key is *settled* once the metric's interval there excludes the target. The crossing's interval runs from
a settled value on one side of the target to a settled value on the other, so it holds whatever the curve's shape.
The search tries two values round its best guess, closer in each round, and adds replications until both are settled.
"""

import itertools
import math
import statistics
from collections.abc import Generator, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from netsim.study.sweep.progress import Estimate

ResultT = TypeVar("ResultT")
Ask = list[tuple[float, int]]  # values of the key, each with a number of replications
Steps = Generator[Ask, list[Estimate], ResultT]

_SCAN_STEPS = 8  # across the range, when its two ends lie on one side of the target
_DESCENTS = 4  # halvings round the value that came nearest to the target in that scan
_OFF_CENTRE = 0.4  # of the reach; a guess that has moved this far is worth two new trial values
_SHARE_OF_THE_VALUE = 0.1
_ROUNDING = 1 + 1e-6


class Crossing(NamedTuple):
    value: float
    low: float
    high: float
    stopped: str  # precision, max_frames or no crossing
    note: str = ""


class _Trial(NamedTuple):
    replications: int
    estimate: Estimate


class _Bracket(NamedTuple):
    """Two values of the key with the target between their metrics, and no settled value between them."""

    left: float
    right: float

    @property
    def width(self) -> float:
        return self.right - self.left


@dataclass
class Finder:
    ends: tuple[float, float]
    target: float
    logarithmic: bool  # guess on a logarithmic scale of the metric
    whole: bool  # the key takes whole numbers only
    precision: float
    least: int  # replications
    most: int
    is_relative_too: bool = False  # the precision is only a default, and must not be coarse beside the value found
    result: Crossing = field(init=False)
    rests_on: list[float] = field(init=False)  # the values of the key that decide the result
    _trials: dict[float, _Trial] = field(default_factory=dict)
    _replications: int = 0

    def search(self) -> Steps[None]:
        self._replications = self.least
        while True:
            if not (yield from self._find_a_bracket()):
                self.result = Crossing(math.nan, math.nan, math.nan, "no crossing", self._what_was_tried())
                self.rests_on = [self._nearest_to_the_target()]
                return
            if (yield from self._narrow()):
                return

    # What the trials show

    def _estimate(self, x: float) -> Estimate:
        return self._trials[x].estimate

    def _is_above(self, x: float) -> bool:
        return self._estimate(x).value > self.target

    def _is_settled(self, x: float) -> bool:
        return self._estimate(x).low > self.target or self._estimate(x).high < self.target

    def _is_up_to_date(self, x: float) -> bool:
        return x in self._trials and self._trials[x].replications >= self._replications

    def _brackets(self) -> list[_Bracket]:
        """From left to right. An end of the range that is not settled serves only where nothing else does."""
        settled = [x for x in sorted(self._trials) if self._is_settled(x)]
        for posts in (settled, sorted({*settled, *self.ends})):
            pairs = itertools.pairwise(posts)
            if found := [_Bracket(a, b) for a, b in pairs if self._is_above(a) != self._is_above(b)]:
                return found
        return []

    def _across(self, bracket: _Bracket) -> list[float]:
        """Its ends, and the values between them that were tried with the present number of replications."""
        inside = [x for x in sorted(self._trials) if bracket.left < x < bracket.right and self._is_up_to_date(x)]
        return [bracket.left, *inside, bracket.right]

    def _interpolate(self, a: float, at_a: float, b: float, at_b: float) -> float:
        """Where the line between two values of the metric meets the target."""
        target = self.target
        if self.logarithmic and min(at_a, at_b) > 0:
            at_a, at_b, target = math.log(at_a), math.log(at_b), math.log(target)
        return a + (b - a) * (at_a - target) / (at_a - at_b)

    def _guess(self, bracket: _Bracket) -> float:
        guesses = []
        for a, b in itertools.pairwise(self._across(bracket)):
            if self._is_above(a) != self._is_above(b):
                at_a = self._estimate(a).value
                at_b = self._estimate(b).value
                has_no_slope = self.logarithmic and min(at_a, at_b) == 0
                guesses.append((a + b) / 2 if has_no_slope else self._interpolate(a, at_a, b, at_b))
        return statistics.median(guesses)

    def _interval_end(self, x: float, inward: int) -> float:
        """No curve can bend between two neighbouring whole numbers, so only there the end may lie between values."""
        if not self._is_settled(x):
            return math.nan
        if not self.whole or not self._is_up_to_date(x + inward):
            return x
        here = self._estimate(x)
        there = self._estimate(x + inward)
        bounds = (here.low, there.low) if self._is_above(x) else (here.high, there.high)
        end = self._interpolate(x, bounds[0], x + inward, bounds[1])
        return x if math.isnan(end) else end

    def _interval(self, bracket: _Bracket) -> tuple[float, float]:
        return self._interval_end(bracket.left, 1), self._interval_end(bracket.right, -1)

    def _wanted(self, guess: float) -> float:
        """Half the interval's width."""
        if not self.is_relative_too:
            return self.precision
        finest = 0.25 if self.whole else self.precision / 100
        return min(self.precision, max(_SHARE_OF_THE_VALUE * abs(guess), finest))

    # Trying values

    def _on_the_grid(self, x: float) -> float:
        return round(x) if self.whole else float(f"{x:.12g}")

    def _try(self, values: Iterable[float], replications: int) -> Steps[None]:
        known = {x for x, trial in self._trials.items() if trial.replications >= replications}
        wanted = [x for x in dict.fromkeys(values) if x not in known]
        if wanted:
            estimates = yield [(x, replications) for x in wanted]
            for x, estimate in zip(wanted, estimates, strict=True):
                self._trials[x] = _Trial(replications, estimate)

    def _settle(self, values: list[float]) -> Steps[None]:
        """Adds replications at those values until each is settled, or a bracket shows, or the cap is reached."""
        while not self._brackets():
            open_ones = [x for x in values if not self._is_settled(x) and self._trials[x].replications < self.most]
            if not open_ones:
                return
            so_far = min(self._trials[x].replications for x in open_ones)
            yield from self._try(open_ones, min(4 * so_far, self.most))

    # Looking for a bracket

    def _find_a_bracket(self) -> Steps[bool]:
        yield from self._try(self.ends, self.least)
        yield from self._settle(list(self.ends))
        if not self._brackets():  # a valley or a hill may lie between the ends
            yield from self._try(self._scan(), self.least)
        for _ in range(_DESCENTS):
            if not self._brackets():
                yield from self._try(self._halfway_to_its_neighbours(self._nearest_to_the_target()), self.least)
        looked_at = set()
        while not self._brackets() and (nearest := self._nearest_to_the_target()) not in looked_at:
            looked_at.add(nearest)  # with more frames, another value may turn out to be the nearest
            yield from self._try([nearest], min(4 * self.least, self.most))
            yield from self._settle([nearest])
        return bool(self._brackets())

    def _scan(self) -> list[float]:
        low, high = self.ends
        values = list(np.linspace(low, high, _SCAN_STEPS + 1))
        if 0 < 10 * low <= high:  # even steps would pass over all that happens near the lower end
            values += list(np.geomspace(low, high, _SCAN_STEPS + 1))
        return sorted(self._on_the_grid(float(x)) for x in values)

    def _nearest_to_the_target(self) -> float:
        """The value with the lowest metric if the ends lie above the target, and else the one with the highest."""
        furthest = min if self._is_above(self.ends[0]) else max
        return furthest(sorted(self._trials), key=lambda x: self._estimate(x).value)

    def _halfway_to_its_neighbours(self, x: float) -> list[float]:
        tried = sorted(self._trials)
        place = tried.index(x)
        return [self._on_the_grid((x + neighbour) / 2) for neighbour in tried[max(place - 1, 0) : place + 2]]

    def _what_was_tried(self) -> str:
        nearest = self._nearest_to_the_target()
        side = "above" if self._is_above(self.ends[0]) else "below"
        estimate = self._estimate(nearest)
        other_side = "below" if side == "above" else "above"
        doubt = "" if self._is_settled(nearest) else ", which more frames might put on either side"
        return (
            f"none of the {len(self._trials)} values that were tried, from {self.ends[0]:g} to {self.ends[1]:g}, was "
            f"shown to be {other_side} it. The nearest was {estimate.value:.3g} ({estimate.low:.3g} to "
            f"{estimate.high:.3g}) at {nearest:g}{doubt}"
        )

    # Narrowing a bracket

    def _narrow(self) -> Steps[bool]:
        """True once there is a result, and False if more replications have overturned the bracket."""
        reach = math.inf  # of the two trial values from their centre
        centre = math.nan
        may_move = False  # once for each number of replications; more would only chase the noise
        while brackets := self._brackets():
            bracket = brackets[0]
            guess = self._guess(bracket)
            wanted = self._wanted(guess)
            if self._is_narrow(bracket, wanted):
                if not all(map(self._is_up_to_date, bracket)):  # a verdict from few frames has to hold up
                    yield from self._try(bracket, self._replications)
                    continue
                if not any(self._estimate(x).drifts for x in bracket):
                    self._conclude(bracket, "precision")
                    return True
            if reach > wanted and bracket.width <= 2 * reach * _ROUNDING:
                reach = bracket.width / 4 if bracket.width / 4 > 4 * wanted else wanted
                centre = guess
                may_move = True
            elif not bracket.left < centre < bracket.right or (may_move and abs(guess - centre) > _OFF_CENTRE * reach):
                centre = guess
                may_move = False
            values = self._around(centre, reach, bracket)
            if not all(map(self._is_up_to_date, values)):
                yield from self._try(values, self._replications)
            elif self._replications < self.most:
                self._replications = min(math.ceil(self._replications * self._growth(values)), self.most)
                may_move = True
                yield from self._try(values, self._replications)
            else:
                return (yield from self._conclude_at_the_cap())
        return False

    def _is_narrow(self, bracket: _Bracket, wanted: float) -> bool:
        low, high = self._interval(bracket)
        return high - low <= 2 * wanted

    def _around(self, centre: float, reach: float, bracket: _Bracket) -> list[float]:
        reach /= _ROUNDING  # so that rounding cannot leave the two too far apart
        first = max(min(centre - reach, bracket.right - 2 * reach), bracket.left)
        last = min(first + 2 * reach, bracket.right)
        if not self.whole:
            return [self._on_the_grid(first), self._on_the_grid(last)]
        if reach >= 1.5:
            return [math.ceil(first), math.floor(last)]
        return list(range(math.floor(first), math.ceil(last) + 1))

    def _growth(self, values: list[float]) -> float:
        """The factor on the replications that should part the intervals of the outer two values, within limits."""
        first = self._estimate(values[0])
        last = self._estimate(values[-1])
        gap = abs(first.value - last.value)
        margins = (first.high - first.low + last.high - last.low) / 2
        if first.drifts or last.drifts or not gap or math.isnan(margins):
            return 4
        return min(max(1.2 * (margins / gap) ** 2, 1.3), 4)

    def _conclude_at_the_cap(self) -> Steps[bool]:
        """The bracket may still be far wider than the frames allow, so the gaps at its ends are halved a few times."""
        for _ in range(_DESCENTS):
            if not (brackets := self._brackets()):
                return False
            across = self._across(brackets[0])
            gaps = {_Bracket(*across[:2]), _Bracket(*across[-2:])}
            wide = sorted(gap for gap in gaps if gap.width > max(brackets[0].width / 4, self.precision))
            yield from self._try([self._on_the_grid((gap.left + gap.right) / 2) for gap in wide], self.most)
        if not (brackets := self._brackets()):
            return False
        self._conclude(brackets[0], "max_frames")
        return True

    def _conclude(self, bracket: _Bracket, stopped: str) -> None:
        others = [f"between {each.left:g} and {each.right:g}" for each in self._brackets() if each != bracket]
        self.result = Crossing(self._guess(bracket), *self._interval(bracket), stopped, " and ".join(others))
        self.rests_on = list(bracket)
