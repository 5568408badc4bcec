"""Measured or ray-traced taps, from a CSV file."""

import bisect
import functools
import re
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from netsim.errors import Notice, brief, listed
from netsim.nodes import node_name
from netsim.phy.fading import MAX_PATHS, Fading, Moment
from netsim.phy.planes import Complex, Floats
from netsim.scenario.csv_tables import Table, bad_line, read_columns
from netsim.scenario.file_parts import File
from netsim.scenario.text_files import InputFile

_COLUMNS = {
    "tx": ("tx", "sender", "from"),
    "rx": ("rx", "receiver", "listener", "to"),
    "re": ("re", "real"),
    "im": ("im", "imag", "imaginary"),
}
_OPTIONAL = {"frame": ("frame",), "path": ("path", "tap", "delaychips"), "antenna": ("antenna",), "user": ("user",)}
_Key = tuple[str, str, int, int | None]  # sender, listener, antenna, and the user if the taps are not for all


class _Track(NamedTuple):
    frames: list[int]
    taps: Complex  # (frames, Lp)
    powers: Floats  # (Lp,), their mean


def _whole(file: InputFile, line: int, name: str, cell: str) -> int:
    if not (match := re.fullmatch(r"([0-9]{1,10})([.,]0{1,2})?", cell.removeprefix("s") if name == "user" else cell)):
        raise bad_line(file, line, f"{name} {brief(cell)} should be a whole number from 0")
    return int(match[1])


@functools.lru_cache(maxsize=4)
def _tracks(file: InputFile) -> tuple[dict[_Key, _Track], Table]:
    table, found = read_columns(file, _COLUMNS, optional=_OPTIONAL), dict[_Key, dict[tuple[int, int], complex]]()
    for (line, cells), parts in zip(table.rows, table.numbers({2: "re", 3: "im"}), strict=True):
        given = dict(zip(table.columns, cells, strict=True))
        frame, path, antenna = (_whole(file, line, name, given.get(name, "0")) for name in ("frame", "path", "antenna"))
        try:
            tx, rx = node_name(given["tx"]), node_name(given["rx"])
        except ValueError as error:
            raise bad_line(file, line, str(error)) from None
        user = _whole(file, line, "user", given["user"]) if given.get("user") else None
        taps = found.setdefault((tx, rx, antenna, user), {})
        if (frame, path) in taps:
            raise bad_line(file, line, f"path {path} from {tx} to {rx} is given twice for frame {frame}")
        if path >= MAX_PATHS or max(map(abs, parts)) > 1e6:
            raise bad_line(file, line, f"a path is a delay of under {MAX_PATHS} chips, and a tap is at most 1e6")
        taps[frame, path] = complex(*parts)
    if not found:
        raise bad_line(file, 1, "there are no taps under the header")
    paths, tracks = 1 + max(path for taps in found.values() for _, path in taps), {}
    for key, taps in found.items():
        row = {frame: index for index, frame in enumerate(sorted({frame for frame, _ in taps}))}
        values = np.zeros((len(row), paths), np.complex128)
        values[[row[frame] for frame, _ in taps], [path for _, path in taps]] = list(taps.values())
        tracks[key] = _Track([*row], values, (np.abs(values) ** 2).mean(axis=0))
    return tracks, table


class CsvFading(Fading):
    """Taps listed in a CSV file, by frame and link. They hold until the link is listed again."""

    name: ClassVar[str] = "csv"
    is_recorded: ClassVar[bool] = True
    file: File = Field(description="columns `tx`, `rx`, `re`, `im`, and optionally `frame`, `path`, `antenna`, `user`")

    def own_paths(self) -> int:
        return len(next(iter(_tracks(self.file)[0].values())).powers)

    def _each(self, moment: Moment, users: int) -> Iterator[tuple[int, int, _Track]]:
        tracks = _tracks(self.file)[0]
        for row, ((tx, rx), antenna) in enumerate(zip(moment.links, moment.antennas, strict=True)):
            for user in range(users):
                sender = f"s{user}" if tx == "sources" else tx
                track = tracks.get((sender, rx, antenna, user)) or tracks.get((sender, rx, antenna, None))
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

    def notices(self, needed: list[tuple[str, str, int]], frames: int) -> Iterator[Notice]:
        (tracks, table), known = _tracks(self.file), set(needed)
        yield from table.notices()
        start = {key[:3]: track.frames[0] for key, track in tracks.items()}

        def named(links: list[tuple[str, str, int]]) -> str:
            return listed(f"{tx} → {rx}" + f" (antenna {antenna})" * bool(antenna) for tx, rx, antenna in links)

        if absent := [link for link in needed if start.get(link, 1) > 0 and link[0][0] != link[1][0]]:
            yield Notice(
                "taps lacking",
                f"{self.file} has no taps at frame 0 for {named(absent)}, so they are absent until it does",
            )
        if spare := [link for link in start if link not in known]:
            yield Notice("spare taps", f"{self.file}: nobody listens on {named(spare)}", unused=True)
        last = max(track.frames[-1] for track in tracks.values())
        if last >= frames:
            yield Notice(
                "late taps", f"{self.file} goes on to frame {last:,}, but the run ends at {frames - 1:,}", unused=True
            )
        elif 0 < last < frames - 1:
            yield Notice(
                "few taps", f"{self.file} ends at frame {last:,}, and its last taps hold until frame {frames - 1:,}"
            )
