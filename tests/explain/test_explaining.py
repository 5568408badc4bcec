"""Replay, explanations, ready answers, CSV files and figures."""

import csv

import numpy as np
import pandas as pd
import pytest
import reference
from helpers import ODD_RUNS, SMALL, may_warn, may_warn_of_a_drawn_scenario, small
from hypothesis import given
from hypothesis import strategies as st
from laws.drawing import scenarios
from matplotlib.figure import Figure

import netsim
from netsim.phy.constellations import CONSTELLATIONS

DECISIONS_ARE_THE_BITS = {"protocol": "two-phase", "coding": "none", "check": "ideal", "combining": "none"}


@may_warn_of_a_drawn_scenario
@given(scenarios(DECISIONS_ARE_THE_BITS), st.integers(0, 99))
def test_replay_gives_the_logged_frame_and_blame_adds_up(scenario, lot):
    run = netsim.simulate(scenario)
    number = scenario.warmup_frames + lot % scenario.frames
    frame = netsim.replay(run, number)
    logged = run.decodes[run.decodes["frame"] == number]
    assert frame.differences == [] and "+".join(frame.relays) == run.frames.set_index("frame")["relays"][number]
    wrong_bits = {}
    for name, node in frame.nodes.items():
        bits = CONSTELLATIONS[scenario.modulation].to_bits(node.decisions)
        for user, row in zip(node.users, bits, strict=True):
            wrong = row != frame.bits[frame.users == user][0]
            wrong_bits[name, user] = wrong.reshape(scenario.packet_symbols, -1).sum(axis=1)
        assert (frame.explain(name, lot % 16).decision == node.decisions[:, lot % 16]).all()
    for row in logged[np.isfinite(logged["sinr_db"])].itertuples():
        wrong = wrong_bits[row.node, row.user]
        assert row.bit_errors == wrong.sum()
        if wrong.any():
            assert row.first_wrong_symbol == np.flatnonzero(wrong)[0]
        else:
            assert pd.isna(row.first_wrong_symbol)
        if row.node == "d" and scenario.forwarding.name != "amplify":
            relays = [relay for relay in row.forwarders.split("+") if (relay, "d") in frame.taps]
            marked = sum((wrong_bits[relay, row.user] for relay in relays), 0 * wrong) > 0
            assert row.blamed_errors == wrong[marked].sum()
            assert row.relay_symbol_errors == marked.sum()
            assert row.survived_errors == (wrong[marked] == 0).sum()
    blame = run.blame()
    assert (blame["blamed_errors"] + blame["other_errors"]).sum() == run.summary["bit_errors"]
    assert (blame >= 0).all(axis=None)
    assert run.per_packet()["packet"].equals(run.packets["packet"])


def test_the_destination_receives_what_the_relays_decided():
    frame = netsim.replay(small(selector="all", snr_db=0, packet_symbols=4000), 2)
    signal = 0
    for relay, name in enumerate(("r0", "r1")):
        H = np.array([np.convolve(frame.codes[:, k], frame.taps[name, "d"][:, k]) for k in range(3)]).T
        signal = signal + H * np.sqrt(frame.relay_energy[relay]) @ frame.nodes[name].decisions
    assert np.mean(np.abs(frame.nodes["d"].y[10:] - signal) ** 2) == pytest.approx(1, abs=4 / np.sqrt(40_000))


def test_a_replay_that_differs_says_so(cli, tmp_path):
    small("run")
    scenario = tmp_path / "run/scenario.toml"
    scenario.write_text(scenario.read_text().replace("seed = 1", "seed = 2"))
    with pytest.warns(netsim.NetsimWarning, match="differs from the stored log"):
        assert netsim.replay("run", 1).differences
    cli("show", "run", "--frame=1", "--node=d", warns="differs from the stored log")


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("name", ["gl-sic", "gl-pic"])
def test_an_explanation_is_what_the_reference_would_do(name, modulation):
    frame = netsim.replay(small(users=5, detector=name, modulation=modulation), 0)
    node = frame.nodes["r1"]
    splits = 0
    for symbol in range(40):
        told = frame.explain("r1", symbol)
        plain = reference.Symbol(node.y[:, symbol], node.H, 0, modulation)
        steps = told.passes[0].steps
        lists = told.passes[0].candidates
        assert len(lists) == len(plain.points) ** steps["grey" if name == "gl-sic" else "reexamined"].sum()
        assert lists["metric"].tolist() == pytest.approx([plain.metric(b) for b in lists["symbols"]])
        assert lists.query("winner")["metric"].item() == lists["metric"].min()
        assert (told.passes[-1].candidates.query("winner")["symbols"].item() == node.decisions[:, symbol]).all()
        assert (told.truth == frame.symbols[:, symbol]).all()
        if name == "gl-sic":
            assert steps["user"].tolist() == plain.stages(plain.nobody, [], 2, None, True)[1]
        decided = plain.nobody.copy()
        stages = [stage for _, stage in steps.groupby("stage")] if name == "gl-sic" else [steps]
        for stage in stages:
            np.testing.assert_allclose(stage["soft"], (plain.outputs(decided) / plain.energy)[stage["user"]], atol=1e-5)
            decided[stage["user"]] = stage["decided"]
        if len(lists) > 1:
            splits += 1
    assert 0 < splits < 40


def test_ready_answers_match_the_tables():
    run = small(frames=30, traffic={"name": "poisson", "rate_hz": 4000}, max_attempts=2)
    at_r1 = run.decodes.query("node == 'r1'")
    relay = run.per_relay().set_index("relay").loc["r1"]
    chosen = run.selections.query("chosen").set_index("frame")["relays"].str.contains("r1")
    assert relay["share_chosen"] == chosen.mean()
    for flag, column in ((True, "ber_when_chosen"), (False, "ber_when_not_chosen")):
        assert relay[column] == pytest.approx(at_r1[at_r1["frame"].map(chosen) == flag]["bit_errors"].mean() / 40)
    assert relay["wrong_bits_forwarded"] == at_r1.query("forwarded")["bit_errors"].sum()
    assert relay["energy"] == pytest.approx(40 * run.links.query("tx == 'r1'")["energy"].sum())
    delivered = run.packets.query("fate == 'delivered'")
    counts = delivered.groupby("user").size()
    users = run.per_user()
    np.testing.assert_allclose(users["throughput_bps"], 40 * counts / run.frames["end_s"].max())
    latency = (delivered["finished_s"] - delivered["created_s"]).groupby(delivered["user"]).mean()
    np.testing.assert_allclose(users["mean_latency_s"], latency)
    assert run.fairness() == pytest.approx(counts.mean() ** 2 / (counts**2).mean())
    retried = run.per_packet().query("attempts == 2").iloc[0]
    assert retried["r1_bit_errors"] == at_r1[at_r1["packet"] == retried["packet"]]["bit_errors"].iloc[-1]


def test_show_tells_a_frame_and_refuses_what_is_not_there(cli):
    run = small("run", snr_db=0)
    told = cli("show", "run", "--frame=2").stdout
    assert f"chose {run.frames['relays'][2]}." in told
    row = next(line for line in told.splitlines() if line.startswith("r1 "))
    assert (
        row.replace("*", "").split()[1:]
        == run.decodes.query("frame == 2 and node == 'r1'").bit_errors.map(str).tolist()
    )
    for arguments, message in [
        (["--frame=6"], "frames 0 to 5"),
        (["--frame=1", "--node=r9"], "choose from r0, r1, d"),
        (["--frame=1", "--node=d", "--symbol=40"], "symbols 0 to 39"),
        (["--symbol=1"], "needs --node"),
    ]:
        assert message in cli("show", "run", *arguments, code=2).stderr


@may_warn("no link or relay joins", "no packet arrived")
@pytest.mark.parametrize("keys", ODD_RUNS.values(), ids=ODD_RUNS)
def test_odd_runs_show_export_and_plot(cli, keys):
    run = small("run", **keys)
    assert "BER" in cli("show", "run").stdout and "Frame 0" in cli("show", "run", "--frame=0").stdout
    assert "<table" in run._repr_html_()
    cli("export", "run")
    assert len(pd.read_csv("run/csv/decodes.csv")) == len(run.decodes)
    if "r0" in set(run.decodes["node"]):
        assert "Result" in cli("show", "run", "--frame=0", "--node=r0", "--symbol=3").stdout
    figure = Figure()
    top_row, bottom_row = figure.subplots(2, 3)
    for name, ax in zip(("topology", "relay_map", "over_time"), top_row, strict=True):
        assert getattr(netsim.plot, name)(run, ax=ax) is ax
    for name, ax in zip(("timeline", "search", "frame_errors"), bottom_row, strict=True):
        assert getattr(netsim.plot, name)(run, frame=0, ax=ax) is ax
    figure.savefig("views.png")


@pytest.mark.parametrize("name", ["=1+1", "<script>alert(1)</script>", "[red]$x_$", "a;@b"])
def test_a_name_stays_text(cli, name):
    run = small("run", name=name)
    assert name in cli("show", "run").stdout
    assert "<script>" not in run._repr_html_() + run.scenario._repr_html_()
    cli("export", "run")
    assert "--force" in cli("export", "run", code=2).stderr
    netsim.sweep(run.scenario, {"name": [name, "plain"], "snr_db": [-1, 1]}, workers=1, out="sweep")
    for path in ("run/csv/summary.csv", "sweep/results.csv"):
        with open(path, newline="") as file:
            row = next(csv.DictReader(file))
        assert row["name"] == {"=1+1": "'=1+1", "a;@b": "a;'@b"}.get(name, name)
    assert row["snr_db"] == "-1"


def test_empty_single_and_error_free_results_plot():
    table = netsim.sweep(netsim.Scenario(**SMALL), {"snr_db": [0, 60]}, workers=1)
    for rows in (table, table[:1], table[1:], table[:0], pd.DataFrame()):
        ax = netsim.plot.curves(rows, ax=Figure().subplots())
        drawn = {line.get_marker(): [y for y in line.get_ydata() if np.isfinite(y)] for line in ax.lines}
        if len(rows):
            assert drawn == {"o": [*rows.query("ber > 0")["ber"]], "v": [*rows.query("ber == 0")["ber_high"]]}
        else:
            assert ax.texts[0].get_text() == "no results"
