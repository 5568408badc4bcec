"""Power control: what a source multiplies its energy by."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.parts import Part
from netsim.world.layout import Floats


class PowerControl(Part):
    def factors(self, gains_db: Floats) -> Floats | None:
        """For each user, given its mean gain to the destination. None stands for all ones."""
        return None


class NoPowerControl(PowerControl):
    """Every source sends its share of the budget."""

    name: ClassVar[str] = "none"


class OpenLoop(PowerControl):
    """A source makes up for its mean gain to the destination."""

    name: ClassVar[str] = "open-loop"
    max_db: float = Field(10.0, ge=0, le=100, description="the most that it turns up")

    def factors(self, gains_db: Floats) -> Floats:
        return np.asarray(10 ** (np.minimum(-gains_db, self.max_db) / 10))
