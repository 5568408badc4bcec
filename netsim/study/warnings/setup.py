"""Input that takes no effect, and set-ups that cannot be what was meant.

These are warnings, since each scenario still has a well-defined result. An ordinary run has none.
"""

from collections.abc import Iterator

from netsim.errors import Notice, listed
from netsim.scenario.files.dates import about_dates
from netsim.scenario.layout import lay_out
from netsim.scenario.model import Scenario
from netsim.stats.tally import Tally
from netsim.study.warnings.channel import about_the_channel
from netsim.study.warnings.reach import about_reach


def _idle_keys(scenario: Scenario) -> Iterator[tuple[str, str]]:
    given, selector = scenario.to_dict(defaults=False), scenario.selector
    for key in ("battery_energy", "relay_detector", "relay_antennas"):
        if key in given and not scenario.relays:
            yield key, "is about relays, and there are none"
    for key in ("selector", "power", "forwarding"):
        if key in given and key not in scenario.protocol.reads:
            yield key, f"has no effect under the protocol {scenario.protocol.name}"
    if scenario.protocol.name == "opportunistic" and scenario.relays and scenario.max_attempts == 1:
        yield "max_attempts", "is 1, and under opportunistic each slot is an attempt, so no relay ever sends; raise it"
    if "rounds" in given.get("receiver", {}) and not scenario.coding.decodes:
        yield "receiver.rounds", "has no effect without a code"
    if scenario.payload_bits and isinstance(given.get("coding"), dict) and "rate" in given["coding"]:
        yield "coding.rate", "has no effect, as payload_bits takes its place"
    only_adds_attempts = scenario.combining_rule.keeps_llrs and not scenario.combining_rule.sends_new_parity
    if only_adds_attempts and scenario.max_attempts == 1 and not scenario.protocol.remembers:
        yield "combining", "has nothing to add up while max_attempts is 1"
    if "passes" in given.get("receiver", {}) and not scenario.symbols_overlap:
        yield "receiver.passes", "has no effect unless symbols overlap"
    if scenario.channel.overlap and scenario.channel.waveform == "multicarrier":
        yield "channel.overlap", "has no effect under multicarrier, whose prefix keeps the symbols apart"
    if "queue_packets" in given and scenario.traffic.saturated:
        yield "queue_packets", "has no effect under saturated traffic"
    if selector.name == "random" and (getattr(selector, "count", None) or 0) > scenario.relays > 0:
        yield "selector.count", f"is more than the {scenario.relays} relays, so all of them are taken"


def before_a_run(scenario: Scenario) -> Iterator[Notice]:
    for key, problem in _idle_keys(scenario):
        yield Notice(key, f"{key} {problem}", unused=True)
    yield from scenario.topology.notices(scenario.users, scenario.relays, scenario.protocol.links)
    yield from scenario.codes.notices(scenario.users)
    yield from scenario.coding.notices(*scenario.code_sizes)
    yield from about_dates(scenario.traffic, scenario.topology)
    layout = lay_out(scenario)
    yield from about_the_channel(scenario, layout)
    yield from about_reach(scenario, layout)
    if scenario.protocol.name == "max-link" and not scenario.relays:
        yield Notice(
            "no relays", "under max-link the destination does not hear sources, so without relays nothing arrives"
        )


def after_a_run(scenario: Scenario, tally: Tally) -> Iterator[Notice]:
    warm_up = scenario.warmup_frames * scenario.frame_chips + scenario.chips(scenario.delays.report_s)
    end_s = (warm_up + tally.chips) / scenario.chip_rate_hz
    about_traffic = list(scenario.traffic.notices(end_s))
    yield from about_traffic
    yield from scenario.topology.notices_after(end_s)
    if tally.frames and not tally.created and not about_traffic:
        yield Notice(
            "no packets", f"no packet arrived in the run's {end_s:.4g} s; check traffic, or raise frames", True
        )
    given = scenario.to_dict(defaults=False).keys() & {"selector", "power"} & {*scenario.protocol.reads}
    if given and scenario.protocol.remembers and tally.busy_frames and not tally.selections:
        yield Notice("select", f"{min(given)} had no effect, as the protocol never called net.select", unused=True)
    late = [f"outages[{index}]" for index, outage in enumerate(scenario.outages) if outage.start_s >= end_s]
    if late:
        yield Notice("late outages", f"the run ends at {end_s:.4g} s, before the start of {listed(late)}", unused=True)
