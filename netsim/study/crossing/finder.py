"""Searching for the value of a key at which a metric crosses a target.

A value x of the key is *settled* once the metric's interval there excludes the target. The crossing's interval runs
from a settled value on one side of the target to a settled value on the other, so it holds whatever the curve's shape.
The search first looks for such a *bracket*. It then tries two values round its best guess, closer in each round, and
adds replications until both are settled.

The search simulates nothing itself. It is a generator, which yields the trials that it wants and is sent their
estimates. That lets several searches share the workers. trials.py works out what the trials show.
"""

import itertools
import math
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from netsim.study.crossing.trials import Bracket, Trials
from netsim.study.sweep.point_result import Estimate

_SCAN_STEPS = 8  # across the range, when its two ends lie on one side of the target
_WIDE_RANGE = 10  # a range whose ends differ by this factor is scanned on a logarithmic scale too
_HALVINGS = 4  # of a gap between two values: round the nearest value of that scan, and at the cap on replications
_NARROWING = 4  # each round's half-spacing is this much smaller than the bracket
_OFF_CENTRE = 0.4  # as a share of the half-spacing: a guess that has moved this far is worth two new trial values
_ROUNDING = 1 + 1e-6  # a factor that outweighs the rounding of trial values
_LEAST_HALF_SPACING_FOR_TWO_VALUES = 1.5  # within a smaller one, all whole numbers are tried

# Replications grow by a factor between these two, and by a little more than what is predicted to be enough.
_LEAST_GROWTH = 1.3
_MOST_GROWTH = 4
_GROWTH_MARGIN = 1.2

# A precision that is only a default is tightened to this share of the value found, though by no more than a factor.
_SHARE_OF_THE_VALUE = 0.1
_MOST_TIGHTENING = 100
FINEST_FOR_WHOLE_NUMBERS = 0.25  # no default precision is finer, for a key that takes only those


class TrialRequest(NamedTuple):
    """A trial that the search wants."""

    value: float  # of the key
    replications: int  # in all, with those of earlier trials at this value


class Crossing(NamedTuple):
    """What a search found."""

    value: float  # the best guess; NaN if there is no crossing
    low: float  # with `high`, the 95% interval
    high: float
    stopped: str  # "precision", "max_frames" or "no crossing"
    deciding_values: list[float]  # the values of the key on whose trials this result rests
    other_brackets: list[Bracket]  # of further crossings, at higher values
    what_was_tried: str = ""  # in words, if there is no crossing


ResultT = TypeVar("ResultT")
# A piece of the search: it yields requests, is sent an estimate for each, and in the end returns its result.
TrialGenerator = Generator[list[TrialRequest], list[Estimate], ResultT]


@dataclass(kw_only=True)
class Finder:
    """The search along one curve."""

    ends: tuple[float, float]  # of the range to search
    target: float
    precision: float  # the wanted half-width of the interval, in the key's unit
    least_replications: int  # of a trial
    most_replications: int
    is_logarithmic: bool  # guesses are interpolated on a logarithmic scale of the metric, as suits an error rate
    takes_whole_numbers: bool  # the key takes no others
    tightens_near_zero: bool = False  # `precision` is only a default, and must not be coarse beside the value found

    def __post_init__(self) -> None:
        self._trials = Trials(
            self.ends, self.target, is_logarithmic=self.is_logarithmic, takes_whole_numbers=self.takes_whole_numbers
        )
        self._replications = self.least_replications  # of a trial in the present round; it only grows

    def search(self) -> TrialGenerator[Crossing]:
        """Find the lowest value at which the metric is seen to cross the target."""
        while True:
            yield from self._look_for_a_bracket()
            if not self._trials.brackets():
                return self._no_crossing()
            crossing = yield from self._narrow_the_first_bracket()
            if crossing is not None:
                return crossing

    # Trying values

    def _try(self, values: Iterable[float], replications: int) -> TrialGenerator[None]:
        """Ask for trials at those of the values that have fewer replications, and record their estimates."""
        needed = [x for x in dict.fromkeys(values) if self._trials.replications(x) < replications]
        if not needed:
            return
        estimates = yield [TrialRequest(x, replications) for x in needed]
        for x, estimate in zip(needed, estimates, strict=True):
            self._trials.record(x, replications, estimate)

    def _are_up_to_date(self, values: Iterable[float]) -> bool:
        return all(self._trials.replications(x) >= self._replications for x in values)

    def _rounded(self, x: float) -> float:
        """A value that the key can take. Twelve digits let two ways of computing one value give the same trial."""
        if self.takes_whole_numbers:
            return round(x)
        return float(f"{x:.12g}")

    # Looking for a bracket

    def _look_for_a_bracket(self) -> TrialGenerator[None]:
        """Try the ends of the range. While no bracket shows, go on to look for a valley or a hill between them."""
        trials = self._trials
        yield from self._try(self.ends, self.least_replications)
        yield from self._settle(self.ends)
        if not trials.brackets():
            yield from self._try(self._values_to_scan(), self.least_replications)
        for _ in range(_HALVINGS):
            if trials.brackets():
                return
            halfway = self._halfway_to_its_neighbours(trials.nearest_to_the_target())
            yield from self._try(halfway, self.least_replications)

        # With more frames at the nearest value, another may turn out to be the nearest.
        looked_at = set()
        while not trials.brackets():
            nearest = trials.nearest_to_the_target()
            if nearest in looked_at:
                return
            looked_at.add(nearest)
            yield from self._try([nearest], min(_MOST_GROWTH * self.least_replications, self.most_replications))
            yield from self._settle([nearest])

    def _settle(self, values: Sequence[float]) -> TrialGenerator[None]:
        """Add replications at these values until each is settled or at the cap, or until a bracket shows."""
        trials = self._trials
        while not trials.brackets():
            unsettled = [x for x in values if not trials.is_settled(x)]
            below_the_cap = [x for x in unsettled if trials.replications(x) < self.most_replications]
            if not below_the_cap:
                return
            fewest = min(trials.replications(x) for x in below_the_cap)
            yield from self._try(below_the_cap, min(_MOST_GROWTH * fewest, self.most_replications))

    def _values_to_scan(self) -> list[float]:
        low, high = self.ends
        values = list(np.linspace(low, high, _SCAN_STEPS + 1))
        if low > 0 and high >= _WIDE_RANGE * low:  # even steps would pass over all that happens near the lower end
            values.extend(np.geomspace(low, high, _SCAN_STEPS + 1))
        return sorted(self._rounded(float(x)) for x in values)

    def _halfway_to_its_neighbours(self, x: float) -> list[float]:
        tried = self._trials.values()
        place = tried.index(x)
        x_and_its_neighbours = tried[max(place - 1, 0) : place + 2]
        return [self._rounded((x + other) / 2) for other in x_and_its_neighbours]

    # Narrowing a bracket

    def _narrow_the_first_bracket(self) -> TrialGenerator[Crossing | None]:
        """Narrow it until there is a result. Return None if more replications have overturned every bracket.

        A round tries two values, at centre ± half_spacing. Before that, it goes through these cases:

        1. The interval is narrow enough. If an end of the bracket has fewer replications than this round's trials, it
           gets them and the round starts again. Otherwise this is the result, unless the metric drifts at an end.
        2. The bracket is no wider than the two values are apart, and they are still too far apart for the precision.
           They move closer together, round the best guess.
        3. Failing that, the centre lies outside the bracket, or may follow a guess that has moved away from it. It
           moves to the best guess, and the spacing stays.
        4. The values have been tried with this round's replications already. The replications grow or, if they are at
           their cap, the search concludes.
        """
        trials = self._trials
        centre = math.nan
        half_spacing = math.inf
        may_move = False  # the centre follows the guess once for each number of replications; more would chase noise
        while brackets := trials.brackets():
            bracket = brackets[0]
            guess = trials.best_guess(bracket, self._replications)
            wanted_half_width = self._wanted_half_width(guess)
            low, high = trials.interval(bracket, self._replications)
            if high - low <= 2 * wanted_half_width:
                if not self._are_up_to_date(bracket):  # a verdict from few frames has to hold up with more
                    yield from self._try(bracket, self._replications)
                    continue
                if not any(trials.estimate(x).drifts for x in bracket):
                    return self._crossing_in(bracket, stopped="precision")

            has_shrunk_to_the_spacing = bracket.width <= 2 * half_spacing * _ROUNDING
            is_off_centre = abs(guess - centre) > _OFF_CENTRE * half_spacing
            if has_shrunk_to_the_spacing and half_spacing > wanted_half_width:
                half_spacing = _next_half_spacing(bracket, wanted_half_width)
                centre = guess
                may_move = True
            elif not bracket.left < centre < bracket.right or (may_move and is_off_centre):
                centre = guess
                may_move = False

            values = self._values_around(centre, half_spacing, bracket)
            if self._are_up_to_date(values):  # these have been tried, so only more replications can tell more
                if self._replications >= self.most_replications:
                    return (yield from self._conclude_at_the_cap())
                self._replications = min(math.ceil(self._replications * self._growth(values)), self.most_replications)
                may_move = True
            yield from self._try(values, self._replications)
        return None

    def _wanted_half_width(self, guess: float) -> float:
        if not self.tightens_near_zero:
            return self.precision
        finest = FINEST_FOR_WHOLE_NUMBERS if self.takes_whole_numbers else self.precision / _MOST_TIGHTENING
        return min(self.precision, max(_SHARE_OF_THE_VALUE * abs(guess), finest))

    def _values_around(self, centre: float, half_spacing: float, bracket: Bracket) -> list[float]:
        """The trial values at centre ± half_spacing, shifted if need be so that they lie in the bracket."""
        half_spacing /= _ROUNDING  # so that rounding cannot leave the two too far apart
        first = max(min(centre - half_spacing, bracket.right - 2 * half_spacing), bracket.left)
        last = min(first + 2 * half_spacing, bracket.right)
        if not self.takes_whole_numbers:
            return [self._rounded(first), self._rounded(last)]
        if half_spacing >= _LEAST_HALF_SPACING_FOR_TWO_VALUES:
            return [math.ceil(first), math.floor(last)]
        return list(range(math.floor(first), math.ceil(last) + 1))

    def _growth(self, values: list[float]) -> float:
        """The factor on the replications that should part the intervals of the outer two values, within limits.

        An interval narrows as 1/√n with the replications n. So two estimates that lie a gap g apart, and whose
        half-widths add up to m, part after (m / g)² times as many.
        """
        first = self._trials.estimate(values[0])
        last = self._trials.estimate(values[-1])
        gap = abs(first.value - last.value)
        half_widths = (first.high - first.low + last.high - last.low) / 2
        if first.drifts or last.drifts or gap == 0 or math.isnan(half_widths):
            return _MOST_GROWTH
        predicted = _GROWTH_MARGIN * (half_widths / gap) ** 2
        return min(max(predicted, _LEAST_GROWTH), _MOST_GROWTH)

    # Results

    def _conclude_at_the_cap(self) -> TrialGenerator[Crossing | None]:
        """The bracket may still be far wider than the frames allow, so the gaps at its ends are halved a few times."""
        for _ in range(_HALVINGS):
            brackets = self._trials.brackets()
            if not brackets:
                return None
            yield from self._try(self._middles_of_wide_end_gaps(brackets[0]), self.most_replications)
        brackets = self._trials.brackets()
        if not brackets:
            return None
        return self._crossing_in(brackets[0], stopped="max_frames")

    def _middles_of_wide_end_gaps(self, bracket: Bracket) -> list[float]:
        gaps = list(itertools.pairwise(self._trials.values_across(bracket, self._replications)))
        widest_to_leave = max(bracket.width / _NARROWING, self.precision)
        middles = []
        for left, right in (gaps[0], gaps[-1]):
            if right - left > widest_to_leave:
                middles.append(self._rounded((left + right) / 2))
        return middles

    def _crossing_in(self, bracket: Bracket, stopped: str) -> Crossing:
        low, high = self._trials.interval(bracket, self._replications)
        return Crossing(
            value=self._trials.best_guess(bracket, self._replications),
            low=low,
            high=high,
            stopped=stopped,
            deciding_values=[bracket.left, bracket.right],
            other_brackets=[other for other in self._trials.brackets() if other != bracket],
        )

    def _no_crossing(self) -> Crossing:
        return Crossing(
            value=math.nan,
            low=math.nan,
            high=math.nan,
            stopped="no crossing",
            deciding_values=[self._trials.nearest_to_the_target()],
            other_brackets=[],
            what_was_tried=self._trials.what_was_tried(),
        )


def _next_half_spacing(bracket: Bracket, wanted_half_width: float) -> float:
    """A share of the bracket. Once that comes near the wanted half-width, the search goes straight to the latter."""
    half_spacing = bracket.width / _NARROWING
    if half_spacing > _NARROWING * wanted_half_width:
        return half_spacing
    return wanted_half_width
