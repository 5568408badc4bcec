"""Numbers and headings as people read them, the same in the terminal and in the report."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netsim.scenario.layout import lay_out
from netsim.scenario.model import Scenario
from netsim.stats.metrics import own_measures

HEADINGS = {
    "share_chosen": "chosen",
    "ber": "BER",
    "ber_when_chosen": "BER when chosen",
    "ber_when_not_chosen": "BER when not",
    "packet_error_rate": "packet error rate",
    "mean_latency_s": "mean latency",
    "throughput_bps": "throughput",
    "blamed_errors": "at a relay's error",
    "raw_bit_errors": "before decoding",
    "other_errors": "elsewhere",
    "relay_symbol_errors": "wrong symbols relayed",
    "survived_errors": "of those, survived",
}
AXIS_LABELS = {
    "snr_db": "SNR, Es/N0 (dB)",
    "ebn0_db": "Eb/N0 (dB)",
    "ber": "Bit error rate",
    "packet_error_rate": "Packet error rate",
    "loss_rate": "Loss rate",
    "energy_per_delivered_bit": "Energy per delivered bit",
    "throughput_bps": "Throughput (bit/s)",
    "mean_latency_s": "Mean latency (s)",
    "mean_relays": "Mean relays chosen",
    "energy_per_bit": "Energy per bit",
    "users": "Users",
    "relays": "Relays",
}
TIME_SERIES = {"bit_errors": "Wrong bits at d", "latency_s": "Latency (s)", "queued": "Packets queued"}
# Okabe and Ito's colours, which readers with any colour vision can tell apart; their yellow is too pale for a line.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#222222", "#8C8C8C")
KIND_COLOURS = {"source": COLOURS[0], "relay": COLOURS[4], "destination": COLOURS[2]}
ACTIVITY_COLOURS = {"send": COLOURS[0], "listen": "#C4CBD2", "forward": COLOURS[4]}


def heading(column: str) -> str:
    if column.endswith(("_low", "_high")):
        return "95% from" if column.endswith("_low") else "95% to"
    return HEADINGS.get(column, column if "." in column or column.endswith("_db") else column.replace("_", " "))


def with_unit(value: float, unit: str) -> str:
    for prefix, size in (("G", 1e9), ("M", 1e6), ("k", 1e3), ("", 1.0), ("m", 1e-3), ("µ", 1e-6)):
        if abs(value) >= size and (size <= 1 or unit != "s"):
            return f"{value / size:.4g} {prefix}{unit}"
    return f"{value:.4g} {unit}"


def cell(column: str, value: Any) -> str:
    """A value of the named column; a dash where there is none."""
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "–"
    if column.startswith("ber") or column.startswith(("packet_error_rate", "loss_rate")):
        return f"{value:.2e}" if value else "0"
    if column.startswith("share"):
        return f"{value:.0%}"
    if column.startswith(("throughput_bps", "mean_latency_s", "duration_s", "latency_")):
        return with_unit(value, "bit/s" if "bps" in column else "s")
    return f"{value:,.0f}" if abs(value) >= 1000 or value == int(value) else f"{value:.4g}"


def cells(table: pd.DataFrame) -> list[list[str]]:
    columns = [[cell(name, value) for value in table[name].tolist()] for name in table.columns]
    return [list(row) for row in zip(*columns, strict=True)]


def ber_with_interval(summary: Mapping[str, Any]) -> tuple[str, str]:
    if math.isnan(summary["ber"]):
        return "–", "d heard no bits"
    if not summary["bit_errors"]:
        return "0", f"below {summary['ber_high']:.2e} with 95% confidence"
    return f"{summary['ber']:.2e}", f"95% interval {cell('ber', summary['ber_low'])} to {summary['ber_high']:.2e}"


def headline(summary: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """(name, value, remark)."""
    fates = ("delivered", "corrupted", "undetected", "dropped", "pending")
    packets = ", ".join(f"{summary[f'packets_{fate}']:,} {fate}" for fate in fates if summary[f"packets_{fate}"])

    def shown(key: str) -> str:
        return cell(key, summary[key])

    return [
        ("BER", *ber_with_interval(summary)),
        ("Wrong bits", shown("bit_errors"), f"of {shown('bits')} that d heard in {shown('frames')} frames"),
        ("Packet error rate", shown("packet_error_rate"), packets),
        ("Loss rate", shown("loss_rate"), "of finished packets"),
        ("Throughput", shown("throughput_bps"), f"over {shown('duration_s')}"),
        ("Mean latency", shown("mean_latency_s"), f"of delivered packets; 99% within {shown('latency_p99_s')}"),
        ("Mean relays", shown("mean_relays"), f"chosen in a frame; {shown('relays_per_packet')} for a packet"),
        ("Energy per bit", shown("energy_per_bit"), "symbol budgets, over the bits that d heard"),
        *((name, cell("", summary[name]), "your own measure's mean") for name in own_measures(summary)),
    ]


def set_up(scenario: Scenario) -> str:
    parts = [getattr(scenario, key) for key in scenario.protocol.reads if scenario.relays]
    if scenario.protocol.name != "two-phase":
        parts = [
            scenario.protocol,
            *(
                p
                for key in ("selector", "power", "forwarding")
                if (p := getattr(scenario, key)) != getattr(Scenario(), key)
            ),
        ]
    relaying = "".join(f"{part}, " for part in parts)
    packet = [f"{scenario.coding} with {scenario.packet_bits:,} payload bits"] * scenario.coding.decodes
    if not scenario.check_rule.is_ideal:
        packet.append(scenario.check)
    if scenario.combining_rule.keeps_llrs:
        packet.append(scenario.combining)
    air = {
        "multicarrier": scenario.channel.waveform == "multicarrier",
        "overlap": scenario.symbols_overlap,
        f"up to {scenario.channel.max_delay_chips} chips late": scenario.channel.max_delay_chips,
        f"{scenario.pilots} pilots": scenario.pilots,
        f"{scenario.antennas} antennas": scenario.antennas > 1,
        f"{scenario.relay_antennas} at relays": scenario.relay_antennas > 1,
        f"{scenario.power_control} power control": scenario.power_control.name != "none",
    }
    relaying = "".join(f"{each}, " for each in (*packet, *filter(air.get, air))) + relaying
    at_relays = f" ({scenario.relay_detector} at relays)" if scenario.relay_detector and scenario.relays else ""
    nodes = (f"{n} {kind}{'s' * (n != 1)}" for n, kind in ((scenario.users, "user"), (scenario.relays, "relay")))
    return (
        f"{', '.join(nodes)}, {scenario.snr_db:g} dB, {scenario.modulation}, "
        f"{scenario.detector}{at_relays}, {relaying}fading {scenario.channel.fading}{_link_snrs(scenario)}"
    )


def _link_snrs(scenario: Scenario) -> str:
    layout = lay_out(scenario)
    gains_db = layout.gains_db(0.0)[layout.of_kinds({*scenario.protocol.links} - {"ss"})]
    snrs_db = scenario.snr_db + gains_db[np.isfinite(gains_db)]
    if scenario.topology.name == "full" or not snrs_db.size:
        return ""
    ends = dict.fromkeys(f"{snr_db:.1f}" for snr_db in (snrs_db.min(), snrs_db.max()))
    return f"; links' mean SNR {' to '.join(ends)} dB{' at the start' * scenario.topology.moves}"


def blame_sentence(blame: pd.DataFrame, scenario: Scenario) -> str:
    total, unit = blame.sum(), "symbol" if scenario.packet_format().is_bare else "payload bit"
    limit = ""
    if (
        scenario.combining_rule.keeps_llrs or "protocol" in scenario.plugins()
    ):  # d may have had a copy from an earlier frame
        limit = " Only copies sent in the frame of the decision are counted."
    if not total["relay_symbol_errors"]:
        when = " in the frame in which it decided that packet" if limit else ""
        return f"No relay forwarded a wrong {unit} to the destination{when}."
    return (
        f"Of the destination's {total['bit_errors']:,} wrong bits, {total['blamed_errors']:,} were at a {unit} that a "
        f"forwarding relay had wrong. It survived {total['survived_errors']:,} of the "
        f"{total['relay_symbol_errors']:,} wrong {unit}s relayed to it.{limit}"
    )
