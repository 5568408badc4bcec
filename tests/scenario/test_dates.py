"""Dates in traces and waypoints, and their one origin. 1714557600 is 2024-05-01 10:00:00 UTC."""

import pickle

import numpy as np
import pytest
from helpers import ALONE, quiet

import netsim
from netsim.study.file_corrections import has_dated_files
from netsim.study.warnings.setup import before_a_run


def write(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def trace(folder, *times, heading="time", name="trace.csv"):
    return write(folder, name, f"{heading};user\n" + "".join(f"{time};0\n" for time in times))


def walk(folder, start, end, standing=""):
    """s0 goes from 100 m to 200 m."""
    return write(folder, "walk.csv", f"node,time,x,y\ns0,{end},200,0\nd,{standing},0,0\ns0,{start},100,0\n")


def arrivals(scenario):
    return list(scenario.traffic.arrivals(0, None))


def distances_m(run):
    """The default path loss is 30 dB a decade from 100 m."""
    return 100 * 10 ** ((run.scenario.snr_db - run.links["snr_db"].to_numpy()) / 30)


@pytest.mark.parametrize(
    "times",
    [
        ("1714557600,1", "1714557601,3"),
        ("1714557600100", "1714557601300"),
        ("1714557600100000", "1714557601300000"),
        ("1714557600100000000", "1714557601300000000"),
        ("1,7145576001e9", "1,7145576013e9"),
        ("2024-05-01 10:00:00.100", "2024-05-01 10:00:01,300000000"),
        ("2024-05-01T10:00:00.1Z", "2024-05-01 12:00:01.3+02:00"),
        ("2024-05-01 06:30:00.1-0330", "1714557601,3"),
        ("2024/02/29 23:59:59.9", "20240301T000001.1"),
        ("1969-12-31 23:59:59.4 UTC", "1970-01-01t00:00:00.6z"),
    ],
    ids=str,
)
def test_dates_are_subtracted_exactly(tmp_path, times):
    assert arrivals(ALONE.replace(traffic=trace(tmp_path, *reversed(times)))) == [0, 1.2]


def test_plain_times_keep_their_meaning(tmp_path):
    scenario = ALONE.replace(traffic=trace(tmp_path, 5, 1_000_000_000))
    assert arrivals(scenario) == [5, 1e9]
    assert not has_dated_files(scenario)
    beside_dates = scenario.replace(topology=walk(tmp_path, 1714557600, 1714557602))
    assert arrivals(beside_dates) == [5, 1e9]
    assert has_dated_files(beside_dates)


@pytest.mark.parametrize("heading", ["timestamp", "Time (s)", "DateTime", "unix_time"])
def test_other_headings_for_the_time(tmp_path, heading):
    assert arrivals(ALONE.replace(traffic=trace(tmp_path, 1714557600, 1714557603, heading=heading))) == [0, 3]


def test_a_loose_heading_never_takes_the_place_of_the_usual_one(tmp_path):
    text = "date,2024-05-01,user,ann\ntimestamp,time,user\n1714557600,2,0\n"
    assert arrivals(ALONE.replace(traffic=write(tmp_path, "trace.csv", text))) == [2]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (("01/02/2024 10:00",), "line 2: .* day or the month first"),
        (("10:00:00",), "line 2: .* has no date"),
        (("2024-02-30",), "line 2: .* is not a date"),
        (("20240501100000",), "line 2: .* no Unix time"),
        (("1714557600", "3"), "line 3: .* use one kind"),
        (("3", "2024-05-01"), "line 3: .* use one kind"),
    ],
)
def test_doubtful_times_are_refused_in_every_file(tmp_path, times, message):
    with pytest.raises(netsim.InputError, match=message):
        ALONE.replace(traffic=trace(tmp_path, *times))
    rows = "".join(f"s0,{time},100,0\n" for time in (*times, "2024-06-01"))
    with pytest.raises(netsim.InputError, match=message):
        ALONE.replace(topology=write(tmp_path, "walk.csv", f"node,time,x,y\n{rows}d,,0,0\n"))


@pytest.mark.parametrize("standing", ["", "0", "1714557601"])
def test_a_standing_node_does_not_move_the_origin(tmp_path, standing):
    with quiet():
        run = netsim.simulate(ALONE.replace(frames=4, topology=walk(tmp_path, 1714557600, 1714557602, standing)))
    np.testing.assert_allclose(distances_m(run), [100, 150, 200, 200], rtol=1e-5)


@pytest.mark.parametrize("weak", ["date", "epoch"])
def test_a_weak_heading_yields_to_a_clear_one(tmp_path, weak):
    assert arrivals(ALONE.replace(traffic=write(tmp_path, "trace.csv", f"{weak},timestamp,user\n7,2,0\n"))) == [2]


@pytest.mark.parametrize("heading", ["date", "time"])
@pytest.mark.parametrize("again", ["", "s0,100,0,2024-04-03\n"], ids=["once", "twice"])
def test_positions_that_never_change_set_no_origin(tmp_path, heading, again):
    site = write(tmp_path, "site.csv", f"node,x,y,{heading}\nd,0,0,2024-04-01\ns0,100,0,2024-04-02\n{again}")
    scenario = ALONE.replace(topology=site, traffic=trace(tmp_path, 1714557600, 1714557603))
    assert arrivals(scenario) == [0, 3]
    assert not any("time zone" in notice.text for notice in before_a_run(scenario))


def test_waypoints_that_start_after_the_run_are_named(tmp_path):
    scenario = ALONE.replace(frames=2, topology=walk(tmp_path, 1714557600, 1714557602, standing=1714550400))
    with pytest.warns(netsim.NetsimWarning, match="walk.csv starts after the run's end .* waypoint is at 7,200 s"):
        run = netsim.simulate(scenario)
    np.testing.assert_allclose(distances_m(run), [100, 100], rtol=1e-5)


def test_a_sweep_names_arrivals_that_start_after_the_run_at_one_point(tmp_path):
    files = [trace(tmp_path, 1714557600, name="early.csv"), trace(tmp_path, 1714561200, name="late.csv")]
    scenario = ALONE.replace(frames=2, topology=walk(tmp_path, 1714557600, 1714557601))
    with pytest.warns(netsim.NetsimWarning, match="late.csv starts after the run's end .* arrival is at 3,600 s"):
        netsim.sweep(scenario, {"traffic": files}, workers=1)


def test_files_share_their_earliest_date_and_each_scenario_has_its_own(tmp_path):
    alone = ALONE.replace(traffic=trace(tmp_path, "2024-05-01T10:00:01Z", "2024-05-01T10:00:03Z"))
    both = alone.replace(topology=walk(tmp_path, 1714557600, 1714557604))
    assert arrivals(both) == arrivals(pickle.loads(pickle.dumps(both))) == arrivals(both.replace(seed=2)) == [1, 3]
    assert arrivals(alone) == arrivals(both.replace(topology="full")) == [0, 2]


def test_a_stored_run_and_a_sweep_keep_the_origin(tmp_path):
    early = trace(tmp_path, 1714557599, 1714557601, name="early.csv")
    late = trace(tmp_path, 1714557601, 1714557603, name="late.csv")
    scenario = ALONE.replace(frames=5, snr_db=0, topology=walk(tmp_path, 1714557600, 1714557604))
    with quiet():
        runs = [netsim.simulate(scenario.replace(traffic=file), out=tmp_path / file.stem) for file in (early, late)]
        table = netsim.sweep(scenario, {"traffic": [early, late]}, workers=1)
        stored = netsim.open_run(tmp_path / "early")
    np.testing.assert_allclose(distances_m(runs[0]), [100, 125], rtol=1e-5)
    np.testing.assert_allclose(distances_m(runs[1]), [125, 175], rtol=1e-5)
    assert table["bit_errors"].tolist() == [run.summary["bit_errors"] for run in runs]
    assert stored.topology_at(2).nodes["s0"]["pos"] == (125, 0)
    assert not netsim.replay(stored, 2).differences


def test_dates_with_and_without_a_zone_are_named(tmp_path):
    scenario = ALONE.replace(traffic=trace(tmp_path, "2024-05-01 10:00:01"))
    assert not list(before_a_run(scenario))
    mixed = scenario.replace(topology=walk(tmp_path, 1714557600, 1714557604))
    (notice,) = before_a_run(mixed)
    assert "(trace.csv, line 2) has no time zone and is read as UTC" in notice.text
    assert arrivals(mixed) == [1]


def test_rounded_dates_are_named(tmp_path):
    (notice,) = before_a_run(ALONE.replace(traffic=trace(tmp_path, "1,71456E+09", "1,71456E+09")))
    assert "a spreadsheet rounded" in notice.text
