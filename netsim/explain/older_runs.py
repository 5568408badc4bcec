"""Counts that a run stored in format 1 or 2 lacks, taken from its tables."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from netsim.log.conditions import Conditions
from netsim.log.format_2 import with_packets_sent
from netsim.log.store import Store
from netsim.log.tally import SIXTHS, Tally


def _packets_sent(store: Store) -> int:
    numbers = [np.empty(0, np.int64)]
    for events in store.pieces("events"):
        sends = events.filter(pc.is_in(events["event"], pa.array(["send", "forward"])))
        numbers.append(pc.unique(sends["packet"]).to_numpy())
    return len(np.unique(np.concatenate(numbers)))


def _sixths(store: Store, conditions: Conditions) -> dict[str, list[list[float]]]:
    """Of the metrics that the frames table has."""
    columns = ["start_s", "end_s", "bits", "bit_errors", "delivered", "mean_latency_s"]
    frames = pa.concat_tables(piece.select(columns) for piece in store.pieces("frames")).to_pandas()
    delivered = frames["delivered"]
    by_frame = {
        "ber": (frames["bit_errors"], frames["bits"]),
        "throughput_bps": (
            delivered * conditions.payload_bits,
            (frames["end_s"] - frames["start_s"]) * conditions.chip_rate_hz,
        ),
        "mean_latency_s": (frames["mean_latency_s"].fillna(0) * delivered * conditions.chip_rate_hz, delivered),
    }
    starts = len(frames) * np.arange(SIXTHS) // SIXTHS
    return {metric: np.add.reduceat(np.column_stack(ratio), starts).tolist() for metric, ratio in by_frame.items()}


def completed_tally(store: Store, conditions: Conditions) -> Tally:
    tally = store.tally
    if not tally.older_frames:
        return tally
    tally = with_packets_sent(tally, conditions)
    if tally.perhaps_sent:
        tally = replace(tally, sent=_packets_sent(store), perhaps_sent=0)
    if conditions.has_queues and tally.frames >= SIXTHS:
        tally = replace(tally, sixths=_sixths(store, conditions))
    return tally
