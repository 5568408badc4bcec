"""What a run that was stored in format 1 lacks, worked out from what it has.

Such a run used the paper's protocol, no channel code and the ideal check.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa

from netsim.log.schemas import arrow_schema, widened
from netsim.nodes import DESTINATION, relay_names

TABLES = ("events", "links", "decodes", "selections", "packets", "frames", "energy")

Read = Callable[[str], pa.Table]  # gives one chunk's tables as they are stored


def upgraded(table: str, read: Read, relays: int, relays_amplify: bool) -> pa.Table:
    if table == "buffers":
        return _buffers(read, relays, relays_amplify)
    if table == "decodes":
        return _decodes(read)
    return read(table)


def _buffers(read: Read, relays: int, relays_amplify: bool) -> pa.Table:
    frames = read("frames")["frame"].to_numpy()
    rows = pd.DataFrame({"frame": frames.repeat(relays), "node": relay_names(relays) * len(frames), "packets": 0})
    errors_sent = read("decodes").to_pandas().query("forwarded").groupby(["frame", "node"])["bit_errors"]
    sent = pd.DataFrame({"forwarded": errors_sent.size(), "wrong_bits_forwarded": errors_sent.sum()})
    if relays_amplify:
        sent["wrong_bits_forwarded"] = 0  # their decisions are logged, but not sent
    rows = rows.astype({"node": str}).join(sent, on=["frame", "node"]).fillna(0)
    stored_schema = pa.schema([arrow_schema("buffers").field(name) for name in rows], arrow_schema("buffers").metadata)
    return widened(pa.Table.from_pandas(rows, preserve_index=False), stored_schema)


def _decodes(read: Read) -> pa.Table:
    rows = read("decodes").to_pandas()
    links = read("links").to_pandas()
    frames_with_phase_2 = links["frame"][links["phase"] == 2]
    is_after_phase_2 = (rows["node"] == DESTINATION) & rows["frame"].isin(frames_with_phase_2)
    rows["phase"] = np.where(is_after_phase_2, 2, 1)
    rows["passed"] = rows["bit_errors"] == 0
    rows["raw_bit_errors"] = rows["bit_errors"]
    return pa.Table.from_pandas(rows, preserve_index=False)
