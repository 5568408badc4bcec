import contextlib
import json
import random
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest
from helpers import NETSIM, SMALL, interruptible, wait_until

import netsim
from netsim.study.sweep import executors

BASE = netsim.Scenario(**{**SMALL, "frames": 120})
GRID = {"snr_db": [2, 8], "detector": ["mmse", {"name": "gl-sic", "group": 3}]}
RULE = {"precision": 0.15, "max_frames": 150, "replication_frames": 10}


@pytest.fixture
def ran(monkeypatch):
    """The (snr_db, replication, frames) that this process runs."""
    calls, real = [], executors.run_replication

    def spy(job, index, frames):
        calls.append((job.scenario.snr_db, index, frames))
        return real(job, index, frames)

    monkeypatch.setattr(executors, "run_replication", spy)
    return calls


@pytest.mark.long
def test_any_number_of_workers_and_a_dask_cluster_give_identical_counts():
    from distributed import Client, LocalCluster

    alone = netsim.sweep(BASE, GRID, workers=1, **RULE)
    assert set(alone["stopped"]) == {"precision", "max_frames"}
    for workers in (2, 4):
        pd.testing.assert_frame_equal(netsim.sweep(BASE, GRID, workers=workers, **RULE), alone, check_exact=True)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        for scheduler in (client, cluster.scheduler_address):
            pd.testing.assert_frame_equal(
                netsim.sweep(BASE, GRID, scheduler=scheduler, **RULE), alone, check_exact=True
            )


def test_a_point_is_the_sum_of_replications_that_rerun_alone(cli):
    netsim.sweep(BASE, {"snr_db": [3]}, workers=1, out="sweep")
    point = pd.read_csv("sweep/results.csv").iloc[0]
    assert (point["replications"], point["replication_frames"], point["stopped"]) == (3, 50, "frames")
    errors = 0
    for index, frames in enumerate((50, 50, 20)):
        settings = ["--set=snr_db=3", f"--set=replication={index}", f"--set=frames={frames}"]
        errors += json.loads(cli("run", "sweep/scenario.toml", *settings, "--json").stdout)["bit_errors"]
    assert errors == point["bit_errors"] > 0


def test_a_scenario_with_a_history_is_not_cut_up():
    scenario = BASE.replace(outages=[{"node": "r0", "start_s": 0.015}])
    point = netsim.sweep(scenario, workers=1).iloc[0]
    assert (point["replications"], point["bit_errors"]) == (1, netsim.simulate(scenario).summary["bit_errors"])


def test_the_stop_rule_stops_at_the_first_replication_that_is_precise_enough():
    def spread(point):
        return (point["ber_high"] - point["ber_low"]) / 2 / point["ber"]

    point = netsim.sweep(BASE, workers=1, precision=0.2, replication_frames=10).iloc[0]
    before = netsim.sweep(BASE, workers=1, replications=int(point["replications"]) - 1, replication_frames=10).iloc[0]
    assert spread(point) <= 0.2 < spread(before)


def test_more_points_and_more_frames_reuse_what_is_there(tmp_path, ran):
    first = netsim.sweep(BASE, {"snr_db": [2]}, workers=1, out=tmp_path)
    ran.clear()
    pd.testing.assert_frame_equal(netsim.sweep(BASE, {"snr_db": [2]}, workers=1, out=tmp_path), first)
    assert ran == []
    grown = netsim.sweep(BASE.replace(frames=150), {"snr_db": [2.0, 4]}, workers=1, out=tmp_path)
    assert sorted(ran) == [(2, 2, 50), (4, 0, 50), (4, 1, 50), (4, 2, 50)]
    pd.testing.assert_frame_equal(grown, netsim.sweep(BASE.replace(frames=150), {"snr_db": [2.0, 4]}, workers=1))


def test_another_scenario_is_never_mixed_in(tmp_path):
    def chooser(relay):
        return lambda *_: [relay]

    netsim.sweep(BASE.replace(selector=chooser(0)), workers=1, out=tmp_path / "sweep")
    before = {path: path.read_bytes() for path in (tmp_path / "sweep").iterdir()}
    for changed, key in (({"selector": chooser(0), "seed": 2}, "seed"), ({"selector": chooser(1)}, "selector")):
        with pytest.raises(netsim.InputError, match=f"different scenario: {key} is"):
            netsim.sweep(BASE.replace(changed), workers=1, out=tmp_path / "sweep")
    assert before == {path: path.read_bytes() for path in (tmp_path / "sweep").iterdir()}
    with pytest.raises(netsim.InputError, match="already exists"):
        netsim.sweep(BASE, workers=1, out=tmp_path)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        (["users=3,0"], "at the point users=0: users: should be at least 1"),
        (["snr=1,2"], "did you mean 'snr_db'"),
        (["snr_db=0:10:0"], "never lead"),
        (["snr_db=0:10"], "START:STOP:STEP"),
        (["snr_db=1", "snr_db=2"], "varied twice"),
        (["seed=1:1000000000:1"], "1,000,000,000 points"),
        (["seed=1:1000:1", "snr_db=0:99.9:0.1", "frames=1:1000:1"], "1,000,000,000 points"),
    ],
)
def test_the_whole_grid_is_checked_before_any_work(cli, tmp_path, ran, vary, message):
    assert message in cli("sweep", "--workers=1", *(f"--vary={item}" for item in vary), code=2).stderr
    assert ran == [] and not any(tmp_path.iterdir())


def test_grids_from_the_command_line_and_from_a_file(cli, tmp_path):
    quick = ["--set=frames=1", "--set=packet_symbols=8", "--workers=1", "--json"]
    vary = ["--vary=snr_db=0:0.3:0.1", '--vary=detector=MMSE,{name="gl-pic", reexamine=2}']
    points = [(row["snr_db"], row["detector"]) for row in json.loads(cli("sweep", *vary, *quick).stdout)]
    assert points == [(snr, name) for snr in (0, 0.1, 0.2, 0.3) for name in ("mmse", "gl-pic(reexamine=2)")]
    cli("sweep", *vary, *quick)
    assert len(list((tmp_path / "runs").iterdir())) == 1
    (tmp_path / "s.toml").write_text('[sweep]\nusers = [1, 2]\nvary.channel.fading = ["none"]')
    points = [(row["users"], row["channel.fading"]) for row in json.loads(cli("sweep", "s.toml", *quick).stdout)]
    assert points == [(1, "none"), (2, "none")]


def test_a_60_db_point_stops_at_its_cap_and_says_so(cli, tmp_path):
    text = cli("sweep", "--vary=snr_db=60", "--precision=0.1", "--max-frames=60", "--workers=1", "--out=s").stdout
    point = pd.read_csv("s/results.csv").iloc[0]
    assert (point["frames"], point["bit_errors"], point["stopped"]) == (60, 0, "max_frames") and point["ber_high"] > 0
    assert "stopped at the cap" in text
    assert (tmp_path / "s/results.png").read_bytes()[1:4] == b"PNG" and (tmp_path / "s/results.pdf").stat().st_size


LONG = [
    *NETSIM,
    "sweep",
    "--vary=snr_db=4,8",
    "--set=frames=1200",
    "--set=relays=1",
    "--set=users=4",
    "--workers=2",
    "--out=s",
]


@pytest.fixture(scope="module")
def undisturbed():
    return netsim.sweep(netsim.Scenario(frames=1200, relays=1, users=4), {"snr_db": [4, 8]}, workers=1)


def is_gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.long
@pytest.mark.parametrize("mishap", ["ctrl-c", "kill", "killed worker", "torn record"])
def test_a_disturbed_sweep_resumes_to_the_same_result(tmp_path, undisturbed, mishap):
    journal, records = tmp_path / "s/replications.jsonl", random.Random(mishap).randint(1, 12)
    with interruptible(LONG, cwd=tmp_path) as process:
        try:
            wait_until(lambda: journal.exists() and journal.read_bytes().count(b"\n") >= records)
            children = psutil.Process(process.pid).children(recursive=True)
            workers = [child for child in children if "LokyProcess" in " ".join(child.cmdline())]
            assert len(workers) == 2
            if mishap == "killed worker":
                workers[0].kill()
            elif mishap == "ctrl-c":  # a terminal sends it to all of them
                for each in (*workers, process):
                    each.send_signal(signal.SIGINT)
            else:
                process.kill()
            errors = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    wait_until(lambda: all(map(is_gone, children)), seconds=20)
    assert process.returncode == {"killed worker": 0, "ctrl-c": 130}.get(mishap, -signal.SIGKILL)
    assert "Traceback" not in errors
    if mishap == "torn record":
        journal.write_bytes(journal.read_bytes()[:-40])
    assert ("unfinished" in set(netsim.open_sweep(tmp_path / "s")["stopped"])) == (mishap != "killed worker")
    subprocess.run(LONG, cwd=tmp_path, check=True, capture_output=True)
    pd.testing.assert_frame_equal(netsim.open_sweep(tmp_path / "s"), undisturbed, check_exact=True)
    assert journal.read_bytes().count(b"\n") == 48


def test_two_sweeps_cannot_write_one_folder(tmp_path):
    refusals = []

    def intrude(done, total):
        if not refusals:
            refusals.append(subprocess.run(LONG, cwd=tmp_path, capture_output=True, text=True))

    netsim.sweep(BASE, workers=1, out=tmp_path / "s", progress=intrude)
    assert refusals[0].returncode == 2 and "another sweep is writing" in refusals[0].stderr


def test_a_damaged_record_is_named(tmp_path):
    netsim.sweep(BASE, workers=1, out=tmp_path)
    journal = tmp_path / "replications.jsonl"
    journal.write_text(journal.read_text().replace('"bit_errors":', '"bit_errors":1', 1))
    with pytest.raises(netsim.InputError, match=r"replications\.jsonl is damaged: line 1"):
        netsim.open_sweep(tmp_path)


SCRIPT = """
import numpy as np, netsim
def signs(y, H, noise_var):
    return np.where((H.conj().T @ y).real < 0, -1, 1)
def main():
    table = netsim.sweep(netsim.Scenario(frames=100, packet_symbols=20), {"detector": [signs, "rake"]}, workers=2)
    print(*table["bit_errors"])
"""


@pytest.mark.long
@pytest.mark.parametrize("ending", ["main()", "if __name__ == '__main__': main()", "no file, as in a notebook"])
def test_a_plugin_from_the_calling_script_works_with_two_workers(tmp_path, ending):
    (tmp_path / "script.py").write_text(SCRIPT + ending)
    arguments = ["-c", SCRIPT + "main()"] if "notebook" in ending else ["script.py"]
    printed = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True, check=True)
    own, built_in = printed.stdout.split()
    assert own == built_in != "0"


def test_a_failing_plugin_on_a_worker_names_replication_and_frame():
    with pytest.raises(netsim.PluginError, match=r"replication \d, frame 0: the plug-in"):
        netsim.sweep(BASE.replace(detector=lambda y, H, noise_var: 0), workers=2)
