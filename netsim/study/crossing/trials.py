"""The values of a key that a search has tried, and what they show about where a metric crosses a target.

Throughout, x is a value of the key. It is *settled* once the metric's interval at x excludes the target. Nothing here
runs a trial or chooses one; finder.py does that.
"""

import itertools
import math
import statistics
from typing import NamedTuple

from netsim.study.sweep.point_result import Estimate


class Bracket(NamedTuple):
    """Two values of the key with the target between their metrics, and no settled value between them."""

    left: float
    right: float

    @property
    def width(self) -> float:
        return self.right - self.left


class _Trial(NamedTuple):
    replications: int
    estimate: Estimate


class Trials:
    """The latest estimate of the metric at each value of the key that has been tried."""

    def __init__(
        self, ends: tuple[float, float], target: float, *, is_logarithmic: bool, takes_whole_numbers: bool
    ) -> None:
        """The arguments are those of the search, and `finder.Finder` explains them."""
        self._ends = ends
        self._target = target
        self._is_logarithmic = is_logarithmic
        self._takes_whole_numbers = takes_whole_numbers
        self._by_value: dict[float, _Trial] = {}

    def record(self, x: float, replications: int, estimate: Estimate) -> None:
        self._by_value[x] = _Trial(replications, estimate)

    # Single values

    def values(self) -> list[float]:
        """The values that were tried, in rising order."""
        return sorted(self._by_value)

    def estimate(self, x: float) -> Estimate:
        return self._by_value[x].estimate

    def replications(self, x: float) -> int:
        """How many replications the estimate at x rests on; 0 if x has not been tried."""
        if x not in self._by_value:
            return 0
        return self._by_value[x].replications

    def is_above(self, x: float) -> bool:
        return self.estimate(x).value > self._target

    def is_settled(self, x: float) -> bool:
        estimate = self.estimate(x)
        return estimate.low > self._target or estimate.high < self._target

    # Where the metric crosses the target

    def brackets(self) -> list[Bracket]:
        """All brackets, from left to right. An unsettled end of the range serves only if nothing else does."""
        settled = [x for x in self.values() if self.is_settled(x)]
        brackets = self._neighbours_on_opposite_sides(settled)
        if brackets:
            return brackets
        return self._neighbours_on_opposite_sides(sorted({*settled, *self._ends}))

    def _neighbours_on_opposite_sides(self, values: list[float]) -> list[Bracket]:
        neighbours = itertools.pairwise(values)
        return [Bracket(left, right) for left, right in neighbours if self.is_above(left) != self.is_above(right)]

    def values_across(self, bracket: Bracket, replications: int) -> list[float]:
        """The bracket's ends, and the values between them that were tried with at least this many replications."""
        inside = [x for x in self.values() if bracket.left < x < bracket.right and self.replications(x) >= replications]
        return [bracket.left, *inside, bracket.right]

    def best_guess(self, bracket: Bracket, replications: int) -> float:
        """Where in the bracket the metric crosses the target, from the values that have this many replications.

        Noise can make the estimates cross it several times. The guess is the median of those places.
        """
        guesses = []
        for left, right in self._neighbours_on_opposite_sides(self.values_across(bracket, replications)):
            at_left = self.estimate(left).value
            at_right = self.estimate(right).value
            if self._is_logarithmic and min(at_left, at_right) == 0:  # a rate of 0 gives no slope on this scale
                guesses.append((left + right) / 2)
            else:
                guesses.append(self._interpolate(left, at_left, right, at_right))
        return statistics.median(guesses)

    def _interpolate(self, x1: float, y1: float, x2: float, y2: float) -> float:
        """The x at which the line through (x1, y1) and (x2, y2) meets the target t.

            x = x1 + (x2 − x1) · (y1 − t) / (y1 − y2)

        On a logarithmic scale, y1, y2 and t are replaced by their logarithms, provided that y1 and y2 are above 0.
        """
        target = self._target
        if self._is_logarithmic and min(y1, y2) > 0:
            y1 = math.log(y1)
            y2 = math.log(y2)
            target = math.log(target)
        return x1 + (x2 - x1) * (y1 - target) / (y1 - y2)

    def interval(self, bracket: Bracket, replications: int) -> tuple[float, float]:
        """The 95% interval of the crossing in this bracket. An end that is not settled is NaN."""
        low = self._interval_end(bracket.left, bracket.left + 1, replications)
        high = self._interval_end(bracket.right, bracket.right - 1, replications)
        return low, high

    def _interval_end(self, x: float, next_inward: float, replications: int) -> float:
        """The end of the interval that belongs to the bracket's end x, which is usually x itself.

        No curve can bend between two neighbouring whole numbers. So if the key takes only those, the end moves toward
        the next one, as far as the metric's bound on the target's side stays clear of the target.
        """
        if not self.is_settled(x):
            return math.nan
        if not self._takes_whole_numbers or self.replications(next_inward) < replications:
            return x
        at_x = self.estimate(x)
        at_next = self.estimate(next_inward)
        if self.is_above(x):
            end = self._interpolate(x, at_x.low, next_inward, at_next.low)
        else:
            end = self._interpolate(x, at_x.high, next_inward, at_next.high)
        if math.isnan(end):
            return x
        return end

    # While there is no bracket

    def nearest_to_the_target(self) -> float:
        """The value with the lowest metric if the range starts above the target, and else the one with the highest."""
        lower_end, _ = self._ends
        if self.is_above(lower_end):
            return min(self.values(), key=lambda x: self.estimate(x).value)
        return max(self.values(), key=lambda x: self.estimate(x).value)

    def what_was_tried(self) -> str:
        """An account of a search that found no crossing, for the warning that says so."""
        lower_end, upper_end = self._ends
        nearest = self.nearest_to_the_target()
        estimate = self.estimate(nearest)
        side_not_seen = "below" if self.is_above(lower_end) else "above"
        doubt = "" if self.is_settled(nearest) else ", which more frames might put on either side"
        return (
            f"none of the {len(self._by_value)} values that were tried, from {lower_end:g} to {upper_end:g}, was "
            f"shown to be {side_not_seen} it. The nearest was {estimate.value:.3g} ({estimate.low:.3g} to "
            f"{estimate.high:.3g}) at {nearest:g}{doubt}"
        )
