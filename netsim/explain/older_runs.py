"""Counts that a run stored in format 1 or 2 lacks, taken from its tables."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netsim.log.store import Store
from netsim.nodes import source_names
from netsim.stats.conditions import Conditions
from netsim.stats.older_counts import packets_sent, with_packets_sent
from netsim.stats.tally import SIXTHS, Tally, frames_that_are_too_long_a_wait


def _packets_in(store: Store, names: list[str]) -> np.ndarray:
    """The packet of each event with one of these names."""
    pieces = (events.filter(pc.is_in(events["event"], pa.array(names))) for events in store.pieces("events"))
    return np.concatenate([np.empty(0, np.int64), *(events["packet"].to_numpy() for events in pieces)])


def _lives(store: Store) -> pd.DataFrame:
    columns = ["packet", "user", "created_s", "finished_s", "attempts", "fate"]
    return pa.concat_tables(piece.select(columns) for piece in store.pieces("packets")).to_pandas()


def _packets_sent(store: Store) -> int:
    """For the first time. A packet with more attempts than logged answers had begun in the warm-up."""
    lives = _lives(store).set_index("packet")
    answers = pd.Series(_packets_in(store, ["ack", "nack"])).value_counts().reindex(lives.index, fill_value=0)
    began_earlier = lives["attempts"] > answers
    return int((lives.index.isin(_packets_in(store, ["send"])) & ~began_earlier).sum())


def _unserved(store: Store, conditions: Conditions) -> dict[str, int]:
    """The sources that had a packet waiting, and none decided for good, for as long as a new run would warn of."""
    starts_s = np.concatenate([piece["start_s"].to_numpy() for piece in store.pieces("frames")])
    too_long = math.ceil(frames_that_are_too_long_a_wait(len(starts_s)))
    if too_long > len(starts_s):
        return {}
    since_s = starts_s[-too_long]
    lives = _lives(store)
    waiting = lives["user"][(lives["fate"] == "pending") & (lives["created_s"] <= since_s)]
    served = lives["user"][(lives["fate"] != "dropped") & (lives["finished_s"] > since_s)]
    sources = source_names(conditions.users)
    return {sources[user]: 1 for user in sorted(set(waiting) - set(served))}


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
    if math.isnan(packets_sent(tally, conditions)) or (tally.perhaps_sent and not tally.sent_earlier):
        tally = replace(tally, sent=_packets_sent(store), perhaps_sent=0, sent_earlier=0)
    if tally.created > tally.finished and tally.frames:
        tally = replace(tally, unserved=_unserved(store, conditions))
    if conditions.has_queues and tally.frames >= SIXTHS:
        tally = replace(tally, sixths=_sixths(store, conditions))
    return tally
