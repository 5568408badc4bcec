"""The counts that a run stored in format 1 or 2 lacks, worked out from its tables."""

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


def completed_tally(store: Store, conditions: Conditions) -> Tally:
    """The run's tally, with the counts that its summary and warnings need. A run in format 3 has them already."""
    tally = store.tally
    if not tally.older_frames:
        return tally

    # The tables are slow to read, so the packets sent are counted there only if the stored counts leave a doubt.
    tally = with_packets_sent(tally, conditions)
    is_unknown = math.isnan(packets_sent(tally, conditions))
    is_only_bounded = tally.perhaps_sent > 0 and tally.sent_earlier == 0
    if is_unknown or is_only_bounded:
        tally = replace(tally, sent=_count_packets_first_sent(store), perhaps_sent=0, sent_earlier=0)

    has_pending_packets = tally.created > tally.finished
    if has_pending_packets and tally.frames > 0:
        tally = replace(tally, unserved=_unserved_sources(store, conditions.users))

    if conditions.has_queues and tally.frames >= SIXTHS:
        sixths = _sums_by_sixth(store, payload_bits=conditions.payload_bits, chip_rate_hz=conditions.chip_rate_hz)
        tally = replace(tally, sixths=sixths)
    return tally


def _read_columns(store: Store, table: str, columns: list[str]) -> pd.DataFrame:
    """Some columns of a whole table."""
    return pa.concat_tables(chunk.select(columns) for chunk in store.pieces(table)).to_pandas()


def _packets_of_events(store: Store, event_names: list[str]) -> np.ndarray:
    """The packet's number for each event that has one of these names."""
    numbers = [np.empty(0, np.int64)]
    for events in store.pieces("events"):
        wanted = events.filter(pc.is_in(events["event"], pa.array(event_names)))
        numbers.append(wanted["packet"].to_numpy())
    return np.concatenate(numbers)


def _count_packets_first_sent(store: Store) -> int:
    """The number of packets that were sent for the first time after the warm-up."""
    attempts = _read_columns(store, "packets", ["packet", "attempts"]).set_index("packet")["attempts"]
    answered_packets = pd.Series(_packets_of_events(store, ["ack", "nack"]))
    logged_answers = answered_packets.value_counts().reindex(attempts.index, fill_value=0)
    # Each attempt gets an answer, so a packet with more attempts than logged answers had begun in the warm-up.
    began_in_warmup = attempts > logged_answers
    was_sent = attempts.index.isin(_packets_of_events(store, ["send"]))
    return int((was_sent & ~began_in_warmup).sum())


def _unserved_sources(store: Store, users: int) -> dict[str, int]:
    """The sources that were left waiting at the end of the run, for as long as a new run would warn of.

    Such a source had a packet pending all that time, and none of its packets finished, other than by being dropped.
    A tally counts the replications in which that happened, and a run is one replication.
    """
    frame_starts_s = np.concatenate([frames["start_s"].to_numpy() for frames in store.pieces("frames")])
    wait_frames = math.ceil(frames_that_are_too_long_a_wait(len(frame_starts_s)))
    if wait_frames > len(frame_starts_s):
        return {}
    since_s = frame_starts_s[-wait_frames]

    packets = _read_columns(store, "packets", ["user", "created_s", "finished_s", "fate"])
    has_waited = (packets["fate"] == "pending") & (packets["created_s"] <= since_s)
    was_served = (packets["fate"] != "dropped") & (packets["finished_s"] > since_s)
    unserved_users = set(packets["user"][has_waited]) - set(packets["user"][was_served])
    sources = source_names(users)
    return {sources[user]: 1 for user in sorted(unserved_users)}


def _sums_by_sixth(store: Store, *, payload_bits: int, chip_rate_hz: float) -> dict[str, list[list[float]]]:
    """For each metric that the frames table can give, its numerator and denominator in each sixth of the run.

    Times are in chips, as they are throughout a tally.
    """
    frames = _read_columns(store, "frames", ["start_s", "end_s", "bits", "bit_errors", "delivered", "mean_latency_s"])
    first_rows = len(frames) * np.arange(SIXTHS) // SIXTHS

    def sums(*, numerator: pd.Series, denominator: pd.Series) -> list[list[float]]:
        by_frame = np.column_stack([numerator, denominator])
        return list(np.add.reduceat(by_frame, first_rows).tolist())

    delivered = frames["delivered"]
    duration_chips = (frames["end_s"] - frames["start_s"]) * chip_rate_hz
    latency_chips = frames["mean_latency_s"].fillna(0) * delivered * chip_rate_hz
    return {
        "ber": sums(numerator=frames["bit_errors"], denominator=frames["bits"]),
        "throughput_bps": sums(numerator=delivered * payload_bits, denominator=duration_chips),
        "mean_latency_s": sums(numerator=latency_chips, denominator=delivered),
    }
