"""Searching for the value of a key at which a metric crosses a target.

The search halves the range, and keeps a half's verdict once its interval excludes the target. The two points that are
left bracket the crossing, and get more replications until it is known well enough. The crossing's interval ends where
the curves of the metric's own interval cross the target.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import NamedTuple

from netsim.study.sweep.progress import Estimate

Ask = list[tuple[float, int]]  # values of the key, each with a number of replications
Search = Generator[Ask, list[Estimate], None]
_COARSEST = 16  # a bracket is at most this share of the range: between its ends the curve is taken as straight
_WIDTHS = 6  # and at most this many half-widths of the interval; at half of that its slope would get noisy


class Crossing(NamedTuple):
    value: float
    low: float
    high: float
    stopped: str  # precision, max_frames or no crossing
    note: str = ""


@dataclass
class Finder:
    ends: tuple[float, float]
    target: float
    logarithmic: bool
    whole: bool  # the key takes whole numbers only
    precision: float
    least: int  # replications
    most: int
    result: Crossing = field(init=False)
    _seen: dict[float, tuple[int, Estimate]] = field(default_factory=dict)

    def _is_above(self, x: float) -> bool:
        return self._seen[x][1].value > self.target

    def _is_settled(self, x: float) -> bool:
        return x in self._seen and (self._seen[x][1].low > self.target or self._seen[x][1].high < self.target)

    def _measure(self, xs: list[float], count: int) -> Search:
        if wanted := [x for x in dict.fromkeys(xs) if self._seen.get(x, (0,))[0] < count]:
            answers = yield [(x, count) for x in wanted]
            self._seen |= {x: (count, answer) for x, answer in zip(wanted, answers, strict=True)}

    def _between(self, a: float, b: float, which: int) -> float:
        """Where the line through those points' values (0), lower ends (1) or upper ends (2) meets the target."""
        values = [self._seen[a][1][which], self._seen[b][1][which], self.target]
        first, second, target = map(math.log, values) if self.logarithmic and min(values) > 0 else values
        slopes_rightly = (first - second) * (self._seen[a][1].value - self._seen[b][1].value) > 0
        return a + (b - a) * (first - target) / (first - second) if slopes_rightly else math.nan

    def _half_width(self, a: float, b: float) -> float:
        width = abs(self._between(a, b, 2) - self._between(a, b, 1)) / 2
        has_zero = self.logarithmic and not min(self._seen[a][1].value, self._seen[b][1].value) > 0
        return math.inf if math.isnan(width) or has_zero else width

    def _point(self, x: float) -> float:
        return round(x) if self.whole else float(f"{x:.12g}")

    def _bracket(self, count: int) -> Generator[Ask, list[Estimate], tuple[float, float] | None]:
        a, b = self.ends
        yield from self._measure([x for x in self.ends if not self._is_settled(x)], count)
        if self._is_above(a) == self._is_above(b):
            return None
        while True:
            middle, is_coarse = self._point((a + b) / 2), b - a > (self.ends[1] - self.ends[0]) / _COARSEST * 1.001
            if middle in (a, b) or not is_coarse:
                yield from self._measure([a, b], count)
                if self._is_above(a) == self._is_above(b):  # more replications overturned a verdict
                    return (yield from self._bracket(count))
                width = self._half_width(a, b)
                if middle in (a, b) or b - a <= max(
                    _WIDTHS * (width if width < math.inf else self.precision), self.precision
                ):
                    return a, b
            if not self._is_settled(middle):
                yield from self._measure([middle], count)
            a, b = (middle, b) if self._is_above(middle) == self._is_above(a) else (a, middle)

    def _bound(self, a: float, b: float, which: int, count: int) -> Generator[Ask, list[Estimate], float]:
        """Where one end of the metric's interval crosses; NaN if not within the range."""
        falls, step = self._is_above(a), b - a
        while True:
            above = [self._seen[x][1][which] > self.target for x in (a, b)]
            x = self._between(a, b, which)
            if above[0] != above[1] and math.isnan(x):
                return b if (which == 2) == falls else a
            if above[0] != above[1] or max(a - step / 2, self.ends[0]) <= x <= min(b + step / 2, self.ends[1]):
                return x
            if (b if above[0] == falls else a) in self.ends:
                return math.nan
            a, b = (
                (b, min(self._point(b + step), self.ends[1]))
                if above[0] == falls
                else (max(self._point(a - step), self.ends[0]), a)
            )
            yield from self._measure([a, b], count)

    def search(self) -> Search:
        count = self.least
        while True:
            bracket = yield from self._bracket(count)
            if bracket is None and (count == self.most or all(map(self._is_settled, self.ends))):
                seen = " and ".join(f"{self._seen[x][1].value:.3g} at {x:g}" for x in self.ends)
                self.result = Crossing(math.nan, math.nan, math.nan, "no crossing", seen)
                return
            width = math.inf if bracket is None else self._half_width(*bracket)
            if bracket is not None and (width <= self.precision or count == self.most):
                ends = [(yield from self._bound(*bracket, 1, count)), (yield from self._bound(*bracket, 2, count))]
                low, high = ends if self._is_above(bracket[0]) else ends[::-1]
                if (high - low) / 2 <= self.precision or count == self.most:
                    stopped = "precision" if (high - low) / 2 <= self.precision else "max_frames"
                    self.result = Crossing(self._between(*bracket, 0), low, high, stopped)
                    return
            count = min(math.ceil(count * min(max(1.05 * (width / self.precision) ** 2, 1.25), 4)), self.most)
