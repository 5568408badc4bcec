"""Traffic: when each user's packets arrive."""

import itertools
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.errors import Notice
from netsim.parts import Part

MAX_ARRIVALS_PER_FRAME = 1000  # for each user; every arrival is an event, so far more would stall a run
_GAPS_PER_DRAW = 64  # drawing them one at a time would be slow


class Traffic(Part):
    """A model of the times at which packets arrive at the sources."""

    saturated: ClassVar[bool] = False  # whether every source always has a packet, and so needs no arrivals

    def check(self, users: int, frame_s: float) -> None:
        """Raise ValueError if this traffic does not fit that many users, or frames that last `frame_s`."""

    def notices(self, end_s: float) -> Iterator[Notice]:
        """What to warn of after a run that ended at `end_s`."""
        return iter(())

    def arrivals(self, user: int, generator: np.random.Generator) -> Iterator[float]:
        """The user's arrival times in seconds, in order and perhaps without end. `generator` is this user's own."""
        return iter(())


class Saturated(Traffic):
    """Every user always has a packet; it is created when it is first granted."""

    name: ClassVar[str] = "saturated"
    saturated: ClassVar[bool] = True


class SteadyTraffic(Traffic):
    """Traffic with the same mean rate for all users, and at all times."""

    rate_hz: float = Field(50.0, ge=0, description="packets a second, per user")

    def check(self, users: int, frame_s: float) -> None:
        if self.rate_hz * frame_s > MAX_ARRIVALS_PER_FRAME:
            raise ValueError(
                f"rate_hz = {self.rate_hz:g} is over {MAX_ARRIVALS_PER_FRAME} packets a frame; "
                f"use at most {MAX_ARRIVALS_PER_FRAME / frame_s:.6g}, or saturated traffic"
            )


class Poisson(SteadyTraffic):
    """Independent Poisson arrivals.

    The gap before each arrival is exponential: −ln(1 − u) / `rate_hz`, with u uniform on [0, 1).
    """

    name: ClassVar[str] = "poisson"

    def arrivals(self, user: int, generator: np.random.Generator) -> Iterator[float]:
        if self.rate_hz == 0:
            return
        time_s = 0.0
        while True:
            unit_gaps = -np.log1p(-generator.random(_GAPS_PER_DRAW))
            for gap in unit_gaps.tolist():
                time_s += gap / self.rate_hz
                yield time_s


class Periodic(SteadyTraffic):
    """One packet every 1 / rate_hz seconds."""

    name: ClassVar[str] = "periodic"
    offset_s: float = Field(0.0, ge=0, description="the time of user 0's first packet")
    stagger_s: float = Field(0.0, ge=0, description="how much later each user starts than the one before")

    def arrivals(self, user: int, generator: np.random.Generator) -> Iterator[float]:
        if self.rate_hz == 0:
            return
        first_s = self.offset_s + user * self.stagger_s
        for index in itertools.count():
            yield first_s + index / self.rate_hz
