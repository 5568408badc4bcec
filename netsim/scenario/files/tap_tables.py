"""Reading a CSV table of channel taps. Lp is the number of paths, which are one chip apart."""

import functools
import re
from typing import NamedTuple

import numpy as np

from netsim.errors import InputError, brief
from netsim.phy.fading import MAX_PATHS
from netsim.phy.planes import Complex, Floats
from netsim.scenario.files.csv_rows import Row, bad_line
from netsim.scenario.files.csv_tables import Table, read_columns
from netsim.scenario.files.file_parts import read_node, read_user
from netsim.scenario.files.headings import Fallbacks, LooseHeadings, plain_heading
from netsim.scenario.files.number_cells import whole_number
from netsim.scenario.text_files import InputFile

_LINK_COLUMNS = {"tx": ("tx", "sender", "from"), "rx": ("rx", "receiver", "listener", "to")}
_TAP_IN_TWO_CELLS = {**_LINK_COLUMNS, "re": ("re", "real"), "im": ("im", "imag", "imaginary")}
_TAP_IN_ONE_CELL = {**_LINK_COLUMNS, "h": ("h",)}
_OPTIONAL_COLUMNS = {
    "frame": ("frame",),
    "path": ("path", "tap", "delaychips"),
    "antenna": ("antenna",),
    "user": ("user",),
}
_FALLBACKS = {
    # Beside the two ends of a hop, a source and a destination are those of the whole route.
    "tx": LooseHeadings(clear=("transmitter", "txnode"), weak=("source", "src")),
    "rx": LooseHeadings(clear=("rxnode",), weak=("target", "destination", "dst")),
    "re": LooseHeadings(clear=("hre", "hreal", "reh", "realh", "realpart", "inphase"), weak=("i",)),
    "im": LooseHeadings(clear=("him", "himag", "imh", "imagh", "imaginarypart", "imagpart", "quadrature"), weak=("q",)),
    # Beside any other of these, `tap` numbers the paths.
    "h": LooseHeadings(clear=("coefficient", "coeff", "coef", "complexgain", "gain"), weak=("tap",)),
}
# Headings of a column that would complete a real number to a complex tap.
_REST_OF_A_TAP = re.compile(r"(phase|angle|arg|imag).*|im|q")
_LARGEST_COMPONENT = 1e6  # of a tap


class TapLink(NamedTuple):
    """The link that a set of taps belongs to."""

    tx: str
    rx: str
    antenna: int  # of the listener
    user: int | None  # None if the taps are for all users

    def __str__(self) -> str:
        details = []
        if self.antenna:
            details.append(f"antenna {self.antenna}")
        if self.user is not None:
            details.append(f"user {self.user}")
        link = f"{self.tx} → {self.rx}"
        if details:
            return f"{link} ({', '.join(details)})"
        return link


class TapSeries(NamedTuple):
    """One link's taps over time. Each set of taps holds until the next."""

    frames: list[int]  # the F frames for which the file lists the link, in order
    taps: Complex  # (F, Lp)
    powers: Floats  # (Lp,), the mean of |tap|² over those F sets

    def mean_power(self, first_frame: int, last_frame: int) -> float:
        """Return the link's mean power over those frames of a range, ends included, in which it has taps.

        That is Σ_f n_f Σ_l |h_fl|² / Σ_f n_f, where h_fl is the tap of path l in set f, and n_f is the number of frames
        in the range for which set f holds.
        """
        end = last_frame + 1
        boundaries = np.clip([*self.frames, end], first_frame, end)
        frames_held = np.diff(boundaries)
        total_powers = (np.abs(self.taps) ** 2).sum(axis=1)
        return float(np.average(total_powers, weights=frames_held))


class RecordedTaps(NamedTuple):
    """What a file of taps holds."""

    table: Table
    series: dict[TapLink, TapSeries]
    paths: int  # Lp, which is the same for all links


class _TapIndex(NamedTuple):
    """Which of a link's taps a row gives."""

    frame: int
    path: int


@functools.lru_cache(maxsize=4)
def read_taps(file: InputFile) -> RecordedTaps:
    """Read a file of taps. The result is cached and shared, so it must not be modified."""
    try:
        return _read_with(file, _FALLBACKS)
    except InputError:
        # A `user_id` may be a numbering of the author's own, so it counts only where rows need it to be told apart.
        return _read_with(file, {**_FALLBACKS, "user": LooseHeadings(clear=("userid",))})


def _read_with(file: InputFile, fallbacks: Fallbacks) -> RecordedTaps:
    table = read_columns(file, [_TAP_IN_TWO_CELLS, _TAP_IN_ONE_CELL], fallbacks, optional=_OPTIONAL_COLUMNS)
    taps_by_link = _group_by_link(table, _read_values(table))
    if not taps_by_link:
        raise bad_line(file, 1, "there are no taps under the header")
    paths = 1 + max(index.path for taps in taps_by_link.values() for index in taps)
    series = {link: _as_series(taps, paths) for link, taps in taps_by_link.items()}
    return RecordedTaps(table, series, paths)


def _read_values(table: Table) -> list[complex]:
    """Read the tap of each row."""
    if "re" in table.columns:
        return [complex(real, imaginary) for real, imaginary in table.numbers_under("re", "im")]
    labels = {table.columns.index("h"): table.headings["h"]}
    values = [value for (value,) in table.complex_numbers(labels)]
    if all(value.imag == 0 for value in values):
        _check_real_values_are_taps(table, values)
    return values


def _check_real_values_are_taps(table: Table, values: list[complex]) -> None:
    """Refuse real numbers that may be only one component of each tap, or may be the numbers of the paths."""
    heading = table.headings["h"]
    may_number_the_paths = plain_heading(heading) == "tap" and all(value.real.is_integer() for value in values)
    for unused_heading in table.unused:
        if may_number_the_paths or _REST_OF_A_TAP.fullmatch(plain_heading(unused_heading)):
            problem = (
                f"{heading!r} may not be the whole tap, as there is also {unused_heading!r}; "
                "give taps under re and im, or as 0.6+0.8i under h"
            )
            raise bad_line(table.file, table.rows[0].line, problem)


def _group_by_link(table: Table, values: list[complex]) -> dict[TapLink, dict[_TapIndex, complex]]:
    taps_by_link: dict[TapLink, dict[_TapIndex, complex]] = {}
    for row, value in zip(table.rows, values, strict=True):
        index = _TapIndex(frame=_read_index(table, row, "frame"), path=_read_index(table, row, "path"))
        link = _read_link(table, row)
        taps = taps_by_link.setdefault(link, {})
        if index in taps:
            problem = (
                f"path {index.path} from {link.tx} to {link.rx} is given twice for frame {index.frame}; "
                f"only the columns {', '.join(_OPTIONAL_COLUMNS)} tell a link's rows apart"
            )
            raise bad_line(table.file, row.line, problem)
        if index.path >= MAX_PATHS or max(abs(value.real), abs(value.imag)) > _LARGEST_COMPONENT:
            problem = f"a path is a delay of under {MAX_PATHS} chips, and a tap is at most 1e6"
            raise bad_line(table.file, row.line, problem)
        taps[index] = value
    return taps_by_link


def _read_index(table: Table, row: Row, name: str) -> int:
    """Read a row's frame, path or antenna, which is 0 if the file has no such column."""
    if name not in table.columns:
        return 0
    cell = table.cell(row, name)
    number = whole_number(cell)
    if number is None:
        raise bad_line(table.file, row.line, f"{name} {brief(cell)} should be a whole number from 0")
    return number


def _read_link(table: Table, row: Row) -> TapLink:
    antenna = _read_index(table, row, "antenna")
    tx = read_node(table.file, row.line, table.cell(row, "tx"))
    rx = read_node(table.file, row.line, table.cell(row, "rx"))
    user = None
    if "user" in table.columns and table.cell(row, "user"):
        user = read_user(table.file, row.line, table.cell(row, "user"))
    return TapLink(tx, rx, antenna, user)


def _as_series(taps: dict[_TapIndex, complex], paths: int) -> TapSeries:
    """Arrange one link's taps by frame and path. A path that is not listed for a frame has the tap 0."""
    frames = sorted({index.frame for index in taps})
    row_of_frame = {frame: row for row, frame in enumerate(frames)}
    array = np.zeros((len(frames), paths), np.complex128)
    for index, value in taps.items():
        array[row_of_frame[index.frame], index.path] = value
    return TapSeries(frames, taps=array, powers=(np.abs(array) ** 2).mean(axis=0))
