"""The rows that are written as things happen: events, and the tables that plug-ins keep."""

from operator import attrgetter
from typing import Any, cast

import simpy

from netsim.log.own_tables import OwnRows
from netsim.log.tables import FrameRows, no_rows
from netsim.network.packets import Packet

# The time in chips, for a class that has an `env`. It is read hundreds of times a frame, and this calls no Python.
NOW = cast(int, property(attrgetter("env._now")))


class Diary:
    now = NOW

    def __init__(self, env: simpy.Environment, chip_rate_hz: float, frame: int) -> None:
        self.env, self._chip_rate_hz = env, chip_rate_hz
        self.frame, self.logs = frame, False
        self._rows, self._own = no_rows(), OwnRows()

    @property
    def time_s(self) -> float:
        return self.now / self._chip_rate_hz

    def event(self, node: str, event: str, peer: str | None = None, packet: int | None = None) -> None:
        if self.logs:
            self._rows["events"].append((self.now, self.frame, node, event, peer, packet))

    def events(self, node: str, event: str, peers: Any, packets: Any) -> None:
        """One for each of `peers` and `packets`, taken in pairs."""
        if self.logs:
            now, frame = self.now, self.frame
            self._rows["events"] += [(now, frame, node, event, *pair) for pair in zip(peers, packets, strict=False)]

    def event_after(self, time: int, node: str, earlier: str, event: str, peer: str | None) -> None:
        """For work that is done only when its result is asked for, but belongs right after an `earlier` event."""
        if self.logs:
            rows = self._rows["events"]
            for place in reversed(range(len(rows))):
                if rows[place][:4] == (time, self.frame, node, earlier):
                    return rows.insert(place + 1, (time, self.frame, node, event, peer, None))

    def add(self, table: str, row: Any) -> None:
        if self.logs:
            self._rows[table].append(row)

    def own_row(self, table: str, /, **columns: Any) -> None:
        """It is checked in a run without a log too, so that a sweep meets the same errors."""
        row = self._own.checked(table, {k: v.number if isinstance(v, Packet) else v for k, v in columns.items()})
        if self.logs:
            self._rows.setdefault(table, []).append({"frame": self.frame, "time_s": self.time_s, **row})

    def turn_page(self) -> FrameRows:
        rows, self._rows = self._rows, no_rows()
        return rows
