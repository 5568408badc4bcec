"""The tables of a run stored in format 1, with the columns that came later worked out from the others.

Such a run used the paper's protocol, no code and the ideal check.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa

from netsim.log.schemas import arrow_schema, widened
from netsim.nodes import DESTINATION, relay_names

TABLES = ("events", "links", "decodes", "selections", "packets", "frames", "energy")


def upgraded(table: str, read: Callable[[str], pa.Table], relays: int, amplifies: bool) -> pa.Table:
    """`read` gives one part's tables as they are stored."""
    if table == "buffers":
        frames = read("frames")["frame"].to_numpy()
        rows = pd.DataFrame({"frame": frames.repeat(relays), "node": relay_names(relays) * len(frames), "packets": 0})
        sent = read("decodes").to_pandas().query("forwarded").groupby(["frame", "node"])["bit_errors"]
        counts = pd.DataFrame({"forwarded": sent.size(), "wrong_bits_forwarded": sent.sum() * (not amplifies)})
        rows = rows.astype({"node": str}).join(counts, on=["frame", "node"]).fillna(0)
    elif table == "decodes":
        rows, links = read(table).to_pandas(), read("links").to_pandas()
        relayed = (rows["node"] == DESTINATION) & rows["frame"].isin(links["frame"][links["phase"] == 2])
        rows = rows.assign(phase=np.where(relayed, 2, 1), kept=False, passed=rows["bit_errors"] == 0)
        rows = rows.assign(raw_bit_errors=rows["bit_errors"], rounds=1)
    else:
        return read(table)
    return widened(pa.Table.from_pandas(rows, preserve_index=False), arrow_schema(table))
