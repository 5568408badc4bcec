"""Following packets through the report, in a real browser."""

import itertools
import shlex
import shutil

import pytest
from helpers import FIXTURES, may_warn, small

import netsim

pytestmark = pytest.mark.long

CODED = {"coding": "convolutional", "packet_symbols": 120, "check": "crc16", "snr_db": -4}


def column(page, rows, number):
    """The texts in one column of the rows that the selector `rows` finds. Columns count from 1."""
    return page.locator(f"{rows} td:nth-child({number})").all_inner_texts()


@may_warn("of delivered packets only", "ebn0_db is too low", "buffers were still filling")
@pytest.mark.parametrize("code", [{"snr_db": 2}, CODED], ids=["bare", "coded"])
@pytest.mark.parametrize("protocol", ["two-phase", "max-link", "opportunistic", "routed"])
def test_clicks_lead_from_the_overview_to_a_packet_to_a_symbol(visit, cli, protocol, code):
    run = small("run", protocol=protocol, frames=16, max_attempts=2, **code)
    page = visit("run")
    lost = run.packets.query("fate in ['corrupted', 'undetected']")
    page.select_option("#packet-kind", "lost")
    assert column(page, "#packet-table", 1) == lost["packet"].map(str).tolist()
    page.click("[data-sort=errors]")
    assert int(column(page, "#packet-table", 6)[0]) == lost["bit_errors"].max()
    packet = int(column(page, "#packet-table", 1)[0])
    page.click(f"#packet-table [data-packet='{packet}']")
    page.wait_for_selector(f"#journey-title:text-is('Packet {packet}')")
    copies = run.decodes[run.decodes["packet"] == packet]
    shown = zip(*(column(page, "[data-step=decode]", number) for number in (2, 3, 8, 9, 10)), strict=True)
    logged = [
        (str(copy.frame), copy.node, f"{copy.sinr_db:.2f}", str(copy.raw_bit_errors), str(copy.bit_errors))
        for copy in copies.itertuples()
    ]
    assert sorted(shown) == sorted(logged)
    page.check("#sequence-overheard")
    assert page.locator("#sequence-chart .send.followed").count() == (run.links["packet"] == packet).sum()
    symbol = page.locator("#steps button").last
    symbol.click()
    _, *arguments = shlex.split(page.inner_text("#journey-detail code"))
    printed = cli(*arguments).stdout
    assert f"ymbol {symbol.inner_text()}" in printed
    assert page.inner_text("#journey-detail pre").split() == printed.split()


def test_a_run_with_a_plug_in_is_not_replayed_for_its_page(visit):
    small("run", selector=lambda *_: [0], snr_db=0)
    page = visit("run")
    page.locator("#steps button").last.click()
    assert "explains only a few symbols" in page.inner_text("#journey-detail")
    assert page.evaluate("data.explanations") == {}


def test_the_sequence_chart_filters_zooms_and_highlights(visit):
    run = small("run")
    page = visit("run")
    for field, frame in (("#sequence-from", "1"), ("#sequence-to", "3")):
        page.fill(field, frame)
    page.check("#sequence-overheard")
    page.select_option("#sequence-user", "1")
    page.select_option("#sequence-node", "r0")
    links = run.links.query("1 <= frame <= 3 and user == 1 and (tx == 'r0' or rx == 'r0')")
    assert page.locator("#sequence-chart .send").count() == len(links)
    width = float(page.get_attribute("#sequence-chart svg", "width"))
    page.click("#zoom-in")
    assert float(page.get_attribute("#sequence-chart svg", "width")) > 1.9 * width
    page.locator("#sequence-chart .send").first.dispatch_event("click")
    assert f"Packet {links['packet'].iloc[0]} is" in page.inner_text("#sequence-followed")


def test_the_map_plays_and_keeps_its_labels_apart(visit):
    moving = {"name": "random", "speed_mps": 1e4}
    outages = [{"node": "r1", "start_s": 5e-4, "end_s": 9e-4}]
    run = small("run", users=8, frames=12, topology=moving, selector="all", battery_energy=[300, 1e5], outages=outages)
    page = visit("run")
    flat_from_frame = run.events.query("event == 'battery_empty'")["frame"].item()
    before = page.get_attribute("#map-chart circle", "cx")
    page.fill("#map-time", "4")
    assert page.get_attribute("#map-chart circle", "cx") != before
    left = run.energy.query("node == 'r1' and frame <= 4")["battery"].iloc[-1]
    assert f"r1: {left / 1e5:.0%}, down" in page.locator("#map-chart .label").all_text_contents()
    page.click("#map-play")
    page.wait_for_selector("#map-now a:text-is('Frame 11')")
    assert flat_from_frame <= 11 and "r0: flat" in page.locator("#map-chart .label").all_text_contents()
    boxes = page.evaluate(
        """[...document.querySelectorAll(".label")]
            .map((label) => label.getBBox())
            .map(({ x, y, width, height }) => ({ left: x, right: x + width, top: y, bottom: y + height }))"""
    )
    assert len(boxes) == 11
    for a, b in itertools.combinations(boxes, 2):
        are_apart_in_x = a["left"] >= b["right"] or b["left"] >= a["right"]
        are_apart_in_y = a["top"] >= b["bottom"] or b["top"] >= a["bottom"]
        assert are_apart_in_x or are_apart_in_y


def test_links_reopen_a_packet_or_a_frame_of_a_released_run(visit, tmp_path):
    run = netsim.open_run(shutil.copytree(FIXTURES / "run-v1", tmp_path / "run"))
    page = visit("run")
    delivered = run.packets.query("fate == 'delivered'").iloc[-1]
    address = page.url.partition("#")[0]
    links = [("packet", delivered["packet"], "journey"), ("frame", delivered["last_frame"], "frame")]
    for kind, number, title in links:
        page.goto("about:blank")
        page.goto(f"{address}#{kind}={number}")
        assert page.inner_text(f"#{title}-title") == f"{kind.title()} {number}"
        assert page.evaluate("document.activeElement.id") == f"{title}-title"
