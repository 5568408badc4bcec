"""A user's own arrival times of packets."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from netsim.plugins.failures import reporting_errors
from netsim.plugins.plugin import Plugin
from netsim.world.traffic import MAX_ARRIVALS_PER_FRAME, Traffic

# An endless stream of one time would stop the clock for ever. This many repeats are far more than any real burst.
_MOST_REPEATS = 100 * MAX_ARRIVALS_PER_FRAME


class OwnTraffic(Plugin, Traffic):
    """``f(user, rng, **options)``, which gives that user's arrival times in seconds, in order. They may be endless."""

    argument_names: ClassVar = ("user", "rng")
    offered_extras: ClassVar = ("users", "log", "measure")

    def arrivals(self, user: int, generator: np.random.Generator) -> Iterator[float]:
        """The function's times, each checked when the run gets to it."""
        previous_s = 0.0
        repeats = 0
        # A generator function runs as its times are taken, so its errors come from the loop and not from the call.
        with reporting_errors(self.name):
            for time_s in map(float, self.call(user, generator)):
                if not math.isfinite(time_s) or time_s < previous_s:
                    raise self.error(f"gave user {user} the time {time_s:g} after {previous_s:g}; times never fall")
                if time_s == previous_s:
                    repeats += 1
                else:
                    repeats = 0
                if repeats > _MOST_REPEATS:
                    raise self.error(f"keeps giving user {user} the time {time_s:g}")
                previous_s = time_s
                yield time_s
