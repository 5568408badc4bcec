"""Different experiments never share results, and a plug-in's memory never leaks from one run into another."""

import functools
import importlib
import json
import subprocess
import sys
import threading
from collections import deque
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from helpers import FLAT, SMALL, may_warn, q, quiet, small
from scipy import interpolate, special, stats

import netsim
from netsim.study.sweep.identity import task_key


def nakagami(m):
    law = stats.nakagami(m)

    def fading(scatter, powers):
        return law.ppf(-np.expm1(-(abs(scatter) ** 2))) * scatter / abs(scatter) * np.sqrt(powers)[:, None]

    return fading


def test_two_laws_in_one_grid_give_their_own_error_rates(tmp_path):
    """Nakagami-m fading errs as m Rayleigh branches do."""
    keys = {"users": 8, "relays": 0, "codes": "walsh", "snr_db": 10, "frames": 1000, "packet_symbols": 200}
    scenario = netsim.Scenario(**keys, channel={"profile_db": [0]})
    with quiet():
        table = netsim.sweep(scenario, {"channel.fading": [nakagami(1), nakagami(4)]}, workers=1)
    assert table["channel.fading"].nunique() == 2
    for row, exact in zip(table.itertuples(), (0.02327, 0.001039), strict=True):
        assert abs(row.ber - exact) < row.ber_high - row.ber_low < 0.4 * exact
    netsim.sweep(scenario.replace({"channel.fading": nakagami(1), "frames": 2}), workers=1, out=tmp_path)
    with pytest.raises(netsim.InputError, match="different scenario: channel.fading"):
        netsim.sweep(scenario.replace({"channel.fading": nakagami(4), "frames": 2}), workers=1, out=tmp_path)


class Slotted:
    __slots__ = ("value",)

    def __init__(self, value):
        self.value = value


def nested(value):
    return functools.reduce(lambda inner, _: [inner], range(30), value)


HOLDERS = {
    "law": stats.gamma,
    "spline": lambda n: interpolate.CubicSpline([0, 1, 2], [0, n, 0]),
    "table": lambda n: pd.DataFrame({"a": [n]}),
    "generator": np.random.default_rng,
    "ufunc": lambda n: (special.erf, special.erfc)[n - 1],
    "method": lambda n: stats.gamma(n).ppf,
    "partial": lambda n: functools.partial(np.multiply, n),
    "private class member": lambda n: type("Law", (), {"_m": n})(),
    "inherited": lambda n: type("Child", (type("Base", (), {"m": n}),), {})(),
    "mask": lambda n: np.ma.array([1, 2], mask=[n == 1, False]),
    "deque": lambda n: deque([n]),
    "fraction": Fraction,
    "slots": Slotted,
    "nested": nested,
    "none": lambda n: (None, "none")[n - 1],
    "keys": lambda n: {(1, "1")[n - 1]: 0},
}


@pytest.mark.parametrize("make", HOLDERS.values(), ids=HOLDERS)
def test_identity_covers_what_a_plugin_or_its_option_holds(make):
    def closing_over(n):
        held = make(n)
        return task_key(netsim.Scenario(selector=lambda *_: held))

    def as_option(n):
        return task_key(netsim.Scenario(selector={"name": nested, "value": make(n)}))

    for key in (closing_over, as_option):
        assert key(1) == key(1) != key(2)


def test_identity_is_the_same_in_another_process_and_follows_the_users_other_modules(tmp_path):
    code = (
        "import netsim, levels, scipy.stats; from netsim.study.sweep.identity import task_key;"
        "law, names = scipy.stats.nakagami(2), {'a', 'b', 'c'};"
        "print(task_key(netsim.Scenario(selector=lambda *_: (law, names, levels.pick()))))"
    )
    keys = []
    for level in (1, 1, 22):
        (tmp_path / "levels.py").write_text(f"LEVEL = {level}\ndef pick(): return LEVEL")
        keys.append(subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True).stdout)
    assert keys[0] == keys[1] != keys[2]


def test_what_cannot_be_seen_into_is_named_and_never_reused(tmp_path):
    lock = threading.Lock()
    scenario = netsim.Scenario(**SMALL, selector=lambda *_: [lock.locked() + 0])
    for _ in range(2):
        with pytest.warns(netsim.NetsimWarning) as caught:
            netsim.sweep(scenario, workers=1, out=tmp_path)
        assert "no stored replication is reused" in str(caught[0].message)
    assert (tmp_path / "replications.jsonl").read_text().count("\n") == 2


def test_a_generator_that_would_repeat_in_every_replication_is_named():
    rng = np.random.default_rng(0)
    with pytest.warns(netsim.NetsimWarning, match="random generator of its own"):
        netsim.sweep(netsim.Scenario(**SMALL, selector=lambda *_: [rng.integers(2)]), workers=1)


@pytest.mark.long
def test_sweeps_that_differ_in_replication_are_independent_and_can_be_rerun(cli):
    keys = {"users": 1, "relays": 0, "snr_db": 2, "frames": 400, "packet_symbols": 16, "spreading_gain": 1}
    scenario = netsim.Scenario(**keys, channel=FLAT)
    errors = netsim.sweep(scenario, {"replication": range(40)}, workers=1, replication_frames=20)["bit_errors"]
    p = q(np.sqrt(2 * 10**0.2))
    assert np.mean(np.diff(errors) ** 2) / 2 == pytest.approx(6400 * p * (1 - p), rel=4 * np.sqrt(3 / 39) / 2)
    point = netsim.sweep(scenario.replace(replication=3, frames=100), workers=1, out="sweep").iloc[0]
    reruns = (
        cli("run", "sweep/scenario.toml", f"--set=replication={3 * 10**9 + i}", "--set=frames=50", "--json")
        for i in (0, 1)
    )
    assert sum(json.loads(rerun.stdout)["bit_errors"] for rerun in reruns) == point["bit_errors"]


class RoundRobin:
    turn = 0

    def __call__(self, direct, to_relays, from_relays, noise_var):
        self.turn += 1
        return [self.turn % len(to_relays)]


def closure():
    turn = 0

    def choose(direct, to_relays, from_relays, noise_var):
        nonlocal turn
        turn += 1
        return [turn % len(to_relays)]

    return choose


MODULE = "turn = 0\ndef choose(_, relays, *rest):\n    global turn\n    turn += 1\n    return [turn % len(relays)]\n"


@pytest.fixture(params=["object", "closure", "file", "imported"])
def learner(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "turns", raising=False)
    (tmp_path / "turns.py").write_text(MODULE)
    imported = importlib.import_module("turns").choose
    return {"object": RoundRobin(), "closure": closure(), "file": "turns:choose", "imported": imported}[request.param]


@may_warn("an earlier run changed what the plug-in")
def test_state_starts_afresh_in_every_run_replication_and_replay(learner):
    scenario = netsim.Scenario(**{**SMALL, "relays": 3, "frames": 7}, selector=learner)
    turns = [f"r{turn % 3}" for turn in range(1, 8)]
    runs = netsim.simulate(scenario), netsim.simulate(scenario, "run")
    for run in runs:
        assert run.frames["relays"].tolist() == turns
    for replayed in (netsim.replay(runs[0], 4), netsim.replay(runs[0], 4), netsim.replay("run", 4, trust=True)):
        assert replayed.relays == [turns[4]] and not replayed.differences
    alone = sum(netsim.simulate(scenario.replace(replication=index)).summary["bit_errors"] for index in range(3))
    for workers in (1, 2):
        assert netsim.sweep(scenario, workers=workers, replications=3, replication_frames=7)["bit_errors"][0] == alone


def test_a_copy_leaves_the_users_object_and_class_alone():
    given, method = RoundRobin(), RoundRobin.__call__
    small(selector=given)
    assert given.turn == 0 and RoundRobin.__call__ is method
    table = netsim.sweep(netsim.Scenario(**{**SMALL, "frames": 100}, selector=given), workers=1)
    assert given.turn == 0 and table["replication_frames"].item() == 100


def test_a_change_that_the_user_makes_between_runs_counts():
    wanted = [0]
    scenario = netsim.Scenario(**SMALL, selector=lambda *_: wanted.append(0) or wanted[:1])
    assert set(netsim.simulate(scenario).frames["relays"]) == {"r0"}
    wanted[0] = 1
    assert set(netsim.simulate(scenario).frames["relays"]) == {"r1"}


def test_a_stored_object_without_its_copy_says_what_to_pass(tmp_path):
    small(tmp_path, selector=RoundRobin())
    next(tmp_path.glob("inputs/*.pickle")).unlink()
    with pytest.raises(netsim.PluginError, match="is a class.*parts="):
        netsim.replay(tmp_path, 3, trust=True)
    assert not netsim.replay(tmp_path, 3, parts={"selector": RoundRobin()}).differences
