"""Results that must not be taken at face value. They follow from the counts, so a stored folder has them too."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from netsim.errors import Notice, listed
from netsim.stats import drift, older_counts
from netsim.stats.pool import Pool
from netsim.stats.summary import capped_notice

_FLOOR_ERRORS = 20  # fewer could be chance
_CHANGES_THE_PICTURE = 1.2  # a factor on the metric, which also has to carry it out of its interval
_MANY_UNHEARD = 1 / 4
_MANY_DROPPED = 1 / 3
_SETTLING_TIMES = 5  # they leave under 1% of a start

Summary = Mapping[str, Any]


def _about_detectors(pool: Pool) -> Iterator[Notice]:
    tally = pool.total
    if tally.capped_symbols:
        yield Notice("capped", capped_notice(tally.capped_symbols))
    if tally.floor_errors >= max(_FLOOR_ERRORS, tally.bit_errors / 2):
        yield Notice(
            "floor",
            f"gl-sic is at its error floor: d had {tally.bit_errors:,} wrong bits, and deciding one user a stage "
            f"would have left {tally.floor_errors:,} fewer in those packets, at d and at the relays that forwarded "
            "them. A stage slices a weak user before it cancels a strong one. Set detector.group = 1, or use "
            "ranked-sic or ml",
        )


def _unheard_packets(pool: Pool, summary: Summary) -> Iterator[Notice]:
    tally = pool.total
    payload_bits = pool.conditions.payload_bits
    unheard = tally.unheard_attempts(payload_bits)
    if not unheard or not tally.bits:
        return
    lost_bits = min(unheard, tally.corrupted) * payload_bits  # a packet that a later attempt brought in is counted
    if_guessed = (tally.bit_errors + lost_bits / 2) / (tally.bits + lost_bits)
    would_differ = if_guessed > max(summary["ber_high"], _CHANGES_THE_PICTURE * summary["ber"])
    if would_differ or unheard >= _MANY_UNHEARD * tally.attempts:
        yield Notice(
            "unheard",
            f"ber and energy_per_bit count only the bits that d heard, which leaves out {unheard:,} of the "
            f"{tally.attempts:,} attempts ({100 * unheard / tally.attempts:.2g}%); packet_error_rate and loss_rate "
            "count them all",
        )


def _undelivered_packets(pool: Pool, summary: Summary) -> Iterator[Notice]:
    tally = pool.total
    if not tally.delivered:
        return
    admitted = tally.created - tally.dropped
    time_so_far = tally.latency_chips + tally.failed_chips + tally.pending_chips
    mean_of_all_s = time_so_far / admitted / pool.conditions.chip_rate_hz
    mean_s = summary["mean_latency_s"]
    opening = "mean_latency_s and the latency quantiles are of delivered packets only"
    is_within_the_interval = mean_of_all_s <= summary["mean_latency_s_high"]  # False if there is no interval
    if mean_of_all_s > _CHANGES_THE_PICTURE * mean_s and not is_within_the_interval:
        yield Notice(
            "undelivered",
            f"{opening}. They leave out {admitted - tally.delivered:,} of {admitted:,} packets, lost or still pending, "
            f"which had already taken longer: with those the mean is at least {mean_of_all_s:.3g} s, "
            f"not {mean_s:.3g} s",
        )
    elif tally.dropped >= _MANY_DROPPED * tally.created:
        yield Notice(
            "undelivered",
            f"{opening}, and leave out the {tally.dropped / tally.created:.0%} that full queues dropped; "
            "see loss_rate, and queue_packets",
        )


def _unserved_users(pool: Pool) -> Iterator[Notice]:
    unserved = pool.total.unserved
    if not unserved:
        return
    replications = len(pool.tallies)
    how_often = f", in up to {max(unserved.values())} of {replications} replications" if replications > 1 else ""
    yield Notice(
        "unserved",
        f"a packet of {listed(unserved)} was waiting for the last half of the run or longer, and none was finished"
        f"{how_often}. loss_rate and the latency leave waiting packets out, so they do not show this",
    )


def _unsettled_queues(pool: Pool, summary: Summary) -> Iterator[Notice]:
    interval = summary["mean_latency_s_low"], summary["mean_latency_s_high"]
    if growing := drift.growing_queues(pool):
        yield Notice(
            "unsettled",
            f"the queues of {listed(growing)} were still growing when the run ended, as in an overloaded network. "
            "The latency, the loss rate and their intervals are those of a run of this length, and not of a steady "
            "state; lower the load, or raise warmup_frames until the queues have filled",
        )
    elif drift.buffers_still_fill(pool):
        enough = round(_SETTLING_TIMES * pool.conditions.frames_to_settle)
        how_far = f" to about {enough:,}" if enough else ""
        yield Notice(
            "unsettled",
            "the relays' buffers were still filling when the run ended. The latency, the throughput, ebn0_db and the "
            "error rates are those of a start with empty buffers, and not of a steady state; "
            f"raise warmup_frames{how_far}",
        )
    elif drift.start_still_shows(pool, "mean_latency_s", summary["mean_latency_s"], interval):
        yield Notice(
            "unsettled",
            "the latency had not settled: it differs between the start of the run, when queues and buffers were "
            "filling, and the rest. Raise warmup_frames",
        )


def _packets_under_way(pool: Pool) -> Iterator[Notice]:
    tally = pool.total
    if drift.many_left_under_way(pool) and not drift.buffers_still_fill(pool):
        yield Notice(
            "under way",
            f"ebn0_db is too low: {tally.piled_up:,} of the {tally.sent:,} packets that it counts were still under way "
            "at the end, and had spent only some of their energy. Raise frames, or warmup_frames",
        )


def topic_of_a_measure_at_zero(name: str) -> str:
    return f"{name} was always 0"


def _measures_at_zero(pool: Pool) -> Iterator[Notice]:
    for name, values in pool.total.values.items():
        if values.lowest == values.highest == 0 and not values.are_booleans:
            yield Notice(
                topic_of_a_measure_at_zero(name),
                f"the measure {name!r} was always 0, so its upper bound is that of a share; multiply the bound by the "
                "largest value that the measure can take. Give a measure as True or False if it is a share",
            )


def about_older_counts(pool: Pool) -> Iterator[Notice]:
    """Figures that were wrong as an older release gave them, and that its counts are not enough to correct."""
    remedy = "Run the same sweep, find or compare again with this folder as out, which reruns these replications"
    if math.isnan(older_counts.packets_sent(pool.total, pool.conditions)):
        yield Notice(
            "older ebn0",
            f"ebn0_db is NaN: an older release stored these counts, and they do not say how many packets were "
            f"sent. {remedy}",
        )
    if older_counts.lacks_latency_interval(pool.total, len(pool.tallies), pool.conditions):
        yield Notice(
            "older latency",
            "mean_latency_s_low and mean_latency_s_high are NaN: an older release stored these counts, in batches that "
            f"are shorter than the queues' memory. {remedy}",
        )


def about_the_result(pool: Pool, summary: Summary) -> Iterator[Notice]:
    yield from _about_detectors(pool)
    yield from _unheard_packets(pool, summary)
    yield from _unserved_users(pool)
    yield from _unsettled_queues(pool, summary)
    yield from _undelivered_packets(pool, summary)
    yield from _packets_under_way(pool)
    yield from _measures_at_zero(pool)
    yield from about_older_counts(pool)
