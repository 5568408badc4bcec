"""The names of the summary's columns. They have a module of their own, so that using them does not import SciPy."""

from collections.abc import Iterable

# The keys of a summary, in their order. docs/log.md explains each.
SUMMARY = (
    "frames",
    "bits",
    "bit_errors",
    "ber",
    "ber_low",
    "ber_high",
    "packet_error_rate",
    "throughput_bps",
    "mean_latency_s",
    "mean_relays",
    "energy_per_bit",
    "duration_s",
    "packets_created",
    "packets_delivered",
    "packets_corrupted",
    "packets_dropped",
    "packets_pending",
    "capped_symbols",
    "loss_rate",
    "relays_per_packet",
    "energy_per_delivered_bit",
    "ebn0_db",
    "payload_bits",
    "packets_undetected",
    "latency_p50_s",
    "latency_p95_s",
    "latency_p99_s",
    "packet_error_rate_low",
    "packet_error_rate_high",
    "loss_rate_low",
    "loss_rate_high",
    "throughput_bps_low",
    "throughput_bps_high",
    "mean_latency_s_low",
    "mean_latency_s_high",
)

# The metrics that are shares, from 0 to 1.
RATES = ("ber", "packet_error_rate", "loss_rate")
# The metrics that have a 95% interval, in the columns <metric>_low and <metric>_high.
WITH_INTERVALS = (*RATES, "throughput_bps", "mean_latency_s")
# The columns that a point of a sweep has beside its summary.
OF_A_POINT = ("replications", "replication_frames", "stopped")
# The names that a plug-in cannot give to a measure, because netsim's own output has them.
RESERVED = (*SUMMARY, *OF_A_POINT, "folder", "finished", "scenario")


def own_measures(columns: Iterable[str]) -> list[str]:
    """The columns of a summary that a plug-in measured: those that have an interval and are not netsim's own."""
    names = list(columns)
    with_intervals = [name for name in names if f"{name}_low" in names and f"{name}_high" in names]
    return [name for name in with_intervals if name not in RESERVED]
