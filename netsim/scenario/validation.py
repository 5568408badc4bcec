"""Checking that a scenario's keys fit together, once each has been found valid on its own."""

import contextlib
from collections.abc import Iterator

from netsim.errors import offer
from netsim.nodes import relay_names
from netsim.parts import BadKeyError
from netsim.phy.fading import MAX_PATHS
from netsim.plugins.plugin import Plugin
from netsim.protocols.forwarding import Features
from netsim.scenario.derived import DerivedValues
from netsim.scenario.fields import ScenarioFields
from netsim.scenario.keys import dotted_fields
from netsim.scenario.pairs import check_pairs, check_selector_timing
from netsim.stats.metrics import SUMMARY

MAX_REPORTS_IN_FLIGHT = 10_000


def check_scenario(scenario: DerivedValues) -> None:
    """Raise a `BadKeyError` for the first key that does not fit the others."""
    _check_parts(scenario)
    # Asking a plug-in about its timing would import it, so that waits until the scenario is run.
    if not isinstance(scenario.selector, Plugin):
        check_selector_timing(
            protocol=scenario.protocol,
            selector=scenario.selector,
            power=scenario.power,
            forwarding=scenario.forwarding,
        )
    _check_outages(scenario)
    _check_batteries(scenario)
    _check_room_for_a_payload(scenario)
    _check_code_sizes(scenario)
    _check_pairs(scenario)
    _check_limits(scenario)


@contextlib.contextmanager
def _errors_belong_to(key: str) -> Iterator[None]:
    """Put the key in front of a part's complaint, since a part does not know under which key it stands."""
    try:
        yield
    except ValueError as error:
        raise BadKeyError(key, str(error)) from None


def _check_parts(scenario: DerivedValues) -> None:
    """Ask each part whether it can work with the scenario's sizes."""
    with _errors_belong_to("detector"):
        scenario.detector.check(scenario.users, scenario.constellation)
    if scenario.relay_detector is not None:
        with _errors_belong_to("relay_detector"):
            scenario.relay_detector.check(scenario.users, scenario.constellation)
    with _errors_belong_to("codes"):
        scenario.codes.check(scenario.users, scenario.spreading_gain)
    with _errors_belong_to("selector"):
        scenario.selector.check(scenario.relays)
    with _errors_belong_to("traffic"):
        scenario.traffic.check(scenario.users, scenario.frame_s)
    with _errors_belong_to("topology"):
        scenario.topology.check(scenario.users, scenario.relays)


def _check_outages(scenario: DerivedValues) -> None:
    for index, outage in enumerate(scenario.outages):
        if outage.node not in relay_names(scenario.relays):
            raise BadKeyError(f"outages[{index}].node", f"{outage.node} is not one of the {scenario.relays} relays")


def _check_batteries(scenario: DerivedValues) -> None:
    if scenario.battery_energy is not None and len(scenario.battery_energy) not in (1, scenario.relays):
        raise BadKeyError("battery_energy", f"should be one number, or one for each of the {scenario.relays} relays")


def _check_room_for_a_payload(scenario: DerivedValues) -> None:
    key = "coding" if scenario.coding.decodes else "check"
    with _errors_belong_to(key):
        if scenario.packet_bits < 1:
            raise ValueError(
                f"leaves no room for a payload in a packet of {scenario.code_word_bits:,} bits; "
                "raise packet_symbols or the rate"
            )


def _check_code_sizes(scenario: DerivedValues) -> None:
    """Ask the channel code whether it can turn a message of k bits into a code word of n."""
    try:
        sizes = scenario.code_sizes
        scenario.coding.check(sizes.k, sizes.n)
    except ValueError as error:
        problem = str(error)
        if scenario.check_rule.width:
            problem += f" (the payload and {scenario.check})"
        key = "payload_bits" if scenario.payload_bits else "coding.rate"
        raise BadKeyError(key, problem) from None


def _check_pairs(scenario: DerivedValues) -> None:
    features = Features(
        combining=scenario.combining_rule,
        symbols_overlap=scenario.symbols_overlap,
        pilots=scenario.pilots,
        relay_antennas=scenario.relay_antennas,
    )
    check_pairs(
        protocol=scenario.protocol,
        forwarding=scenario.forwarding,
        features=features,
        has_a_code=scenario.coding.decodes,
    )


def _check_limits(scenario: DerivedValues) -> None:
    """Check the limits that depend on more than one key."""
    channel = scenario.channel
    if channel.profile and len(channel.powers(scenario.chip_rate_hz)) > MAX_PATHS:
        raise BadKeyError("channel.profile", f"spans more than {MAX_PATHS} chips; lower chip_rate_hz")
    if scenario.delays.report_s > MAX_REPORTS_IN_FLIGHT * scenario.frame_s:
        raise BadKeyError("delays.report_s", f"should be at most {MAX_REPORTS_IN_FLIGHT:,} frame times")


def advice_on_unknown_key(key: str) -> str:
    """Word the end of the message about a key that a scenario does not have. Common mistakes get their own advice."""
    quantity = key.removesuffix("_db").replace("_", "")
    if quantity in ("ebn0", "ebno"):
        return (
            "Eb/N0 is a result, since it follows from the energy that is really sent. Set snr_db, which is Es/N0: "
            "where each packet spends its budget once, that is Eb/N0 + 10 log10(payload bits / packet_symbols). "
            'A sweep over snr_db has the column ebn0_db, and netsim.plot.curves(table, "ebn0_db") plots against it'
        )
    if quantity in ("esn0", "esno"):
        return "Es/N0 is called snr_db"
    if key in SUMMARY:
        return "it is a result, and cannot be set; netsim.find tells at which value of a key a metric meets a target"

    keys_in_sections = [dotted for dotted in dotted_fields(ScenarioFields) if "." in dotted]
    if key in keys_in_sections:
        return "write it inside its table, or use Scenario.replace for dotted keys"
    for dotted in keys_in_sections:
        _section, _, inner_key = dotted.partition(".")
        if key == inner_key:
            return f"did you mean {dotted!r}?"
    return offer(key, ScenarioFields.model_fields)
