"""Measured or ray-traced taps, from a CSV file."""

import bisect
import functools
import re
from collections.abc import Iterable, Iterator
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from netsim.errors import InputError, Notice, brief, listed
from netsim.phy.fading import MAX_PATHS, Fading, LinksInUse, Moment
from netsim.phy.planes import Complex, Floats
from netsim.scenario.files.csv_tables import Fallbacks, Loose, Table, bad_line, plain_heading, read_columns
from netsim.scenario.files.file_parts import File, read_node, read_user, whole_number
from netsim.scenario.text_files import InputFile
from netsim.world.units import TAPS

_LINK = {"tx": ("tx", "sender", "from"), "rx": ("rx", "receiver", "listener", "to")}
_IN_TWO_CELLS = {**_LINK, "re": ("re", "real"), "im": ("im", "imag", "imaginary")}
_IN_ONE_CELL = {**_LINK, "h": ("h",)}
_OPTIONAL = {"frame": ("frame",), "path": ("path", "tap", "delaychips"), "antenna": ("antenna",), "user": ("user",)}
_FALLBACKS = {
    # Beside the two ends of a hop, a source and a destination are those of the whole route.
    "tx": Loose(clear=("transmitter", "txnode"), weak=("source", "src")),
    "rx": Loose(clear=("rxnode",), weak=("target", "destination", "dst")),
    "re": Loose(clear=("hre", "hreal", "reh", "realh", "realpart", "inphase"), weak=("i",)),
    "im": Loose(clear=("him", "himag", "imh", "imagh", "imaginarypart", "imagpart", "quadrature"), weak=("q",)),
    # Beside any other of these, `tap` numbers the paths.
    "h": Loose(clear=("coefficient", "coeff", "coef", "complexgain", "gain"), weak=("tap",)),
}
_REST_OF_A_TAP = re.compile(r"(phase|angle|arg|imag).*|im|q")
_LOWEST_LIKELY_AMPLITUDE = -2
_LIKELY_LOSSES_DB = (10, 200)  # a path loss is often written without its sign


class _Key(NamedTuple):
    tx: str
    rx: str
    antenna: int
    user: int | None  # None if the taps are for all

    def __str__(self) -> str:
        details = []
        if self.antenna:
            details.append(f"antenna {self.antenna}")
        if self.user is not None:
            details.append(f"user {self.user}")
        link = f"{self.tx} → {self.rx}"
        return f"{link} ({', '.join(details)})" if details else link


class _Track(NamedTuple):
    frames: list[int]
    taps: Complex  # (frames, Lp)
    powers: Floats  # (Lp,), their mean

    def mean_power(self, first: int, last: int) -> float:
        """Of all paths together, over those frames from `first` to `last` in which the link has taps."""
        changes = np.clip([*self.frames, last + 1], first, last + 1)
        frames_held = np.diff(changes)
        return float(np.average((np.abs(self.taps) ** 2).sum(axis=1), weights=frames_held))


_Tracks = dict[tuple[str, str, int, int | None], _Track]  # by `_Key`, which a plain tuple equals


def _whole(file: InputFile, line: int, name: str, cell: str) -> int:
    number = whole_number(cell)
    if number is None:
        raise bad_line(file, line, f"{name} {brief(cell)} should be a whole number from 0")
    return number


def _values(table: Table) -> list[complex]:
    if "re" in table.columns:
        return [complex(real, imaginary) for real, imaginary in table.numbers({2: "re", 3: "im"})]
    heading = table.headings["h"]
    values = [value for (value,) in table.complex_numbers({2: heading})]
    if any(value.imag for value in values):
        return values
    # Real numbers may be only a part of each tap, or the numbers of the paths.
    others = [name for name in table.unused if _REST_OF_A_TAP.fullmatch(plain_heading(name))]
    if plain_heading(heading) == "tap" and all(value.real.is_integer() for value in values):
        others = list(table.unused)
    if others:
        problem = f"{heading!r} may not be the whole tap, as there is also {others[0]!r}"
        raise bad_line(table.file, table.rows[0][0], f"{problem}; give taps under re and im, or as 0.6+0.8i under h")
    return values


def _read(file: InputFile, fallbacks: Fallbacks) -> tuple[_Tracks, Table]:
    table = read_columns(file, _IN_TWO_CELLS, _IN_ONE_CELL, optional=_OPTIONAL, fallbacks=fallbacks)
    found: dict[_Key, dict[tuple[int, int], complex]] = {}
    for (line, cells), value in zip(table.rows, _values(table), strict=True):
        given = dict(zip(table.columns, cells, strict=True))
        frame, path, antenna = (_whole(file, line, name, given.get(name, "0")) for name in ("frame", "path", "antenna"))
        tx = read_node(file, line, given["tx"])
        rx = read_node(file, line, given["rx"])
        user = read_user(file, line, given["user"]) if given.get("user") else None
        taps = found.setdefault(_Key(tx, rx, antenna, user), {})
        if (frame, path) in taps:
            problem = f"path {path} from {tx} to {rx} is given twice for frame {frame}"
            raise bad_line(file, line, f"{problem}; only the columns {', '.join(_OPTIONAL)} tell a link's rows apart")
        if path >= MAX_PATHS or max(abs(value.real), abs(value.imag)) > 1e6:
            raise bad_line(file, line, f"a path is a delay of under {MAX_PATHS} chips, and a tap is at most 1e6")
        taps[frame, path] = value
    if not found:
        raise bad_line(file, 1, "there are no taps under the header")
    paths = 1 + max(path for taps in found.values() for _, path in taps)
    tracks: _Tracks = {}
    for key, taps in found.items():
        row = {frame: index for index, frame in enumerate(sorted({frame for frame, _ in taps}))}
        values = np.zeros((len(row), paths), np.complex128)
        values[[row[frame] for frame, _ in taps], [path for _, path in taps]] = list(taps.values())
        tracks[key] = _Track([*row], values, (np.abs(values) ** 2).mean(axis=0))
    return tracks, table


@functools.lru_cache(maxsize=4)
def _tracks(file: InputFile) -> tuple[_Tracks, Table]:
    try:
        return _read(file, _FALLBACKS)
    except InputError:
        # A `user_id` may be the user's own numbering, so it counts only where the rows need it to be told apart.
        return _read(file, {**_FALLBACKS, "user": Loose(("userid",))})


def _track_of(tracks: _Tracks, tx: str, rx: str, antenna: int, user: int) -> _Track | None:
    return tracks.get((tx, rx, antenna, user)) or tracks.get((tx, rx, antenna, None))


def _own_user(sender: str) -> int:
    """The user whose taps a sender has if it has only one set."""
    return int(sender[1:]) if sender[0] == "s" else 0


def _named(keys: Iterable[_Key]) -> str:
    """In an order that does not depend on that of the file's rows."""
    return listed(sorted(map(str, keys)))


class CsvFading(Fading):
    """Taps listed in a CSV file, by frame and link. They hold until the link is listed again."""

    name: ClassVar[str] = "csv"
    is_recorded: ClassVar[bool] = True
    file: File = Field(
        description="columns `tx`, `rx`, and `re` and `im` or `h`; optionally `frame`, `path`, `antenna`, `user`"
    )

    def own_paths(self) -> int:
        return len(next(iter(_tracks(self.file)[0].values())).powers)

    def _each(self, moment: Moment, users: int) -> Iterator[tuple[int, int, _Track]]:
        tracks = _tracks(self.file)[0]
        for row, ((tx, rx), antenna) in enumerate(zip(moment.links, moment.antennas, strict=True)):
            for user in range(users):
                sender = f"s{user}" if tx == "sources" else tx
                track = _track_of(tracks, sender, rx, antenna, user)
                if track and track.frames[0] <= moment.frame:
                    yield row, user, track

    def taps(self, scatter: Complex, powers: Floats, moment: Moment) -> Complex:
        taps = np.zeros_like(scatter)
        for row, user, track in self._each(moment, scatter.shape[2]):
            taps[row, :, user] = track.taps[bisect.bisect_right(track.frames, moment.frame) - 1]
        return taps

    def variances(self, powers: Floats, moment: Moment, users: int) -> Floats:
        variances = np.zeros((len(moment.links), len(powers), users))
        for row, user, track in self._each(moment, users):
            variances[row, :, user] = track.powers
        return variances

    def mean_powers(self, first_frame: int, moment: Moment, users: int) -> Floats:
        """(links, K): each link's mean power from that frame up to the moment's, and 0 if it has no taps by then."""
        powers = np.zeros((len(moment.links), users))
        for row, user, track in self._each(moment, users):
            powers[row, user] = track.mean_power(first_frame, moment.frame)
        return powers

    def notices(self, run: LinksInUse) -> Iterator[Notice]:
        yield from self._about_values()
        yield from self._about_lacking_taps(run)
        yield from self._about_spare_taps(run)
        yield from self._about_length(run.frames)

    def _about_values(self) -> Iterator[Notice]:
        tracks, table = _tracks(self.file)
        yield from table.notices(TAPS)
        values = np.concatenate([track.taps for track in tracks.values()])
        if "h" not in table.columns or values.imag.any():
            return
        least_loss, most_loss = _LIKELY_LOSSES_DB
        is_like_a_gain = values.real < _LOWEST_LIKELY_AMPLITUDE
        is_like_a_loss = (values.real > least_loss) & (values.real <= most_loss)
        suspects = values.real[is_like_a_gain | is_like_a_loss]
        if suspects.size:
            yield Notice(
                "taps in dB",
                f"{self.file}: the taps under {table.headings['h']!r} are read as amplitudes, but {suspects.min():g} "
                "looks like dB; write 10^(gain in dB/20), or give them under re and im if they are amplitudes",
            )

    def _about_lacking_taps(self, run: LinksInUse) -> Iterator[Notice]:
        tracks = _tracks(self.file)[0]
        lacking = []
        for tx, rx, antenna in run.needed:
            if tx[0] == rx[0]:  # few files have the links among relays, or among sources
                continue
            has_one_set = tx[0] == "s" or run.shared_by is not None
            users = [_own_user(tx)] if has_one_set else range(run.users)
            its_tracks = {user: _track_of(tracks, tx, rx, antenna, user) for user in users}
            without = [user for user, track in its_tracks.items() if track is None or track.frames[0] > 0]
            if len(without) == len(users):
                lacking.append(_Key(tx, rx, antenna, None))
            else:
                lacking += [_Key(tx, rx, antenna, user) for user in without]
        if lacking:
            text = f"{self.file} has no taps at frame 0 for {listed(lacking)}, so they are absent until it does"
            yield Notice("taps lacking", text)

    def _about_spare_taps(self, run: LinksInUse) -> Iterator[Notice]:
        possible = set(run.possible)
        sources_relay = any(tx[0] == rx[0] == "s" for tx, rx, _ in possible)
        spare, unshared = [], []
        for key in map(_Key._make, _tracks(self.file)[0]):
            is_for_another_user = key.user not in (None, _own_user(key.tx))
            is_in_the_run = (key.tx, key.rx, key.antenna) in possible and (key.user or 0) < run.users
            is_never_sent = is_for_another_user and key.tx[0] == "s" and not sources_relay
            if is_never_sent or not is_in_the_run:
                spare.append(key)
            elif is_for_another_user and run.shared_by:
                unshared.append(key)
        if spare:
            yield Notice("spare taps", f"{self.file}: nobody listens on {_named(spare)}", unused=True)
        if unshared:
            yield Notice(
                "unshared taps",
                f"{self.file}: the taps of {_named(unshared)} are not used, because under {run.shared_by} a relay "
                "sends every packet over user 0's taps, and a source over its own",
            )

    def _about_length(self, frames: int) -> Iterator[Notice]:
        last = max(track.frames[-1] for track in _tracks(self.file)[0].values())
        if last >= frames:
            yield Notice(
                "late taps", f"{self.file} goes on to frame {last:,}, but the run ends at {frames - 1:,}", unused=True
            )
        elif 0 < last < frames - 1:
            yield Notice(
                "few taps", f"{self.file} ends at frame {last:,}, and its last taps hold until frame {frames - 1:,}"
            )
