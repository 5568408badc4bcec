"""Traffic: when each user's packets arrive."""

import itertools
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.errors import Notice
from netsim.parts import Part

MAX_ARRIVALS_PER_FRAME = 1000


class Traffic(Part):
    saturated: ClassVar[bool] = False

    def check(self, users: int, frame_s: float) -> None:
        """Raise ValueError if this traffic does not fit the network."""

    def notices(self, end_s: float) -> Iterator[Notice]:
        """About a run that ended then."""
        return iter(())

    def arrivals(self, user: int, generator: np.random.Generator) -> Iterator[float]:
        """The user's arrival times in seconds, in order."""
        return iter(())


class Saturated(Traffic):
    """Every user always has a packet; it is created when it is first granted."""

    name: ClassVar[str] = "saturated"
    saturated: ClassVar[bool] = True


class SteadyTraffic(Traffic):
    rate_hz: float = Field(50.0, ge=0, description="packets a second, per user")

    def check(self, users: int, frame_s: float) -> None:
        if self.rate_hz * frame_s > MAX_ARRIVALS_PER_FRAME:
            raise ValueError(
                f"rate_hz = {self.rate_hz:g} is over {MAX_ARRIVALS_PER_FRAME} packets a frame; "
                f"use at most {MAX_ARRIVALS_PER_FRAME / frame_s:.6g}, or saturated traffic"
            )


class Poisson(SteadyTraffic):
    """Independent Poisson arrivals."""

    name: ClassVar[str] = "poisson"

    def arrivals(self, user: int, generator: np.random.Generator) -> Iterator[float]:
        time_s = 0.0
        while self.rate_hz:
            for gap in (-np.log1p(-generator.random(64))).tolist():
                time_s += gap / self.rate_hz
                yield time_s


class Periodic(SteadyTraffic):
    """One packet every 1 / rate_hz seconds."""

    name: ClassVar[str] = "periodic"
    offset_s: float = Field(0.0, ge=0, description="the time of user 0's first packet")
    stagger_s: float = Field(0.0, ge=0, description="how much later each user starts than the one before")

    def arrivals(self, user: int, generator: np.random.Generator) -> Iterator[float]:
        for index in itertools.count() if self.rate_hz else ():
            yield self.offset_s + user * self.stagger_s + index / self.rate_hz
