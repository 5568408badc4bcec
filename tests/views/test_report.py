"""The report in a real browser."""

import shutil
from pathlib import Path

import pytest
from helpers import ODD_RUNS, SMALL, may_warn, simulate, small

import netsim
from netsim.log import recorder
from netsim.views.report import frame_data

pytestmark = pytest.mark.long


def assert_shows(page, run, frame):
    rows = run.frame(frame)
    assert page.inner_text("#frame-title") == f"Frame {frame}"
    assert page.locator("#frame-errors button").all_inner_texts() == rows["decodes"]["bit_errors"].map(str).tolist()
    assert page.locator("#frame-errors .forwarded").count() == rows["decodes"]["forwarded"].sum()
    assert page.locator("#search td:nth-child(2)").all_inner_texts() == rows["selections"]["relays"].tolist()
    scores = [float(text) for text in page.locator("#search td:nth-child(3)").all_inner_texts()]
    assert scores == pytest.approx(rows["selections"]["min_sinr_db"].tolist(), abs=0.0051)
    assert page.inner_text("#search .chosen td:nth-child(2)") == rows["frames"]["relays"].item()


def test_clicks_lead_from_the_ber_to_a_wrong_symbol(visit):
    run = simulate("run", frames=20, snr_db=8)
    page = visit("run")
    worst = run.frames.sort_values("bit_errors", ascending=False, kind="stable")["frame"].tolist()
    assert f"{run.summary['ber']:.2e}" in page.inner_text(".tiles")
    page.click(f"#worst [data-frame='{worst[3]}']")
    assert_shows(page, run, worst[3])
    cell = run.frame(worst[3])["decodes"].query("forwarded").nlargest(1, "bit_errors").iloc[0]
    page.click(f"#frame-errors [data-node={cell['node']}][data-user='{cell['user']}']")
    assert f"--node {cell['node']} --symbol {cell['first_wrong_symbol']}" in page.inner_text("#cell-detail")
    area = page.locator("#history .nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    area.click(position={"x": box["width"] * 7.5 / 20, "y": box["height"] / 4}, force=True)
    page.wait_for_selector("#frame-title:text-is('Frame 7')")
    assert_shows(page, run, 7)


def test_it_works_by_keyboard(visit):
    run = simulate("run", frames=5, snr_db=8)
    page = visit("run")
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    assert_shows(page, run, run.frames.sort_values("bit_errors")["frame"].iloc[-2])
    for key in ("Tab", "Control+A", "2", "Enter", "Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    assert_shows(page, run, 3)
    for key in ("Tab", "ArrowRight", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert page.inner_text("#cell-detail").startswith("r1 heard user 1")


@may_warn("no link or relay joins", "no packet arrived")
@pytest.mark.parametrize("keys", ODD_RUNS.values(), ids=ODD_RUNS)
def test_odd_runs_report(visit, keys):
    small("run", **keys)
    assert visit("run").inner_text("#frame-summary").startswith("From ")


def test_a_run_killed_before_its_first_frame_reports(visit, cli):
    with pytest.raises(netsim.PluginError):
        small("run", detector=lambda *_: None)
    assert "Unfinished: 0 of 6" in cli("show", "run").stdout
    assert "no frames" in visit("run").inner_text("main")


def test_names_stay_text_and_a_sweep_shows_its_numbers(visit):
    name = "</script><script>alert(1)</script><img src=x><b>"
    small("run", name=name)
    assert visit("run").inner_text("h1") == name
    grid = {"name": [name, "=1+1"], "snr_db": [0, 60]}
    table = netsim.sweep(netsim.Scenario(**SMALL, name=name), grid, workers=1, out="sweep")
    page = visit("sweep")
    assert page.locator("#curves .legendtext").all_text_contents() == [name, "=1+1"]
    assert page.locator("#results td:first-child").all_inner_texts() == table["name"].tolist()
    drawn = page.evaluate("document.getElementById('curves').data.map(trace => trace.y)")
    assert drawn[:2] == [[pytest.approx(table["ber"][0]), None], [None, pytest.approx(table["ber_high"][1])]]
    assert "users = 3" in page.inner_text("#fixed") and "snr_db" not in page.inner_text("#fixed")
    page.select_option("#measure", "throughput_bps")
    assert page.evaluate("document.getElementById('curves').data[0].y") == pytest.approx(table["throughput_bps"][:2])


@may_warn("older release")
def test_a_sweep_shows_the_warnings_about_its_results(visit, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "fixtures/format-2/faint-link", tmp_path / "sweep")
    with pytest.warns(netsim.NetsimWarning, match="older release") as caught:
        netsim.open_sweep("sweep")
    assert visit("sweep").locator(".warning").all_inner_texts() == [f"{warning.message}." for warning in caught]


@may_warn("at name=")
def test_a_sweeps_warnings_stay_text(visit):
    name = "<img src=x><b>"
    scenario = netsim.Scenario(**SMALL).replace(topology="random", name=name)
    netsim.sweep(scenario, {"name": [name], "topology": ["random", "full"]}, replications=1, workers=1, out="sweep")
    page = visit("sweep")
    assert f"at name={name}" in page.locator(".warning").first.inner_text()
    assert page.locator(".warning *").count() == 0


def test_a_long_run_is_summarised_and_says_what_it_left_out(visit, cli, monkeypatch):
    monkeypatch.setattr(recorder, "ROWS_PER_CHUNK", 10_000)
    run = small("run", frames=frame_data.ALL_FRAMES_UP_TO + 300)
    with monkeypatch.context() as patch:
        for table in ("events", "links", "decodes", "selections", "packets", "frames", "energy"):
            patch.delattr(netsim.Run, table)  # the whole tables must not be loaded
        page = visit("run", "--frames=700:709")
    assert "100 of the worst and 10 of frames 700 to 709" in page.inner_text("main")
    assert_shows(page, run, run.frames["bit_errors"].idxmax())
    page.fill("#frame-number", "705")
    page.keyboard.press("Enter")
    assert_shows(page, run, 705)
    page.fill("#frame-number", str(run.frames["bit_errors"].idxmin()))
    page.keyboard.press("Enter")
    assert "no detail" in page.inner_text("#frame-summary")
    assert "--force" in cli("report", "run", code=2).stderr
