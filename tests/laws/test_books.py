"""The books balance: packets, energy and time. The summary is what the tables add up to."""

import numpy as np
import pytest
from helpers import may_warn_of_a_drawn_scenario
from hypothesis import given
from laws.drawing import among, scenarios
from laws.judging import examples
from laws.own_parts import any_legal_protocol

import netsim

pytestmark = may_warn_of_a_drawn_scenario

FATES = ("delivered", "corrupted", "undetected", "dropped", "pending")
SOON = 1e-9


def check_packets(run):
    scenario, summary, packets, events = run.scenario, run.summary, run.packets, run.events
    fates = packets["fate"]
    for fate in FATES:
        assert summary[f"packets_{fate}"] == (fates == fate).sum()
    assert summary["packets_created"] == len(packets) == packets["packet"].nunique() == fates.isin(FATES).sum()
    assert (packets[fates == "corrupted"]["attempts"] == scenario.max_attempts).all()
    assert (packets[fates == "delivered"]["bit_errors"] == 0).all()
    if scenario.protocol.most_at_relays(scenario.users, scenario.relays) == 0:
        assert (packets[fates == "pending"].groupby("user").size() <= scenario.queue_packets).all()
    if not scenario.warmup_frames:
        assert len(packets) == (events["event"] == "create").sum()
        assert packets["attempts"].sum() == events["event"].isin(["ack", "nack"]).sum()
    finished = fates[fates != "pending"]
    assert summary["loss_rate"] == pytest.approx((finished != "delivered").mean(), nan_ok=True)
    assert run.per_packet()["packet"].equals(packets["packet"])


def check_bits(run):
    summary, decided = run.summary, run.decodes.query("node == 'd'")
    assert summary["bit_errors"] == decided["bit_errors"].sum() == run.frames["bit_errors"].sum()
    assert summary["bits"] == len(decided) * run.scenario.packet_bits == run.frames["bits"].sum()
    assert summary["packets_delivered"] == run.frames["delivered"].sum()
    assert (run.blame() >= 0).all(axis=None)


def check_time(run):
    scenario, summary, frames, events = run.scenario, run.summary, run.frames, run.events
    slot_s = scenario.slot_chips / scenario.chip_rate_hz
    assert run.finished and len(frames) == summary["frames"] == scenario.frames
    for table in (events, run.links, run.decodes):
        assert table["time_s"].is_monotonic_increasing
    assert frames["start_s"][1:].tolist() == frames["end_s"][:-1].tolist()
    assert summary["duration_s"] == pytest.approx((frames["end_s"] - frames["start_s"]).sum())
    delivered = run.packets.query("fate == 'delivered'")
    assert summary["throughput_bps"] == pytest.approx(len(delivered) * scenario.packet_bits / summary["duration_s"])
    latencies = (delivered["finished_s"] - delivered["created_s"]).astype(float)
    assert summary["mean_latency_s"] == pytest.approx(latencies.mean(), nan_ok=True)

    sends = events[events["event"].isin(["send", "forward"])]
    ends = run.packets.set_index("packet")["finished_s"].fillna(np.inf)
    assert (sends["time_s"] < sends["packet"].map(ends)).all()
    for node in set(events["node"]):
        sent = sends["time_s"][sends["node"] == node].unique() + slot_s
        heard = run.links["time_s"][run.links["rx"] == node].unique()
        assert (np.abs(sent[:, None] - heard) > slot_s - SOON).all()  # no node does both at once
        busy_until = np.concatenate([sent, heard])
        for outage in (outage for outage in scenario.outages if outage.node == node):
            is_before = busy_until < outage.start_s + 1 / scenario.chip_rate_hz + SOON
            is_after = busy_until - slot_s > (outage.end_s or np.inf) - SOON
            assert (is_before | is_after).all()


def check_energy(run):
    scenario, summary, energy, events = run.scenario, run.summary, run.energy, run.events
    spent = energy["energy"].sum()
    if summary["bits"]:
        assert spent == pytest.approx(summary["energy_per_bit"] * summary["bits"])
    for relay, battery in enumerate(scenario.batteries):
        assert energy[energy["node"] == f"r{relay}"]["energy"].sum() <= battery + SOON
    forwarded_by_relays = (events["event"] == "forward") & events["node"].str.startswith("r")
    assert run.buffers["forwarded"].sum() == forwarded_by_relays.sum()
    on_links = run.links.drop_duplicates(["frame", "phase", "tx", "packet"])
    assert on_links["energy"].sum() * scenario.packet_symbols <= spent * (1 + SOON)
    if scenario.power_control.name != "none":
        return
    if scenario.protocol.name == "two-phase":
        assert (on_links.groupby(["frame", "user"])["energy"].sum() < 1 + SOON).all()
        assert (run.selections.groupby("frame")["chosen"].sum() == 1).all()
        assert spent <= summary["bits"] / scenario.packet_bits * scenario.packet_symbols + SOON
    if "asked" in summary and not scenario.outages and scenario.battery_energy is None:
        assert spent == pytest.approx(run.table("asked")["energy"].sum() * scenario.packet_symbols)


@examples(30)
@given(scenarios() | scenarios({"protocol": among(any_legal_protocol, "two-phase")}))
def test_the_books_of_any_scenario_balance(scenario):
    run = netsim.simulate(scenario)
    check_packets(run)
    check_bits(run)
    check_time(run)
    check_energy(run)
