"""The summary of a run or of a sweep's point."""

import math
from typing import Any

from netsim.stats.metric_intervals import intervals
from netsim.stats.metrics import SUMMARY
from netsim.stats.older_counts import packets_sent
from netsim.stats.pool import Pool
from netsim.stats.tally import Tally


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def _latency_quantile(tally: Tally, share: float) -> float:
    """In chips: the mean latency in the bin that holds it."""
    bins, below = [tally.latencies[name] for name in sorted(tally.latencies, key=int)], 0
    for count, chips in bins if sum(count for count, _ in bins) == tally.delivered else ():
        below += count
        if below >= share * tally.delivered - 1e-9:
            return chips / count
    return math.nan


def _ebn0_db(pool: Pool) -> float:
    """A packet's payload counts once, however often it was sent and whether or not d heard it."""
    bits_sent = packets_sent(pool.total, pool.conditions) * pool.conditions.payload_bits
    energy_per_bit_sent = _ratio(pool.total.energy, bits_sent)
    return pool.conditions.snr_db + 10 * math.log10(energy_per_bit_sent) if energy_per_bit_sent > 0 else math.nan


def summarise(pool: Pool) -> dict[str, Any]:
    """A mean over nothing is NaN. docs/log.md gives each key's numerator and denominator."""
    tally = pool.total
    chip_rate_hz = pool.conditions.chip_rate_hz
    duration_s = tally.chips / chip_rate_hz
    values: dict[str, Any] = {
        "frames": tally.frames,
        "bits": tally.bits,
        "bit_errors": tally.bit_errors,
        "ber": _ratio(tally.bit_errors, tally.bits),
        "packet_error_rate": _ratio(tally.failed_attempts, tally.attempts),
        "loss_rate": _ratio(tally.lost, tally.finished),
        "throughput_bps": _ratio(tally.delivered_bits, duration_s),
        "mean_latency_s": _ratio(tally.latency_chips / chip_rate_hz, tally.delivered),
        **{f"latency_p{share}_s": _latency_quantile(tally, share / 100) / chip_rate_hz for share in (50, 95, 99)},
        "mean_relays": _ratio(tally.relays_chosen, tally.busy_frames),
        "relays_per_packet": _ratio(tally.helpers, tally.attempts * tally.is_whole),
        "energy_per_bit": _ratio(tally.energy, tally.bits),
        "energy_per_delivered_bit": _ratio(tally.energy, tally.delivered_bits),
        "ebn0_db": _ebn0_db(pool),
        "payload_bits": pool.conditions.payload_bits,
        "duration_s": duration_s,
        **{
            f"packets_{fate}": getattr(tally, fate)
            for fate in ("created", "delivered", "corrupted", "undetected", "dropped")
        },
        "packets_pending": tally.created - tally.finished,
        "capped_symbols": tally.capped_symbols,
        **{name: _ratio(moments.x, moments.n) for name, moments in tally.measures.items()},
    }
    for name, ends in intervals(pool).items():
        values[f"{name}_low"], values[f"{name}_high"] = ends
    own = [f"{name}{end}" for name in tally.measures for end in ("", "_low", "_high")]
    return {name: values[name] for name in (*SUMMARY, *own)}


def capped_notice(symbols: int) -> str:
    return (
        f"{symbols:,} symbols hit the sphere decoder's node budget and kept the best list found, "
        "so this result is not exact ML; raise the detector's max_nodes"
    )
