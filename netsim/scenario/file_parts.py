"""The parts whose data come from a CSV file: arrivals and codes."""

import functools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, PlainValidator

from netsim.errors import Notice, brief
from netsim.phy.codes import TableCodes
from netsim.scenario.csv_tables import Table, bad_line, read_columns, read_grid
from netsim.scenario.text_files import InputFile
from netsim.world.traffic import Traffic

File = Annotated[InputFile, PlainValidator(InputFile.read)]
TIME_HEADINGS = ("time", "times", "timesec", "timeseconds")


def _user(file: InputFile, line: int, cell: str) -> int:
    match = re.fullmatch(r"[sS]?([0-9]{1,6})([.,]0{1,2})?", cell)
    if not match:
        raise bad_line(file, line, f"user {brief(cell)} should be a whole number from 0, or a name such as s0")
    return int(match[1])


@functools.lru_cache(maxsize=8)
def _trace(file: InputFile) -> Table:
    return read_columns(file, {"time": TIME_HEADINGS, "user": ("user", "userid")})


@functools.lru_cache(maxsize=8)
def _arrivals(file: InputFile) -> dict[int, tuple[int, list[float]]]:
    """Per user: the first line that names it, and its times in order."""
    table = _trace(file)
    arrivals: dict[int, tuple[int, list[float]]] = {}
    for (line, cells), (time_s,) in zip(table.rows, table.numbers({0: "time"}), strict=True):
        if time_s < 0:
            raise bad_line(file, line, f"time {cells[0]} is before the start of the run")
        arrivals.setdefault(_user(file, line, cells[1]), (line, []))[1].append(time_s)
    return {user: (line, sorted(times)) for user, (line, times) in arrivals.items()}


class CsvTraffic(Traffic):
    """Arrivals listed in a CSV file."""

    name: ClassVar[str] = "csv"
    file: File = Field(description="columns `time` (seconds) and `user`")

    def check(self, users: int, frame_s: float) -> None:
        for user, (line, _) in _arrivals(self.file).items():
            if user >= users:
                raise bad_line(self.file, line, f"there is no user {user}; users = {users} has 0 to {users - 1}")

    def notices(self, end_s: float) -> Iterator[Notice]:
        yield from _trace(self.file).notices()
        times = [time_s for _, its_times in _arrivals(self.file).values() for time_s in its_times]
        if not times:
            yield Notice("empty trace", f"{self.file} has no rows under its header, so nothing is sent")
        elif late := sum(time_s >= end_s for time_s in times):
            text = f"{self.file}: {late:,} of its {len(times):,} rows lie after the run's end at {end_s:.4g} s"
            yield Notice("late rows", f"{text}; times are in seconds, and more frames would reach them", unused=True)

    def arrivals(self, user: int, generator: np.random.Generator) -> Iterator[float]:
        return iter(_arrivals(self.file).get(user, (0, []))[1])


def _chip_columns(table: Table, header: list[str]) -> dict[int, str]:
    """Headings such as chip0, chip1, … give the order of the chips and tell them from other columns."""
    matches = {index: re.fullmatch(r"(?:chip|c)([0-9]+)", heading) for index, heading in enumerate(header)}
    chips = sorted((int(match[1]), index) for index, match in matches.items() if match)
    if not chips or [number for number, _ in chips] != list(range(chips[0][0], chips[0][0] + len(chips))):
        problem = "the header above should name the chips chip0, chip1, … with none missing or repeated, or be left out"
        raise bad_line(table.file, table.rows[0][0], problem)
    return {index: header[index] for _, index in chips}


@functools.lru_cache(maxsize=8)
def _codes(file: InputFile) -> tuple[tuple[complex, ...], ...]:
    table, header = read_grid(file)
    line, first = table.rows[0]
    if header is None:
        if len(first) > 2 and first in ([str(i + start) for i in range(len(first))] for start in (0, 1)):
            raise bad_line(file, line, "counts up like a header but could be a code; use chip0, chip1, … or remove it")
        return tuple(map(tuple, table.chips({index: f"chip {index}" for index in range(len(first))})))
    codes = list(map(tuple, table.chips(_chip_columns(table, header))))
    if "user" not in header:
        return tuple(codes)
    by_user: dict[int, tuple[complex, ...]] = {}
    for (line, cells), code in zip(table.rows, codes, strict=True):
        user = _user(file, line, cells[header.index("user")])
        if user in by_user or user >= len(codes):
            raise bad_line(file, line, f"user {user} does not fit: list users 0 to {len(codes) - 1}, once each")
        by_user[user] = code
    return tuple(by_user[user] for user in range(len(codes)))


class CsvCodes(TableCodes):
    """Your own codes, from a CSV file; each is scaled to unit norm."""

    name: ClassVar[str] = "csv"
    file: File = Field(description="a row of chips for each user; a header (`user`, `chip0`, …) is optional")

    def rows(self) -> tuple[tuple[complex, ...], ...]:
        return _codes(self.file)

    def notices(self, users: int) -> Iterator[Notice]:
        table, header = read_grid(self.file)
        if header is not None:
            used = [*_chip_columns(table, header).values(), "user"]
            yield from replace(table, unused=[name for name in header if name not in used]).notices()
        yield from super().notices(users)
