"""Where a run's tables are kept. A store is a series of parts, each a whole number of frames of every table."""

from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa

from netsim.log.schemas import arrow_schema, widened
from netsim.log.tables import TABLES
from netsim.stats.tally import Tally


class Part(NamedTuple):
    frames: range
    tables: dict[str, pa.Table]


class Store:
    """In memory; `RunFolder` keeps the same on disk."""

    def __init__(self) -> None:
        self.tally = Tally()
        self.finished = False
        self.spans: list[range] = []  # the frames of each part
        self._tables: list[dict[str, pa.Table]] = []
        self._pending: pa.Table | None = None

    def add(self, part: Part, pending: pa.Table, tally: Tally) -> None:
        """Append a part. `pending`, the packets still queued after it, and `tally` replace the earlier ones."""
        self._tables.append(part.tables)
        self.spans.append(part.frames)
        self._pending, self.tally = pending, tally

    def finish(self, tally: Tally) -> None:
        self.finished = True
        self.tally = tally

    def parts_with(self, table: str) -> list[int]:
        """A plug-in's table is only in those parts in which it has rows."""
        return [part for part, tables in enumerate(self._tables) if table in tables]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*TABLES, *(table for tables in self._tables for table in tables)]))

    def read(self, table: str, part: int) -> pa.Table:
        return self._tables[part][table]

    def pending(self) -> pa.Table:
        return arrow_schema("packets").empty_table() if self._pending is None else self._pending

    def pieces(self, table: str) -> Iterator[pa.Table]:
        """The table, a part at a time; at least one piece."""
        parts = self.parts_with(table)
        if table not in TABLES:  # its last part has every column
            schema = self.read(table, parts[-1]).schema
            yield from (widened(self.read(table, part), schema) for part in parts)
            return
        for part in parts:
            yield self.read(table, part)
        if table == "packets":
            yield self.pending()
        elif not self.spans:
            yield arrow_schema(table).empty_table()
