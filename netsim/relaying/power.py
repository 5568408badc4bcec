"""Power rules: how one symbol's energy budget of 1 is shared between a source and the m relays chosen for it."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.parts import Part
from netsim.phy.planes import Floats


class Power(Part):
    """A rule that shares the energy budget."""

    # Relays can be chosen after the source has sent only if its share does not depend on how many they are.
    source_share_is_fixed: ClassVar[bool] = False

    @property
    def varies(self) -> bool:
        """Whether the shares can change from frame to frame, so that their table cannot be kept."""
        return False

    def shares(self, relays: int) -> tuple[float, float]:
        """The source's energy and each relay's energy, if that many relays are chosen. There is at least one."""
        raise NotImplementedError

    def table(self, most: int) -> Floats:
        """The shares for 0 to `most` relays, (2, most + 1). Column m holds the source's and each of m relays'."""
        columns = [(1.0, 0.0)]  # with no relay, the source has the whole budget
        for relays in range(1, most + 1):
            columns.append(self.shares(relays))
        return np.array(columns).T.copy()


class PerLinkPower(Power):
    """The source and each of its m relays get 1/(m + 1) (our reading of the paper's equal allocation)."""

    name: ClassVar[str] = "per-link"

    def shares(self, relays: int) -> tuple[float, float]:
        share = 1 / (relays + 1)
        return share, share


class PerPhasePower(Power):
    """The source gets a fixed share, and its m relays split the rest."""

    name: ClassVar[str] = "per-phase"
    source_share_is_fixed: ClassVar[bool] = True
    source: float = Field(0.5, gt=0, lt=1, description="the source's share")

    def shares(self, relays: int) -> tuple[float, float]:
        return self.source, (1 - self.source) / relays
