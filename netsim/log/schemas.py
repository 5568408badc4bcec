"""The log's tables and their columns. docs/log.md says what each column means."""

import functools

import pandas as pd
import pyarrow as pa

# A column's kind: "time" is chips while recording and seconds in the table, "db" a ratio and then decibels,
# "node" an index and then a name, "relays" a mask and then a name such as r0+r2. "count?" may be None,
# and "index?" −1; both are then missing in the table.
TABLES = {
    "events": {"time_s": "time", "frame": "count", "node": "text", "event": "text", "peer": "text", "packet": "count?"},
    "links": {
        "time_s": "time",
        "frame": "count",
        "phase": "count",
        "tx": "node",
        "rx": "node",
        "user": "count",
        "packet": "count",
        "energy": "real",
        "snr_db": "db",
    },
    "decodes": {
        "time_s": "time",
        "frame": "count",
        "node": "node",
        "user": "count",
        "packet": "count",
        "sinr_db": "db",
        "bit_errors": "count",
        "first_wrong_symbol": "index?",
        "forwarded": "flag",
        "chosen": "flag",
        "forwarders": "relays",
        "blamed_errors": "count",
        "relay_symbol_errors": "count",
        "survived_errors": "count",
        "capped_symbols": "count",
    },
    "selections": {
        "frame": "count",
        "stage": "count",
        "relays": "relays",
        "min_sinr_db": "db",
        "worst_user": "count",
        "chosen": "flag",
    },
    "packets": {
        "packet": "count",
        "user": "count",
        "created_s": "time",
        "finished_s": "time",
        "attempts": "count",
        "bit_errors": "count?",
        "fate": "text",
        "last_frame": "count?",
    },
    "frames": {
        "frame": "count",
        "start_s": "time",
        "end_s": "time",
        "active_users": "count",
        "relays": "text",
        "report_age_s": "time",
        "bits": "count",
        "bit_errors": "count",
        "delivered": "count",
        "dropped": "count",
        "queued": "count",
        "mean_latency_s": "time",
    },
    "energy": {"frame": "count", "node": "node", "energy": "real", "battery": "real"},
}

_PANDAS_TYPES = {
    "count": "int64",
    "count?": "Int64",
    "index?": "Int64",
    "flag": "bool",
    "time": "float",
    "real": "float",
    "db": "float",
}


@functools.cache
def arrow_schema(table: str) -> pa.Schema:
    """With the notes that make plain `pandas.read_parquet` keep whole numbers whole where some are missing."""
    kinds = TABLES[table]
    empty = pd.DataFrame({name: pd.Series(dtype=_PANDAS_TYPES.get(kind, object)) for name, kind in kinds.items()})
    inferred = pa.Schema.from_pandas(empty, preserve_index=False)
    typed = pa.schema([(f.name, pa.string() if pa.types.is_null(f.type) else f.type) for f in inferred])
    return pa.Table.from_pandas(empty, typed, preserve_index=False).schema
