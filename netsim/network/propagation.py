"""The true channel of every link at any moment, and the network's estimate of it."""

from typing import NamedTuple

import numpy as np

from netsim.phy.fading import ClarkeScatter
from netsim.phy.planes import Complex, Floats, Mask
from netsim.phy.streams import Purpose, Streams
from netsim.scenario.model import Scenario
from netsim.world.layout import Layout

_FROM_RELAYS = 1000  # the address of relay 0's link to the destination, so that adding a relay moves no other link


class Taps(NamedTuple):
    """Links are in the order of `world.layout`: direct, to each relay, from each relay."""

    true: Complex  # (1 + 2L, Lp, K), path gain included
    estimated: Complex
    present: Mask  # (1 + 2L, K)


def lay_out(scenario: Scenario) -> Layout:
    streams = Streams(scenario.seed, scenario.replication)
    return scenario.topology.lay_out(
        scenario.users, scenario.relays, lambda address: streams.generator(Purpose.PLACEMENT, address)
    )


class Propagation:
    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        channel, relays = scenario.channel, scenario.relays
        self._scenario, self._streams, self._layout = scenario, streams, lay_out(scenario)
        self._links = np.concatenate([np.arange(1 + relays), _FROM_RELAYS + np.arange(relays)])
        self._powers = channel.powers(scenario.chip_rate_hz)
        self._shared = channel.relay_link == "shared" or scenario.forwarding.amplifies
        self._clarke = None
        if channel.doppler_hz is not None:
            self._clarke = ClarkeScatter(streams, self._links, len(self._powers), scenario.users, channel.doppler_hz)
        self._gains = self._gains_at(0.0)

    @property
    def is_continuous(self) -> bool:
        return self._clarke is not None

    def _gains_at(self, time_s: float) -> tuple[Floats | None, Mask]:
        gains_db = self._layout.gains_db(time_s)
        return 10 ** (gains_db[:, None] / 20) if gains_db.any() else None, np.isfinite(gains_db)

    def taps(self, draw: int, time: int) -> Taps:
        """`draw` addresses whatever is independent from one measurement to the next; `time` is in chips."""
        scenario, streams = self._scenario, self._streams
        channel, time_s = scenario.channel, time / scenario.chip_rate_hz
        shape = (len(self._powers), scenario.users)
        scatter = self._clarke.at(time_s) if self._clarke else streams.gaussian(Purpose.TAPS, self._links, draw, *shape)
        line_of_sight = None
        if channel.fading.needs_line_of_sight:
            turns = streams.uniform(Purpose.LINE_OF_SIGHT, self._links, 0 if self._clarke else draw, 1, scenario.users)
            line_of_sight = np.exp(2j * np.pi * turns[:, 0])
        amplitudes, present = self._gains_at(time_s) if scenario.topology.moves else self._gains
        unit = channel.fading.taps(scatter, self._powers, line_of_sight)
        true = estimated = self._on_links(unit, amplitudes)
        if channel.estimation_error:
            errors = streams.gaussian(Purpose.ESTIMATION_ERROR, self._links, draw, *shape)
            errors *= np.sqrt(channel.estimation_error * self._powers)[:, None]
            estimated = true + self._on_links(errors, amplitudes)
        return Taps(true, estimated, present)

    def _on_links(self, taps: Complex, amplitudes: Floats | None) -> Complex:
        if self._shared:
            from_relays = taps[1 + self._scenario.relays :]
            from_relays[...] = from_relays[:, :, :1]
        return taps if amplitudes is None else taps * amplitudes
