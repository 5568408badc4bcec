"""Power rules: how one symbol's energy budget of 1 is shared between a source and the m relays chosen for it."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.parts import Part
from netsim.phy.planes import Floats


class Power(Part):
    source_share_is_fixed: ClassVar[bool] = False  # so that relays may be chosen after the source has sent

    @property
    def varies(self) -> bool:
        """From frame to frame."""
        return False

    def shares(self, relays: int) -> tuple[float, float]:
        """The source's energy and each relay's, for one relay or more."""
        raise NotImplementedError

    def table(self, most: int) -> Floats:
        """(2, most + 1): the two shares by number of relays. With none, the source has the whole budget."""
        return np.array([(1.0, 0.0), *(self.shares(relays) for relays in range(1, most + 1))]).T.copy()


class PerLinkPower(Power):
    """The source and each of its m relays get 1/(m + 1) (our reading of the paper's equal allocation)."""

    name: ClassVar[str] = "per-link"

    def shares(self, relays: int) -> tuple[float, float]:
        return 1 / (relays + 1), 1 / (relays + 1)


class PerPhasePower(Power):
    """The source gets a fixed share, and its m relays split the rest."""

    name: ClassVar[str] = "per-phase"
    source_share_is_fixed: ClassVar[bool] = True
    source: float = Field(0.5, gt=0, lt=1, description="the source's share")

    def shares(self, relays: int) -> tuple[float, float]:
        return self.source, (1 - self.source) / relays
