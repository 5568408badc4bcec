"""The true channel of any link at any moment, and the network's estimate of it.

A link is (sender, listener, the listener's antenna), and has taps for each user. The sender `SOURCES` stands for each
user's own source. The paper's links are drawn for every frame, and the others when they are first used.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.nodes import radio_names
from netsim.phy.antennas import at_antenna
from netsim.phy.delays import delayed
from netsim.phy.fading import ClarkeScatter, Moment
from netsim.phy.planes import Complex, Floats, Ints, Mask
from netsim.phy.streams import Purpose, Streams
from netsim.scenario.layout import lay_out
from netsim.scenario.model import Scenario

SOURCES = -1
Link = tuple[int, int, int]
FIRST_REPORT_DRAW = 2**31  # above every frame's number
# A link's address does not depend on the network's size, so adding a node moves no draw.
_FROM_RELAYS, _OTHER_LINKS, _FIRST_SOURCE_PLACE = 1000, 2048, 129
PLACES = 1024


def places(users: int, relays: int) -> list[int]:
    """Each node's part in the addresses of its draws."""
    return [*range(_FIRST_SOURCE_PLACE, _FIRST_SOURCE_PLACE + users), *range(1, 1 + relays), 0]


class Drawn(NamedTuple):
    true: Complex  # (links, Lp + D, K), path gain and delay included
    estimated: Complex
    present: Mask  # (links, K)
    variances: Floats | None  # what a receiver expects of `true`; only where taps are estimated or recorded


class _Links:
    """Links that are drawn together, and what stays the same about them."""

    def __init__(self, links: Sequence[Link], scenario: Scenario, streams: Streams) -> None:
        users, names, place = (
            scenario.users,
            radio_names(scenario.users, scenario.relays),
            places(scenario.users, scenario.relays),
        )

        def address(sender: int, listener: int) -> int:
            to, start = place[listener], 0 if sender == SOURCES else 1 + place[sender]
            if sender == SOURCES and listener >= users:
                return to
            return _FROM_RELAYS + start - 2 if to == 0 and sender >= users else _OTHER_LINKS + PLACES * start + to

        self.names = [("sources" if tx == SOURCES else names[tx], names[rx]) for tx, rx, _ in links]
        self.antennas = [antenna for *_, antenna in links]
        self.pairs = np.array([address(tx, rx) for tx, rx, _ in links])
        self.addresses = np.array([at_antenna(*each) for each in zip(self.pairs.tolist(), self.antennas, strict=True)])
        self.ends = (
            np.array([range(users) if tx == SOURCES else [tx] * users for tx, *_ in links]),
            np.array([[rx] for _, rx, _ in links]),
        )
        self.shared = np.flatnonzero([scenario.shares_relay_taps and tx != SOURCES for tx, *_ in links])
        doppler_hz, paths = scenario.channel.doppler_hz, len(scenario.channel.powers(scenario.chip_rate_hz))
        self.clarke = None if doppler_hz is None else ClarkeScatter(streams, self.addresses, paths, users, doppler_hz)
        self.gains: tuple[float, Floats | None, Mask] | None = None  # when; amplitudes unless all are 1; which exist


class Taps:
    """The channel at one moment. Rows are links: direct, to each relay, from each relay, then those asked for."""

    def __init__(self, propagation: "Propagation", draw: int, time_s: float) -> None:
        self._propagation, self._moment, self.row_of = propagation, (draw, time_s), propagation.usual_rows
        self.true, self.estimated, self.present, self.variances = propagation.draw(None, draw, time_s)
        self.boosts = propagation.boosts(time_s)  # of each source's energy, under power control

    def rows(self, links: Sequence[Link]) -> Ints:
        try:
            return np.array([self.row_of[link] for link in links], np.int64)
        except KeyError:
            new = tuple(dict.fromkeys(link for link in links if link not in self.row_of))
        from_sources = [link for link in new if self._propagation.is_a_sources_own(link)]
        to_draw = tuple(link for link in new if link not in from_sources)
        if to_draw:
            self._add(to_draw, self._propagation.draw(to_draw, *self._moment))
        if from_sources:
            self._add(from_sources, self._of_the_sources(from_sources))
        return self.rows(links)

    def _of_the_sources(self, links: Sequence[Link]) -> Drawn:
        """For every user's packet, the taps that the sender's own packets have."""
        rows = self.rows([(SOURCES, listener, antenna) for _, listener, antenna in links])
        senders = [sender for sender, _, _ in links]

        def for_every_user(values: Any) -> Any:
            return values[rows, ..., senders][..., None].repeat(values.shape[-1], axis=-1)

        variances = None if self.variances is None else for_every_user(self.variances)
        return Drawn(for_every_user(self.true), for_every_user(self.estimated), for_every_user(self.present), variances)

    def _add(self, links: Sequence[Link], more: Drawn) -> None:
        exact = self.estimated is self.true
        self.row_of = self.row_of | {link: row for row, link in enumerate(links, len(self.true))}
        self.true = np.concatenate([self.true, more.true])
        self.present = np.concatenate([self.present, more.present])
        self.estimated = self.true if exact else np.concatenate([self.estimated, more.estimated])
        if self.variances is not None and more.variances is not None:
            self.variances = np.concatenate([self.variances, more.variances])


class Estimates:
    """What a report tells of `Taps`."""

    def __init__(self, taps: Taps, antennas: list[int], waveform: Any) -> None:
        self._taps, self._antennas, self._waveform = taps, antennas, waveform

    def of(self, pairs: Sequence[tuple[int, int]], codes: Any, users: Ints) -> tuple[Complex, Mask]:
        """Signatures for a budget of 1 (pairs, antennas · M, K), and which exist. The listeners are of one kind."""
        taps, antennas = self._taps, self._antennas[pairs[0][1]]
        rows = taps.rows([(tx, rx, antenna) for tx, rx in pairs for antenna in range(antennas)])
        signatures = self._waveform.signatures(codes, taps.estimated, rows, users)
        signatures = signatures.reshape(len(pairs), antennas * signatures.shape[1], len(users))
        if taps.boosts is not None:
            signatures[[tx == SOURCES for tx, _ in pairs]] *= np.sqrt(taps.boosts[users])
        return signatures, taps.present.take(rows[::antennas], 0).take(users, 1)


class Propagation:
    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        self._channel, self._streams, self._chip_rate_hz = scenario.channel, streams, scenario.chip_rate_hz
        self._users, self._has_pilots, self._power_control = scenario.users, scenario.pilots > 0, scenario.power_control
        self._moves, self._powers = scenario.topology.moves, scenario.channel.powers(scenario.chip_rate_hz)
        self._shares_taps = scenario.shares_relay_taps
        self._gains_db = functools.lru_cache(2)(lay_out(scenario).gains_db)
        self._described = functools.lru_cache(64)(lambda links: _Links(links, scenario, streams))
        destination, relays = scenario.users + scenario.relays, range(scenario.users, scenario.users + scenario.relays)
        usual = [(SOURCES, destination, 0), *((SOURCES, r, 0) for r in relays), *((r, destination, 0) for r in relays)]
        self._usual, self.usual_rows = _Links(usual, scenario, streams), {link: row for row, link in enumerate(usual)}

    @property
    def is_continuous(self) -> bool:
        return self._channel.doppler_hz is not None

    def is_a_sources_own(self, link: Link) -> bool:
        """Under shared taps a node has one channel to each listener, also a source that sends for others."""
        sender = link[0]
        return self._shares_taps and 0 <= sender < self._users

    def taps(self, draw: int, time: int) -> Taps:
        """`draw` addresses whatever is independent from one measurement to the next; `time` is in chips."""
        return Taps(self, draw, time / self._chip_rate_hz)

    def boosts(self, time_s: float) -> Floats | None:
        return self._power_control.factors(self._gains_db(time_s * self._moves)[: self._users, -1])

    def _gains(self, links: _Links, time_s: float) -> tuple[Floats | None, Mask]:
        if links.gains is None or links.gains[0] != time_s:
            gains_db = self._gains_db(time_s)[links.ends]
            links.gains = time_s, 10 ** (gains_db[:, None] / 20) if gains_db.any() else None, np.isfinite(gains_db)
        return links.gains[1:]

    def draw(self, which: tuple[Link, ...] | None, draw: int, time_s: float) -> Drawn:
        """Those links, or all the usual ones."""
        links, channel, streams = self._usual if which is None else self._described(which), self._channel, self._streams
        shape, addresses, fading = (len(self._powers), self._users), links.addresses, channel.fading
        lasting = 0 if links.clarke else draw  # under Doppler, what does not fade stays as it is
        scatter = links.clarke.at(time_s) if links.clarke else streams.gaussian(Purpose.TAPS, addresses, draw, *shape)
        line_of_sight = None
        if fading.needs_line_of_sight:
            line_of_sight = np.exp(
                2j * np.pi * streams.uniform(Purpose.LINE_OF_SIGHT, addresses, lasting, 1, self._users)[:, 0]
            )
        moment = Moment(links.names, links.antennas, draw if draw < FIRST_REPORT_DRAW else 0, line_of_sight)
        amplitudes, present = self._gains(links, time_s * self._moves)
        delays = None
        if most := channel.max_delay_chips:
            delays = (streams.uniform(Purpose.DELAYS, links.pairs, lasting, 1, self._users)[:, 0] * (most + 1)).astype(
                np.int64
            )
            delays[links.shared] = delays[links.shared, :1]

        def on_links(taps: Any) -> Any:
            if len(links.shared):
                taps[links.shared] = taps[links.shared, :, :1]
            taps = taps if amplitudes is None else taps * amplitudes
            return taps if delays is None else delayed(taps, delays, most)

        true = estimated = on_links(fading.taps(scatter, self._powers, moment))
        if not (channel.estimation_error or self._has_pilots or fading.is_recorded):
            return Drawn(true, estimated, present, None)
        variances = fading.variances(self._powers, moment, self._users)
        if channel.estimation_error:
            errors = streams.gaussian(Purpose.ESTIMATION_ERROR, addresses, draw, *shape)
            estimated = true + on_links(errors * np.sqrt(channel.estimation_error * variances))
        return Drawn(true, estimated, present & variances.any(axis=1), on_links(np.sqrt(variances)) ** 2)
