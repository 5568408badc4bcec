"""The recorder gathers rows cheaply while a run goes, and hands whole frames to a store now and then."""

import itertools
import time
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from netsim.log.arrow_tables import TableMaker
from netsim.log.frame_log import Block, FrameLog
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
        self._pending_packets: dict[int, Block] = {}  # a row for each, by its number
        self._own_schemas: dict[str, pa.Schema] = {}
        self._tally: Callable[[], Tally] = Tally
        self._begin_chunk()

    def _begin_chunk(self) -> None:
        self._blocks: dict[str, list[Block]] = {table: [] for table in TABLES}
        self._own_rows: dict[str, list[dict[str, Any]]] = {}
        self._rows_in_all = 0
        self._chunk_began = time.monotonic()

    def add_frame(self, log: FrameLog, tally: Callable[[], Tally]) -> None:
        """`tally` gives the counts up to this frame."""
        for table, blocks in self._blocks.items():
            for block in getattr(log, table).blocks:
                blocks.append(block)
                self._rows_in_all += block.length
        for table, rows in log.own_rows.items():
            self._own_rows.setdefault(table, []).extend(rows)
            self._rows_in_all += len(rows)
        self._update_pending_packets(log)
        self._tally = tally
        if self._rows_in_all >= ROWS_PER_CHUNK or time.monotonic() - self._chunk_began > SECONDS_PER_CHUNK:
            self.flush()

    def _update_pending_packets(self, log: FrameLog) -> None:
        if self._pending_packets:
            for finished in log.packets.blocks:
                for number in finished.values["packet"]:
                    self._pending_packets.pop(number, None)
        for row in log.pending_packets.blocks:
            (number,) = row.values["packet"]
            self._pending_packets[number] = row

    def flush(self, finished: bool = False) -> None:
        """Store all that has been gathered. It is let go of first, so that a failure cannot store it twice."""
        blocks = self._blocks
        own_rows = self._own_rows
        self._begin_chunk()
        if blocks["frames"]:
            self._store_chunk(blocks, own_rows)
        if finished:
            self._store.finish(self._tally())
        self._chunk_began = time.monotonic()

    def _store_chunk(self, blocks: dict[str, list[Block]], own_rows: dict[str, list[dict[str, Any]]]) -> None:
        frames = [block.values["frame"] for block in blocks["frames"]]
        tables = {name: self._table_maker.table(table, blocks[name]) for name, table in TABLES.items()}
        tables |= {name: self._own_table(name, rows) for name, rows in own_rows.items()}
        pending = self._table_maker.table(PACKETS, list(self._pending_packets.values()))
        self._store.add(Chunk(range(frames[0], frames[-1] + 1), tables), pending, self._tally())

    def _own_table(self, table: str, rows: list[dict[str, Any]]) -> pa.Table:
        """With every column that the table has had so far, so that its chunks agree as far as they can."""
        schema = self._own_schemas.get(table, pa.schema([]))
        names = dict.fromkeys(itertools.chain(schema.names, *rows))
        chunk = pa.table({name: [row.get(name) for row in rows] for name in names})
        self._own_schemas[table] = pa.unify_schemas([schema, chunk.schema], promote_options="permissive")
        return chunk.cast(self._own_schemas[table])
