"""Power control: the factor by which a source multiplies the energy of its own packets."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.parts import Part
from netsim.world.layout import Floats


class PowerControl(Part):
    """A rule that sets each source's energy from its mean gain to the destination."""

    def factors(self, gains_db: Floats) -> Floats | None:
        """Each source's factor (K,) as a plain ratio, given those gains (K,). None stands for all ones."""
        return None


class NoPowerControl(PowerControl):
    """Every source sends its share of the budget."""

    name: ClassVar[str] = "none"


class OpenLoop(PowerControl):
    """A source makes up for its mean gain to the destination.

    Its factor is min(−gain, `max_db`), in dB. So a source with a strong link turns down, without a limit.
    """

    name: ClassVar[str] = "open-loop"
    max_db: float = Field(10.0, ge=0, le=100, description="the most that it turns up")

    def factors(self, gains_db: Floats) -> Floats:
        factors_db = np.minimum(-gains_db, self.max_db)
        return np.asarray(10 ** (factors_db / 10))
