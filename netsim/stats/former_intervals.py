"""The intervals of formats 1 and 2. They are never shown: they tell where such a sweep's stop rule ended a point.

They have to stay as those releases computed them.
"""

from netsim.stats.intervals import NO_INTERVAL, Interval, ber_interval, mean_interval, rate_interval
from netsim.stats.pool import Pool
from netsim.stats.tally import Clusters, Moments

_FEW_EVENTS = 10


def former_interval(pool: Pool, metric: str) -> Interval:
    """The plain `ber_interval`, `rate_interval` or `mean_interval` of a metric, with times in seconds."""
    units = pool.units()
    chip_rate_hz = pool.conditions.chip_rate_hz
    if metric == "ber":
        return ber_interval(units.clusters)
    if metric == "packet_error_rate":
        return rate_interval(units.failures)
    if metric == "loss_rate":
        return rate_interval(units.losses)
    if metric == "throughput_bps":
        bits_per_chip = _throughput_interval(units.throughput, units.failures)
        return Interval(bits_per_chip.low * chip_rate_hz, bits_per_chip.high * chip_rate_hz)
    if metric == "mean_latency_s":
        latency_chips = mean_interval(units.latency)
        return Interval(max(latency_chips.low, 0) / chip_rate_hz, latency_chips.high / chip_rate_hz)
    if metric in units.measures:
        return mean_interval(units.measures[metric])
    return NO_INTERVAL


def _throughput_interval(throughput: Moments, failures: Clusters) -> Interval:
    """The `mean_interval` of the throughput μ, in bits per chip.

    Where S of A attempts succeeded, and failures or successes are few, it also holds the range from
    μ (A / S) (1 − f_high) to μ (A / S) (1 − f_low). Here (f_low, f_high) is the interval of the packet error rate.
    """
    interval = mean_interval(throughput)
    attempts = failures.bits
    successes = attempts - failures.errors
    if throughput.count >= 2 and successes and min(failures.errors, successes) < _FEW_EVENTS:
        mean_if_none_failed = throughput.x / throughput.n * attempts / successes
        packet_error_rate = rate_interval(failures)
        interval = interval.extended_to(
            low=mean_if_none_failed * (1 - packet_error_rate.high),
            high=mean_if_none_failed * (1 - packet_error_rate.low),
        )
    return Interval(max(interval.low, 0.0), interval.high)
