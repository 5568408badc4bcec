import json

import numpy as np
import pandas as pd
import pytest
from helpers import FLAT, SMALL, may_warn, quiet

import netsim

BASE = netsim.Scenario(**{**SMALL, "frames": 70})


def test_keys_move_together_in_python_files_and_flags(cli, tmp_path):
    table = netsim.sweep(
        BASE.replace(frames=2), {("users", "spreading_gain"): [(2, 4), (4, 8)], "snr_db": [0, 3]}, workers=1, out="s"
    )
    assert table[["users", "spreading_gain", "snr_db"]].to_numpy().tolist() == [
        [2, 4, 0],
        [2, 4, 3],
        [4, 8, 0],
        [4, 8, 3],
    ]
    assert table["bit_errors"][3] == netsim.simulate(BASE.replace(frames=2, users=4, snr_db=3)).summary["bit_errors"]
    for flags in ([], ["--vary=users,spreading_gain=[2,4],[4,8]", "--vary=snr_db=0,3"]):
        assert [
            row["bit_errors"]
            for row in json.loads(cli("sweep", "s/scenario.toml", *flags, "--workers=1", "--json").stdout)
        ] == table["bit_errors"].tolist()
    with pytest.raises(netsim.InputError, match="list of 2"):
        netsim.sweep(BASE, {("users", "relays"): [(1, 2, 3)]})


def test_different_functions_with_one_name_are_numbered_and_the_same_one_is_not():
    def chooser(relay):
        return lambda *_: [relay]

    def labels(selectors):
        table = netsim.sweep(BASE.replace(frames=1), {"selector": selectors, "snr_db": [0, 3]}, workers=1)
        return table["selector"].tolist()

    first = chooser(0)
    second = chooser(1)
    (name,) = set(labels([first, first]))
    assert labels([first, second, first]) == [f"{name} #{number}" for number in (1, 1, 2, 2, 1, 1)]


def test_named_scenarios_are_an_axis(cli):
    named = {"alone": BASE.replace(relays=0), "helped": BASE}
    expected = [netsim.sweep(each, workers=1)["bit_errors"].item() for each in named.values()]
    listed = [each.replace(name=name) for name, each in named.items()]
    with quiet():
        for base, vary in (
            (None, {"scenario": named}),
            (listed, None),
            (BASE, {"scenario": {"alone": {"relays": 0}, "helped": {}}}),
        ):
            table = netsim.sweep(base, vary, workers=1, out=None if base else "s")
            assert table["scenario"].tolist() == list(named) and table["bit_errors"].tolist() == expected
    assert netsim.sweep("s/scenario.toml", workers=1, out="s")["bit_errors"].tolist() == expected
    rows = json.loads(cli("sweep", "--vary=scenario=default,direct", "--set=frames=1", "--workers=1", "--json").stdout)
    assert [(row["scenario"], row["bits"]) for row in rows] == [("default", 10_000), ("direct", 20_000)]


def test_a_floor_spares_the_points_beyond_it_on_any_workers(tmp_path):
    scenario = netsim.Scenario(users=1, relays=0, packet_symbols=200, channel=FLAT)
    grid, rule = (
        {"snr_db": [12, 0, 4, 8, 16], "modulation": ["bpsk", "qpsk"]},
        {"precision": 0.3, "max_frames": 1000, "floor": 1e-3},
    )
    table = netsim.sweep(scenario, grid, workers=1, out=tmp_path, **rule)
    spared = table[table["frames"] == 0]
    assert spared[["snr_db", "modulation"]].to_numpy().tolist() == [[12, "bpsk"], [16, "bpsk"], [16, "qpsk"]]
    assert set(spared["stopped"]) == {"floor"} and spared["ber"].isna().all()
    assert (tmp_path / "replications.jsonl").read_text().count("\n") == table["replications"].sum()
    pd.testing.assert_frame_equal(netsim.sweep(scenario, grid, workers=2, **rule), table)
    pd.testing.assert_frame_equal(netsim.open_sweep(tmp_path), table)


def test_merging_joins_grids_adds_independent_replications_and_counts_none_twice(cli):
    def made(folder, snrs, **keys):
        return netsim.sweep(BASE.replace(**keys), {"snr_db": snrs}, workers=1, out=folder)

    whole, other = made("whole", [0, 4]), made("other", [4], replication=1)
    made("low", [0]), made("high", [4]), made("shorter", [4], frames=60)
    cli("merge", "low", "shorter", "high", "low", "--out=joined")
    pd.testing.assert_frame_equal(
        netsim.open_sweep("joined").drop(columns="stopped"), whole.drop(columns="stopped"), check_exact=True
    )
    both = netsim.merge(["joined", "other", "whole"], "both")
    assert (
        both["frames"].tolist() == [70, 140]
        and both["bit_errors"][1] == whole["bit_errors"][1] + other["bit_errors"][0]
    )
    assert netsim.open_sweep("both", replications=True)["replication"].tolist() == [0, 1, 0, 1, 10**9, 10**9 + 1]
    made("foreign", [4], users=2)
    assert "users is 2 there and 3 in whole" in cli("merge", "whole", "foreign", "--out=no", code=2).stderr
    assert "already exists" in cli("merge", "low", "high", "--out=whole", code=2).stderr


def test_sweeps_of_different_seeds_are_refused_with_two_ways_out_that_work(tmp_path):
    def made(folder, vary=None, **keys):
        netsim.sweep(BASE.replace(**keys), {"snr_db": [4], **(vary or {})}, workers=1, out=tmp_path / folder)
        return tmp_path / folder

    first = made("first")
    with pytest.raises(netsim.InputError, match=r"one seed, and each its own replication.*seed among its varied keys"):
        netsim.merge([first, made("second", seed=2)], tmp_path / "refused")
    assert netsim.merge([first, made("next", replication=1)], tmp_path / "added")["frames"].tolist() == [140]
    assert netsim.merge([first, made("varied", {"seed": [2]})], tmp_path / "listed")["seed"].tolist() == [1, 2]


def test_a_folder_shows_all_its_points_and_their_replications(cli):
    netsim.sweep(BASE, {"snr_db": [0, 4]}, workers=1, out="s")
    netsim.sweep(BASE, {"detector": ["mmse"], "snr_db": [4]}, workers=1, out="s")
    table = netsim.open_sweep("s", all_points=True)
    assert table[["detector", "snr_db"]].to_numpy().tolist() == [["mmse", 4], ["gl-sic", 0], ["gl-sic", 4]]
    assert "gl-sic" in cli("show", "s", "--all").stdout and "gl-sic" not in cli("show", "s").stdout
    cli("export", "s", "--all")
    rows = pd.read_csv("s/csv/replications.csv")
    assert rows.groupby(["detector", "snr_db"], sort=False)["bit_errors"].sum().tolist() == table["bit_errors"].tolist()


@may_warn("of delivered packets only", "ebn0_db is too low")
@pytest.mark.parametrize("node", ["d", "r1"])
def test_samples_are_what_a_replay_shows(node):
    scenario = BASE.replace(frames=3, warmup_frames=2, modulation="qpsk", max_attempts=2)
    run, found = netsim.simulate(scenario), list(netsim.samples(scenario, node=node))
    assert [sample.frame for sample in found] == [2, 3, 4]
    y, H, symbols, noise_var = found[1]
    frame = netsim.replay(run, 3)
    assert (
        np.array_equal(y, frame.nodes[node].y)
        and np.array_equal(H, frame.nodes[node].H)
        and np.array_equal(symbols, frame.symbols)
    )
    assert noise_var == scenario.noise_var
    with pytest.raises(netsim.InputError, match="no 'r9'"):
        netsim.samples(scenario, node="r9")
