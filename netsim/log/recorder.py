"""The recorder gathers rows cheaply while a run goes, and hands whole frames to a store now and then."""

import time
from collections.abc import Callable, Sequence
from itertools import chain, compress
from operator import not_
from typing import Any

import numpy as np
import pyarrow as pa

from netsim.log.schemas import arrow_schema
from netsim.log.store import Part, Store
from netsim.log.tables import TABLES, FrameRows, PacketRow, no_rows
from netsim.nodes import radio_names, relay_set_name
from netsim.stats.tally import Tally

ROWS_PER_PART = 150_000
SECONDS_PER_PART = 5.0  # the most work that a kill can cost
# These arrive as blocks: (rows, then a scalar or an array for each column). The others arrive row by row.
_BY_BLOCK = ("links", "decodes", "selections", "energy", "buffers")


class Recorder:
    """It only ever holds whole frames, so it can be flushed whatever has happened to the run."""

    def __init__(self, store: Store, users: int, relays: int, chip_rate_hz: float) -> None:
        self._store, self._chip_rate_hz = store, chip_rate_hz
        self._names = pa.array(radio_names(users, relays))
        self._rows, self._count = no_rows(), 0
        self._pending: dict[int, PacketRow] = {}
        self._own_schemas: dict[str, pa.Schema] = {}
        self._tally: Callable[[], Tally] = Tally
        self._flushed_at = time.monotonic()

    def add_frame(self, rows: FrameRows, tally: Callable[[], Tally]) -> None:
        """`rows["packets"]` has a row for each change in a packet's state. `tally` counts up to this frame."""
        finished = []
        for packet in rows["packets"]:
            if packet.fate == "pending":
                self._pending[packet.packet] = packet
            else:
                self._pending.pop(packet.packet, None)
                finished.append(packet)
        for table, added in {**rows, "packets": finished}.items():
            if table in TABLES:  # flat, since kept tuples would burden the garbage collector
                self._rows[table] += chain.from_iterable(added)
            else:
                self._rows.setdefault(table, []).extend(added)
            self._count += sum([block[0] for block in added]) if table in _BY_BLOCK else len(added)
        self._tally = tally
        if self._count >= ROWS_PER_PART or time.monotonic() - self._flushed_at > SECONDS_PER_PART:
            self.flush()

    def flush(self, finished: bool = False) -> None:
        rows, self._rows, self._count = self._rows, no_rows(), 0
        if rows["frames"]:
            frames = range(rows["frames"][0], rows["frames"][-len(TABLES["frames"])] + 1)
            ours = {table: self._table(table, rows.pop(table)) for table in TABLES}
            part = Part(frames, ours | {table: self._own_table(table, dicts) for table, dicts in rows.items()})
            self._store.add(part, self._table("packets", [*chain.from_iterable(self._pending.values())]), self._tally())
        if finished:
            self._store.finish(self._tally())
        self._flushed_at = time.monotonic()

    def _table(self, table: str, rows: list[Any]) -> pa.Table:
        schema = arrow_schema(table)
        if not rows:
            return schema.empty_table()
        width = len(schema) + (table in _BY_BLOCK)
        columns: list[Any] = [rows[column::width] for column in range(width)]
        if table in _BY_BLOCK:
            sizes = np.array(columns.pop(0))
            columns = [_joined(column, sizes) for column in columns]
        kinds = TABLES[table].values()
        arrays = [self._column(*column) for column in zip(columns, kinds, schema.types, strict=True)]
        return pa.Table.from_arrays(arrays, schema=schema)

    def _own_table(self, table: str, rows: list[dict[str, Any]]) -> pa.Table:
        """With every column that the table has had so far, so that its parts agree as far as they can."""
        schema = self._own_schemas.get(table, pa.schema([]))
        names = dict.fromkeys(chain(schema.names, *rows))
        part = pa.table({name: [row.get(name) for row in rows] for name in names})
        self._own_schemas[table] = pa.unify_schemas([schema, part.schema], promote_options="permissive")
        return part.cast(self._own_schemas[table])

    def _column(self, values: Sequence[Any], kind: str, arrow_type: pa.DataType) -> pa.Array:
        if kind == "time":
            return pa.array(np.array(values, float) / self._chip_rate_hz, from_pandas=True)
        if kind == "db":
            with np.errstate(divide="ignore"):
                return pa.array(10 * np.log10(values))
        if kind == "index?":
            return pa.array(values, mask=np.less(values, 0))
        if kind == "node":
            return self._names.take(values)
        if kind == "relays":
            return _relay_set_names(np.asarray(values))
        return pa.array(values, arrow_type, from_pandas=kind == "real")


def _joined(values: list[Any], sizes: np.ndarray) -> Any:
    """One column from its blocks."""
    whole = [type(value) is np.ndarray for value in values]
    if all(whole):
        return np.concatenate(values)
    scalars, is_array = list(compress(values, map(not_, whole))), np.array(whole)
    repeated = np.array(scalars, object if isinstance(scalars[0], str) else None).repeat(sizes[~is_array])
    if len(scalars) == len(values):
        return repeated
    arrays, from_arrays = np.concatenate(list(compress(values, whole))), is_array.repeat(sizes)
    column = np.empty(len(from_arrays), np.result_type(arrays, repeated))
    column[from_arrays], column[~from_arrays] = arrays, repeated
    return column


def _relay_set_names(masks: Any) -> pa.Array:
    """(rows, L) -> names; each distinct set is spelt once."""
    identity = np.zeros(len(masks), np.int64)
    for start in range(0, masks.shape[1], 32):
        bits = masks[:, start : start + 32]
        identity = np.unique((identity << 32) + bits @ (1 << np.arange(bits.shape[1])), return_inverse=True)[1]
    examples = np.zeros(identity.max() + 1, np.int64)
    examples[identity] = np.arange(len(masks))
    return pa.array([relay_set_name(np.flatnonzero(masks[row]).tolist()) for row in examples]).take(identity)
