"""The true channel of any link at any moment, and the network's estimate of it.

A link is (sender, listener), and has taps for each user. The sender `SOURCES` stands for each user's own source.
The paper's links are drawn for every frame, and the others when they are first used.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.nodes import radio_names
from netsim.phy.fading import ClarkeScatter
from netsim.phy.planes import Complex, Floats, Ints, Mask
from netsim.phy.streams import Purpose, Streams
from netsim.scenario.model import Scenario
from netsim.world.layout import Layout

SOURCES = -1
Link = tuple[int, int]
# A link's address does not depend on the network's size, so adding a node moves no draw.
_FROM_RELAYS, _OTHER_LINKS, _FIRST_SOURCE_PLACE = 1000, 2048, 129
PLACES = 1024


def lay_out(scenario: Scenario) -> Layout:
    streams = Streams(scenario.seed, scenario.replication)
    return scenario.topology.lay_out(
        scenario.users, scenario.relays, lambda address: streams.generator(Purpose.PLACEMENT, address)
    )


def places(users: int, relays: int) -> list[int]:
    """Each node's part in the addresses of its draws."""
    return [*range(_FIRST_SOURCE_PLACE, _FIRST_SOURCE_PLACE + users), *range(1, 1 + relays), 0]


class _Links(NamedTuple):
    """Some links, and what stays the same about them."""

    names: list[tuple[str, str]]
    addresses: Ints
    senders: Ints  # (links, K)
    listeners: Ints  # (links, 1)
    shared: Ints  # the rows whose users all get the first user's taps
    clarke: ClarkeScatter | None


class Taps:
    """The channel at one moment. Rows are links: direct, to each relay, from each relay, then those asked for."""

    true: Complex  # (links, Lp, K), path gain included
    estimated: Complex
    present: Mask  # (links, K)

    def __init__(self, propagation: "Propagation", draw: int, time_s: float) -> None:
        self._propagation, self._moment = propagation, (draw, time_s)
        self.row_of = propagation.usual_rows
        self.true, self.estimated, self.present = propagation.draw(None, draw, time_s)

    def rows(self, links: Sequence[Link]) -> list[int]:
        for link in links:
            if link not in self.row_of:
                true, estimated, present = self._propagation.draw(link, *self._moment)
                exact, self.row_of = self.estimated is self.true, {**self.row_of, link: len(self.true)}
                self.true, self.present = np.concatenate([self.true, true]), np.concatenate([self.present, present])
                self.estimated = self.true if exact else np.concatenate([self.estimated, estimated])
        return [self.row_of[link] for link in links]


class Estimates:
    """What a report tells of `Taps`."""

    def __init__(self, taps: Taps) -> None:
        self._taps = taps

    def of(self, links: Sequence[Link], users: Ints) -> tuple[Complex, Mask]:
        """Estimated taps (links, Lp, K), and which links exist (links, K)."""
        rows = self._taps.rows(links)
        return self._taps.estimated.take(rows, 0).take(users, 2), self._taps.present.take(rows, 0).take(users, 1)


class Propagation:
    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        users, relays = scenario.users, scenario.relays
        self._channel, self._streams, self._chip_rate_hz = scenario.channel, streams, scenario.chip_rate_hz
        self._users, self._names, self._places = users, radio_names(users, relays), places(users, relays)
        self._layout, self._moves = lay_out(scenario), scenario.topology.moves
        self._powers = scenario.channel.powers(scenario.chip_rate_hz)
        self._shares_taps = scenario.shares_relay_taps
        destination, helpers = users + relays, range(users, users + relays)
        usual = [(SOURCES, destination), *((SOURCES, r) for r in helpers), *((r, destination) for r in helpers)]
        self.usual_rows = {link: row for row, link in enumerate(usual)}
        self._links: dict[Link | None, _Links] = {None: self._describe(usual)}
        self._gains: dict[Link | None, tuple[Floats | None, Mask]] = {}
        self._gains_time_s, self._gains_db = 0.0, self._layout.gains_db(0.0)

    @property
    def is_continuous(self) -> bool:
        return self._channel.doppler_hz is not None

    def _address(self, sender: int, listener: int) -> int:
        to, start = self._places[listener], 0 if sender == SOURCES else 1 + self._places[sender]
        if sender == SOURCES and listener >= self._users:
            return to
        return _FROM_RELAYS + start - 2 if to == 0 and sender >= self._users else _OTHER_LINKS + PLACES * start + to

    def _describe(self, links: list[Link]) -> _Links:
        addresses, users, doppler_hz = (
            np.array([self._address(*link) for link in links]),
            self._users,
            self._channel.doppler_hz,
        )
        return _Links(
            [("sources" if tx == SOURCES else self._names[tx], self._names[rx]) for tx, rx in links],
            addresses,
            np.array([range(users) if tx == SOURCES else [tx] * users for tx, _ in links]),
            np.array([[rx] for _, rx in links]),
            np.flatnonzero([self._shares_taps and tx != SOURCES for tx, _ in links]),
            None
            if doppler_hz is None
            else ClarkeScatter(self._streams, addresses, len(self._powers), users, doppler_hz),
        )

    def _gains_of(self, link: Link | None, time_s: float) -> tuple[Floats | None, Mask]:
        """Amplitudes, or None if all are 1; and which links exist."""
        if self._moves and time_s != self._gains_time_s:
            self._gains, self._gains_time_s, self._gains_db = {}, time_s, self._layout.gains_db(time_s)
        if link not in self._gains:
            gains_db = self._gains_db[self._links[link].senders, self._links[link].listeners]
            self._gains[link] = 10 ** (gains_db[:, None] / 20) if gains_db.any() else None, np.isfinite(gains_db)
        return self._gains[link]

    def taps(self, draw: int, time: int) -> Taps:
        """`draw` addresses whatever is independent from one measurement to the next; `time` is in chips."""
        return Taps(self, draw, time / self._chip_rate_hz)

    def draw(self, link: Link | None, draw: int, time_s: float) -> tuple[Complex, Complex, Mask]:
        """True taps, estimated taps and presence, of one link or of all the usual ones."""
        if link is not None and link not in self._links:
            self._links[link] = self._describe([link])
        links, channel, streams = self._links[link], self._channel, self._streams
        shape, addresses = (len(self._powers), self._users), links.addresses
        scatter = links.clarke.at(time_s) if links.clarke else streams.gaussian(Purpose.TAPS, addresses, draw, *shape)
        line_of_sight = None
        if channel.fading.needs_line_of_sight:
            turns = streams.uniform(Purpose.LINE_OF_SIGHT, addresses, 0 if links.clarke else draw, 1, self._users)
            line_of_sight = np.exp(2j * np.pi * turns[:, 0])
        amplitudes, present = self._gains_of(link, time_s)

        def on_links(taps: Complex) -> Complex:
            if len(links.shared):
                taps[links.shared] = taps[links.shared, :, :1]
            return taps if amplitudes is None else taps * amplitudes

        true = estimated = on_links(channel.fading.taps(scatter, self._powers, line_of_sight, links.names))
        if channel.estimation_error:
            errors = streams.gaussian(Purpose.ESTIMATION_ERROR, addresses, draw, *shape)
            estimated = true + on_links(errors * np.sqrt(channel.estimation_error * self._powers)[:, None])
        return true, estimated, present
