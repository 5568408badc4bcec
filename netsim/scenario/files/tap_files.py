"""Fading whose taps were measured or ray-traced, and come from a CSV file.

In the shapes of arrays, Lp is the number of paths and K the number of users.
"""

import bisect
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from netsim.errors import Notice, listed
from netsim.phy.fading import Fading, LinksInUse, TapRequest
from netsim.phy.planes import Complex, Floats
from netsim.scenario.files.file_parts import File
from netsim.scenario.files.tap_tables import TapLink, TapSeries, read_taps
from netsim.world.units import TAPS

_ALL_SOURCES = "sources"  # the sender of a link on which each user's taps are those from its own source

# Real taps in these ranges look like decibels. A path loss is often written without its sign.
_LOWEST_LIKELY_AMPLITUDE = -2
_LEAST_LIKELY_LOSS_DB = 10
_MOST_LIKELY_LOSS_DB = 200


def _find_series(series: Mapping[Any, TapSeries], tx: str, rx: str, antenna: int, user: int) -> TapSeries | None:
    """Find a user's own taps on a link, or failing that the link's taps for all users."""
    # This runs for every link and user in every frame. A plain tuple equals a `TapLink`, and is faster to make.
    own_series = series.get((tx, rx, antenna, user))
    if own_series is not None:
        return own_series
    return series.get((tx, rx, antenna, None))


def _is_a_source(node: str) -> bool:
    return node.startswith("s")


def _is_a_relay(node: str) -> bool:
    return node.startswith("r")


def _own_user(sender: str) -> int:
    """Return the user whose taps a sender has if it has only one set: a source's own user, and for a relay user 0."""
    if _is_a_source(sender):
        return int(sender.removeprefix("s"))
    return 0


def _sorted_names(links: Iterable[TapLink]) -> str:
    """List links for a message, in an order that does not depend on that of the file's rows."""
    return listed(sorted(map(str, links)))


class CsvFading(Fading):
    """Taps listed in a CSV file, by frame and link. They hold until the link is listed again."""

    name: ClassVar[str] = "csv"
    is_recorded: ClassVar[bool] = True
    file: File = Field(
        description="columns `tx`, `rx`, and `re` and `im` or `h`; optionally `frame`, `path`, `antenna`, `user`"
    )

    def own_paths(self) -> int:
        """Return Lp, which the file decides in place of the profile."""
        return read_taps(self.file).paths

    def taps(self, scatter: Complex, powers: Floats, request: TapRequest) -> Complex:
        """Return the taps (links, Lp, K) that hold in the request's frame. They are 0 until a link is first listed.

        Of `scatter` only the shape is used, and `powers` is not used.
        """
        _links, _paths, users = scatter.shape
        taps = np.zeros_like(scatter)
        for link, user, series in self._series_in_use(request, users):
            latest = bisect.bisect_right(series.frames, request.frame) - 1
            taps[link, :, user] = series.taps[latest]
        return taps

    def variances(self, powers: Floats, request: TapRequest, users: int) -> Floats:
        """Return each tap's mean power (links, Lp, K), over all the sets of taps that the file has for its link."""
        variances = np.zeros((len(request.links), len(powers), users))
        for link, user, series in self._series_in_use(request, users):
            variances[link, :, user] = series.powers
        return variances

    def mean_powers(self, first_frame: int, request: TapRequest, users: int) -> Floats:
        """Return each link's mean power (links, K) from that frame to the request's, or 0 if it has no taps yet."""
        powers = np.zeros((len(request.links), users))
        for link, user, series in self._series_in_use(request, users):
            powers[link, user] = series.mean_power(first_frame, request.frame)
        return powers

    def _series_in_use(self, request: TapRequest, users: int) -> Iterator[tuple[int, int, TapSeries]]:
        """Yield the index of a link, a user and their taps, wherever the file has taps by the request's frame."""
        all_series = read_taps(self.file).series
        for link, (tx, rx) in enumerate(request.links):
            antenna = request.antennas[link]
            for user in range(users):
                sender = f"s{user}" if tx == _ALL_SOURCES else tx
                series = _find_series(all_series, sender, rx, antenna, user)
                if series is not None and series.frames[0] <= request.frame:
                    yield link, user, series

    def notices(self, run: LinksInUse) -> Iterator[Notice]:
        """Warn of values that may be misread, and of taps that the run lacks or does not use."""
        yield from read_taps(self.file).table.notices(TAPS)
        yield from self._about_decibels()
        yield from self._about_lacking_taps(run)
        yield from self._about_spare_taps(run)
        yield from self._about_length(run.frames)

    def _about_decibels(self) -> Iterator[Notice]:
        """Warn of real taps in one cell that look like decibels."""
        recorded = read_taps(self.file)
        taps = np.concatenate([series.taps for series in recorded.series.values()])
        if "h" not in recorded.table.columns or taps.imag.any():
            return
        is_like_a_gain = taps.real < _LOWEST_LIKELY_AMPLITUDE
        is_like_a_loss = (taps.real > _LEAST_LIKELY_LOSS_DB) & (taps.real <= _MOST_LIKELY_LOSS_DB)
        doubtful_taps = taps.real[is_like_a_gain | is_like_a_loss]
        if doubtful_taps.size:
            heading = recorded.table.headings["h"]
            yield Notice(
                "taps in dB",
                f"{self.file}: the taps under {heading!r} are read as amplitudes, but {doubtful_taps.min():g} "
                "looks like dB; write 10^(gain in dB/20), or give them under re and im if they are amplitudes",
            )

    def _about_lacking_taps(self, run: LinksInUse) -> Iterator[Notice]:
        """Warn of links that the run needs, but that have no taps when it starts."""
        all_series = read_taps(self.file).series
        lacking = []
        for tx, rx, antenna in run.needed:
            is_among_sources = _is_a_source(tx) and _is_a_source(rx)
            is_among_relays = _is_a_relay(tx) and _is_a_relay(rx)
            if is_among_sources or is_among_relays:  # few files have these links
                continue

            has_one_set = _is_a_source(tx) or run.shared_by is not None
            users = [_own_user(tx)] if has_one_set else range(run.users)
            users_without_taps = []
            for user in users:
                series = _find_series(all_series, tx, rx, antenna, user)
                if series is None or series.frames[0] > 0:
                    users_without_taps.append(user)

            if len(users_without_taps) == len(users):
                lacking.append(TapLink(tx, rx, antenna, user=None))
            else:
                lacking += [TapLink(tx, rx, antenna, user) for user in users_without_taps]
        if lacking:
            text = f"{self.file} has no taps at frame 0 for {listed(lacking)}, so they are absent until it does"
            yield Notice("taps lacking", text)

    def _about_spare_taps(self, run: LinksInUse) -> Iterator[Notice]:
        """Warn of taps on which nobody listens, and of a user's own taps where all users share one set."""
        possible_links = set(run.possible)
        sources_can_relay = any(_is_a_source(tx) and _is_a_source(rx) for tx, rx, _antenna in possible_links)
        spare = []
        unshared = []
        for link in read_taps(self.file).series:
            link_exists = (link.tx, link.rx, link.antenna) in possible_links
            user_exists = link.user is None or link.user < run.users
            is_for_another_user = link.user is not None and link.user != _own_user(link.tx)
            is_never_sent = is_for_another_user and _is_a_source(link.tx) and not sources_can_relay
            if is_never_sent or not link_exists or not user_exists:
                spare.append(link)
            elif is_for_another_user and run.shared_by:
                unshared.append(link)
        if spare:
            yield Notice("spare taps", f"{self.file}: nobody listens on {_sorted_names(spare)}", unused=True)
        if unshared:
            yield Notice(
                "unshared taps",
                f"{self.file}: the taps of {_sorted_names(unshared)} are not used, because under {run.shared_by} a "
                "relay sends every packet over user 0's taps, and a source over its own",
            )

    def _about_length(self, frames: int) -> Iterator[Notice]:
        """Warn of a file that is longer or shorter than the run. One that lists only frame 0 is meant to hold."""
        last_listed = max(series.frames[-1] for series in read_taps(self.file).series.values())
        last_of_run = frames - 1
        if last_listed > last_of_run:
            text = f"{self.file} goes on to frame {last_listed:,}, but the run ends at {last_of_run:,}"
            yield Notice("late taps", text, unused=True)
        elif 0 < last_listed < last_of_run:
            text = f"{self.file} ends at frame {last_listed:,}, and its last taps hold until frame {last_of_run:,}"
            yield Notice("few taps", text)
