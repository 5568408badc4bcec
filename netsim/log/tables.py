"""The log's tables and their columns; docs/log.md says what they mean.

Nothing here needs pandas or Arrow, so a sweep's workers start without them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from netsim.stats.tally import Tally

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
        "forwarders": "text",
        "blamed_errors": "count",
        "relay_symbol_errors": "count",
        "survived_errors": "count",
        "capped_symbols": "count",
        "phase": "count",
        "kept": "flag",
        "passed": "flag",
        "raw_bit_errors": "count",
        "rounds": "count",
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
    "buffers": {
        "frame": "count",
        "node": "node",
        "packets": "count",
        "forwarded": "count",
        "wrong_bits_forwarded": "count",
    },
}


class PacketRow(NamedTuple):
    packet: int
    user: int
    created: int
    finished: int | None
    attempts: int
    bit_errors: int | None
    fate: str
    last_frame: int | None


FrameRows = dict[str, list[Any]]


def no_rows() -> FrameRows:
    return {table: [] for table in TABLES}


class FrameSink(Protocol):
    """What the network needs of a recorder."""

    def add_frame(self, rows: FrameRows, tally: Callable[[], Tally]) -> None: ...
