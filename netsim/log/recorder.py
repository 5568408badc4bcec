"""The recorder gathers rows cheaply while a run goes, and hands whole frames to a store now and then."""

import itertools
import time
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from netsim.log.arrow_tables import TableMaker
from netsim.log.frame_log import FrameLog, Rows
from netsim.log.store import Chunk, Store
from netsim.log.tables import PACKETS, TABLES
from netsim.stats.tally import Tally

ROWS_PER_CHUNK = 150_000
SECONDS_PER_CHUNK = 5.0  # the most work that a kill can cost


class Recorder:
    """It only ever holds whole frames, so it can be flushed whatever has happened to the run."""

    def __init__(self, store: Store, node_names: list[str], chip_rate_hz: float) -> None:
        self._store = store
        self._table_maker = TableMaker(node_names, chip_rate_hz)
        self._pending_packets: dict[int, Rows] = {}  # a row for each, by its number
        self._own_schemas: dict[str, pa.Schema] = {}
        self._tally: Callable[[], Tally] = Tally
        self._begin_chunk()

    def _begin_chunk(self) -> None:
        self._rows = {name: Rows(table) for name, table in TABLES.items()}
        self._own_rows: dict[str, list[dict[str, Any]]] = {}
        self._rows_in_all = 0
        self._chunk_began = time.monotonic()

    def add_frame(self, log: FrameLog, tally: Callable[[], Tally]) -> None:
        """`tally` gives the counts up to this frame."""
        for table, rows in self._rows.items():
            added: Rows = getattr(log, table)
            rows.extend(added)
            self._rows_in_all += sum(added.lengths)
        for table, own_rows in log.own_rows.items():
            self._own_rows.setdefault(table, []).extend(own_rows)
            self._rows_in_all += len(own_rows)
        for number, row in log.pending_packets.items():
            if row is None:
                self._pending_packets.pop(number, None)
            else:
                self._pending_packets[number] = row
        self._tally = tally
        if self._rows_in_all >= ROWS_PER_CHUNK or time.monotonic() - self._chunk_began > SECONDS_PER_CHUNK:
            self.flush()

    def flush(self, finished: bool = False) -> None:
        """Store all that has been gathered. It is let go of first, so that a failure cannot store it twice."""
        rows = self._rows
        own_rows = self._own_rows
        self._begin_chunk()
        if rows["frames"].lengths:
            self._store_chunk(rows, own_rows)
        if finished:
            self._store.finish(self._tally())
        self._chunk_began = time.monotonic()

    def _store_chunk(self, rows: dict[str, Rows], own_rows: dict[str, list[dict[str, Any]]]) -> None:
        tables = {name: self._table_maker.table(its_rows) for name, its_rows in rows.items()}
        tables |= {name: self._own_table(name, its_rows) for name, its_rows in own_rows.items()}
        pending = Rows(PACKETS)
        for row in self._pending_packets.values():
            pending.extend(row)
        frames = rows["frames"].values_of("frame")
        chunk = Chunk(range(frames[0], frames[-1] + 1), tables)
        self._store.add(chunk, self._table_maker.table(pending), self._tally())

    def _own_table(self, table: str, rows: list[dict[str, Any]]) -> pa.Table:
        """With every column that the table has had so far, so that its chunks agree as far as they can."""
        schema = self._own_schemas.get(table, pa.schema([]))
        names = dict.fromkeys(itertools.chain(schema.names, *rows))
        chunk = pa.table({name: [row.get(name) for row in rows] for name in names})
        self._own_schemas[table] = pa.unify_schemas([schema, chunk.schema], promote_options="permissive")
        return chunk.cast(self._own_schemas[table])
