"""The summary of a run or of a sweep's point."""

import math
from typing import Any

from netsim.log.tally import Tally
from netsim.study.intervals import ber_interval


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def summarise(tally: Tally, chip_rate_hz: float) -> dict[str, Any]:
    """A mean over nothing is NaN."""
    low, high = ber_interval(tally.clusters)
    duration_s = tally.chips / chip_rate_hz
    return {
        "frames": tally.frames,
        "bits": tally.bits,
        "bit_errors": tally.bit_errors,
        "ber": _ratio(tally.bit_errors, tally.bits),
        "ber_low": low,
        "ber_high": high,
        "packet_error_rate": _ratio(tally.failed_attempts, tally.attempts),
        "throughput_bps": _ratio(tally.delivered_bits, duration_s),
        "mean_latency_s": _ratio(tally.latency_chips / chip_rate_hz, tally.delivered),
        "mean_relays": _ratio(tally.relays_chosen, tally.busy_frames),
        "energy_per_bit": _ratio(tally.energy, tally.bits),
        "duration_s": duration_s,
        "packets_created": tally.created,
        "packets_delivered": tally.delivered,
        "packets_corrupted": tally.corrupted,
        "packets_dropped": tally.dropped,
        "packets_pending": tally.created - tally.delivered - tally.corrupted - tally.dropped,
        "capped_symbols": tally.capped_symbols,
    }


def capped_notice(symbols: int) -> str:
    return (
        f"{symbols:,} symbols hit the sphere decoder's node budget and kept the best list found, "
        "so this result is not exact ML; raise the detector's max_nodes"
    )
