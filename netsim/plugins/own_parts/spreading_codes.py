"""A user's own spreading codes."""

from typing import ClassVar

import numpy as np

from netsim.phy.codes import Codes, unit_codes
from netsim.phy.planes import Floats
from netsim.phy.streams import Purpose, Streams
from netsim.plugins import answers
from netsim.plugins.plugin import Plugin


class OwnCodes(Plugin, Codes):
    """``f(users, spreading_gain, rng, **options)``, which is called in every frame.

    It returns real or complex chips (K, N), one row for each of the K users, where N is the spreading gain.

    A user's own channel code is an `OwnCode` (channel_code.py).
    """

    argument_names: ClassVar = ("users", "spreading_gain", "rng")
    offered_extras: ClassVar = ("frame", "time_s", "log", "measure")

    def draw(self, users: int, gain: int, streams: Streams, frame: int) -> Floats:
        """The function's codes for this frame, each scaled to unit energy."""
        generator = streams.generator(Purpose.CODES, 0, frame)  # all users draw from the stream of node 0
        answer = self.call(users, gain, generator)
        chips = answers.finite_numbers(answer, self.name, shape=(users, gain), kinds=answers.REAL_OR_COMPLEX)
        has_energy = chips.any(axis=1)
        if not has_energy.all():
            raise self.error("returned a code that is all zeros")
        chip_type = complex if np.iscomplexobj(chips) else float
        return unit_codes(chips.astype(chip_type))
