"""The intervals of formats 1 and 2. They are never shown: they tell where such a sweep's stop rule ended a point."""

import math

from netsim.stats.intervals import Interval, ber_interval, mean_interval, rate_interval
from netsim.stats.pool import Pool
from netsim.stats.tally import Clusters, Moments

_FEW = 10


def _throughput_interval(delivered: Moments, failures: Clusters) -> Interval:
    low, high = mean_interval(delivered)
    successes = failures.bits - failures.errors
    if delivered.count >= 2 and successes and min(failures.errors, successes) < _FEW:
        if_none_failed = delivered.x / delivered.n * failures.bits / successes
        least, most = rate_interval(failures)
        low = min(low, if_none_failed * (1 - most))
        high = max(high, if_none_failed * (1 - least))
    return max(low, 0.0), high


def former_interval(pool: Pool, metric: str) -> Interval:
    units = pool.units()
    chip_rate_hz = pool.conditions.chip_rate_hz
    if metric == "ber":
        return ber_interval(units.clusters)
    if metric == "packet_error_rate":
        return rate_interval(units.failures)
    if metric == "loss_rate":
        return rate_interval(units.losses)
    if metric == "throughput_bps":
        slow, fast = _throughput_interval(units.throughput, units.failures)
        return slow * chip_rate_hz, fast * chip_rate_hz
    if metric == "mean_latency_s":
        short, long = mean_interval(units.latency)
        return max(short, 0) / chip_rate_hz, long / chip_rate_hz
    return mean_interval(units.measures[metric]) if metric in units.measures else (math.nan, math.nan)
