"""The summary of a run or of a sweep's point."""

import math
from typing import Any

from netsim.log.intervals import ber_interval, mean_interval, rate_interval, throughput_interval
from netsim.log.metrics import SUMMARY
from netsim.log.tally import Spread, Tally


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


def intervals(spread: Spread, chip_rate_hz: float) -> dict[str, tuple[float, float]]:
    slow, fast = throughput_interval(spread.throughput, spread.failures)
    short, long = mean_interval(spread.latency)
    return {
        "ber": ber_interval(spread.clusters),
        "packet_error_rate": rate_interval(spread.failures),
        "loss_rate": rate_interval(spread.losses),
        "throughput_bps": (slow * chip_rate_hz, fast * chip_rate_hz),
        "mean_latency_s": (max(short, 0) / chip_rate_hz, long / chip_rate_hz),
        **{name: mean_interval(moments) for name, moments in spread.measures.items()},
    }


def summarise(
    tally: Tally, chip_rate_hz: float, snr_db: float, payload_bits: float, spread: Spread | None = None
) -> dict[str, Any]:
    """A mean over nothing is NaN. The intervals are over the tally's own stretches, unless a `spread` is given."""
    duration_s, energy_per_bit = tally.chips / chip_rate_hz, _ratio(tally.energy, tally.bits)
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
        "energy_per_bit": energy_per_bit,
        "energy_per_delivered_bit": _ratio(tally.energy, tally.delivered_bits),
        "ebn0_db": snr_db + 10 * math.log10(energy_per_bit) if energy_per_bit > 0 else math.nan,
        "payload_bits": payload_bits,
        "duration_s": duration_s,
        **{
            f"packets_{fate}": getattr(tally, fate)
            for fate in ("created", "delivered", "corrupted", "undetected", "dropped")
        },
        "packets_pending": tally.created - tally.finished,
        "capped_symbols": tally.capped_symbols,
        **{name: _ratio(moments.x, moments.n) for name, moments in tally.measures.items()},
    }
    for name, ends in intervals(spread or tally, chip_rate_hz).items():
        values[f"{name}_low"], values[f"{name}_high"] = ends
    own = [f"{name}{end}" for name in tally.measures for end in ("", "_low", "_high")]
    return {name: values[name] for name in (*SUMMARY, *own)}


def capped_notice(symbols: int) -> str:
    return (
        f"{symbols:,} symbols hit the sphere decoder's node budget and kept the best list found, "
        "so this result is not exact ML; raise the detector's max_nodes"
    )
