"""One frame's rows, as the network writes them: by column name, and many rows at a time.

A value is an array or a list with an entry for each row, or else a single value that stands for all the rows.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from netsim.log import tables
from netsim.log.columns import Table
from netsim.stats.tally import Tally


class Block(NamedTuple):
    """Some rows of one table."""

    length: int
    values: dict[str, Any]  # by the columns' recorded names


class Rows:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.blocks: list[Block] = []

    def add(self, length: int, /, **values: Any) -> None:
        """Add that many rows."""
        if self.table.defaults:
            values = self.table.defaults | values
        if values.keys() != self.table.recorded_names:
            raise self._mismatch(values)
        if length:
            self.blocks.append(Block(length, values))

    def keep_of_the_last(self, which: NDArray[np.bool_]) -> None:
        """Of the rows that were just added, keep only these."""
        kept = np.count_nonzero(which)
        if kept == len(which):
            return
        values = self.blocks.pop().values
        self.add(int(kept), **{name: _only(value, which) for name, value in values.items()})

    def _mismatch(self, values: dict[str, Any]) -> TypeError:
        unknown = sorted(values.keys() - self.table.recorded_names)
        if unknown:
            return TypeError(
                f"the table {self.table.name} has no column that is recorded as {', '.join(unknown)}; add it in "
                "log/tables.py, or leave _s or _db off its name"
            )
        lacking = sorted(self.table.recorded_names - values.keys())
        return TypeError(
            f"these rows of {self.table.name} have no value for {', '.join(lacking)}; give one, or give the column a "
            "default in log/tables.py"
        )


def _only(value: Any, which: NDArray[np.bool_]) -> Any:
    return np.asarray(value)[which] if isinstance(value, np.ndarray | list | tuple) else value


class FrameLog:
    def __init__(self) -> None:
        self.events = Rows(tables.EVENTS)
        self.links = Rows(tables.LINKS)
        self.decodes = Rows(tables.DECODES)
        self.selections = Rows(tables.SELECTIONS)
        self.packets = Rows(tables.PACKETS)  # those that were finished in this frame
        self.frames = Rows(tables.FRAMES)
        self.energy = Rows(tables.ENERGY)
        self.buffers = Rows(tables.BUFFERS)
        # Unfinished packets that are new or have changed. Each takes the place of that packet's earlier row.
        self.pending_packets = Rows(tables.PACKETS)
        self.own_rows: dict[str, list[dict[str, Any]]] = {}  # plug-ins' tables, by name


class FrameSink(Protocol):
    """What the network needs of a recorder."""

    def add_frame(self, log: FrameLog, tally: Callable[[], Tally]) -> None: ...
