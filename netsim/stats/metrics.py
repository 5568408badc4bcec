"""The names of the summary's columns, apart from the code that needs SciPy to fill them."""

from collections.abc import Iterable

SUMMARY = (
    *("frames", "bits", "bit_errors", "ber", "ber_low", "ber_high", "packet_error_rate", "throughput_bps"),
    *("mean_latency_s", "mean_relays", "energy_per_bit", "duration_s", "packets_created", "packets_delivered"),
    *("packets_corrupted", "packets_dropped", "packets_pending", "capped_symbols"),
    *("loss_rate", "relays_per_packet", "energy_per_delivered_bit", "ebn0_db", "payload_bits", "packets_undetected"),
    *("latency_p50_s", "latency_p95_s", "latency_p99_s"),
    *(
        f"{name}_{end}"
        for name in ("packet_error_rate", "loss_rate", "throughput_bps", "mean_latency_s")
        for end in ("low", "high")
    ),
)
RATES = ("ber", "packet_error_rate", "loss_rate")
WITH_INTERVALS = (*RATES, "throughput_bps", "mean_latency_s")
OF_A_POINT = ("replications", "replication_frames", "stopped")
RESERVED = (*SUMMARY, *OF_A_POINT, "folder", "finished", "scenario")


def own_measures(columns: Iterable[str]) -> list[str]:
    """Those of a summary's columns that a plug-in measured."""
    names = list(columns)
    return [name for name in names if name not in RESERVED and f"{name}_low" in names and f"{name}_high" in names]
