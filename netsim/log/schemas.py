"""The log's tables as Arrow schemas."""

import functools

import pandas as pd
import pyarrow as pa

from netsim.log.tables import TABLES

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


def widened(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """With nulls in the columns that it lacks."""
    if table.schema == schema:
        return table
    columns = [table[f.name] if f.name in table.schema.names else pa.nulls(len(table), f.type) for f in schema]
    return pa.Table.from_arrays([column.cast(f.type) for column, f in zip(columns, schema, strict=True)], schema=schema)
