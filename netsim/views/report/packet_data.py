"""The packets that a run's page lists, each with its journey."""

from typing import Any

from netsim.explain.journey import journeys
from netsim.explain.notable import KINDS, notable_packets
from netsim.explain.run import Run
from netsim.explain.verdict import verdict
from netsim.views.report.page import to_json
from netsim.views.report.symbol_data import explanations

OF_EACH_KIND, OTHERS = 40, 1000
JOURNEY_BYTES = 1_300_000


def _without_trailing_gaps(step: tuple[Any, ...]) -> tuple[Any, ...]:
    while step[-1] is None:
        step = step[:-1]
    return step


def packet_data(run: Run, frames: list[int]) -> dict[str, Any]:
    """`frames` are those with detail, the most wanted first."""
    table, counts = notable_packets(run, OF_EACH_KIND, frames, OTHERS)
    rank = table[list(KINDS)].any(axis=1) & table["place"].isna()  # kept for its kind alone
    table = table.assign(place=table["place"].mask(rank | table["slowest"] | table["wrong_copy"], -1)).sort_values(
        "place", kind="stable"
    )
    lives = table.astype(object).where(table.notna(), None).to_dict("records")
    packets, room = {}, JOURNEY_BYTES
    for journey in journeys(run._store, run.scenario, lives):
        life = journey.life
        entry = {
            **{key: life[key] for key in ("packet", "user", "fate", "attempts", "forwarders")},
            "latency": life["latency_s"] and round(1e3 * life["latency_s"], 3),
            "errors": life["bit_errors"],
            "frame": life["last_frame"],
            "kinds": [kind for kind in KINDS if life[kind]],
            "steps": [_without_trailing_gaps(step) for step in journey.steps],
            "verdict": verdict(journey, run.scenario),
        }
        if (size := len(to_json(entry))) <= room:
            packets[life["packet"]], room = entry, room - size
    first = max(packets.values(), key=lambda each: (each["errors"] or 0, each["latency"] or 0), default={})
    return {
        "packets": packets,
        "packetCounts": dict(counts),
        "firstPacket": first.get("packet"),
        "explanations": explanations(run, packets),
    }
