"""What one reader of files accepts or warns of, the others do too."""

import itertools
import re

import networkx as nx
import pytest
from helpers import ALONE, graph

import netsim
from netsim.study.file_corrections import has_misread_files
from netsim.study.warnings.setup import before_a_run


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "in.csv").write_text(text)
        return tmp_path / "in.csv"

    return write


def with_taps(path, **keys):
    return netsim.Scenario(**{"users": 1, "relays": 0, "frames": 1, "packet_symbols": 8}).replace(
        {"channel.fading": path, **keys}
    )


def told(scenario):
    return "\n".join(notice.text for notice in before_a_run(scenario))


@pytest.mark.parametrize(
    ("text", "taps"),
    [
        ("tx,rx,h\ns0,d,0.6+0.8i", [0.6 + 0.8j]),
        ("tx,rx,tap\nS0,D,(0.6-0.8j)", [0.6 - 0.8j]),
        ("tx;rx;Coefficient;user\ns0;d;0,6 + j0,8;S0", [0.6 + 0.8j]),
        ("tx,rx,gain\ns0,d,-0.5", [-0.5]),
        ("tx,rx,tap,h\ns0,d,1,0.8j\ns0,d,0,0.6", [0.6, 0.8j]),
        ("tx,rx,path,tap\ns0,d,1,0.8j\ns0,d,0,0.6+-0.1j", [0.6 - 0.1j, 0.8j]),
        ("tx,rx,gain,tap\ns0,d,0.5,1", [0, 0.5]),
        ("source,transmitter,target,h\n,s0,d,0.5", [0.5]),
        ("source target I Q\ns0 d 0.6 0.8", [0.6 + 0.8j]),
        ("tx,rx,path,re,im\ns0,d,1.000000e+00,0.6,0.8", [0, 0.6 + 0.8j]),
    ],
)
def test_taps_as_people_write_them(file, text, taps):
    run = netsim.simulate(with_taps(file(text)))
    assert netsim.replay(run, 0).taps["s0", "d"].tolist() == taps


@pytest.mark.parametrize(
    "text",
    [
        "tx,rx,tap,power_db\ns0,d,1,-3",
        "tx,rx,tap,re\ns0,d,0,0.6",
        "tx,rx,gain,phase\ns0,d,0.5,90",
        "tx,rx,h\ns0,d,1 2i",
        "tx rx re im user\ns0 d 1 0",
    ],
)
def test_taps_with_another_reading_are_refused(file, text):
    with pytest.raises(netsim.InputError, match="in.csv, line 2"):
        with_taps(file(text))


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ("s0,d,1e-5,", {}, "mean SNR of −85 dB; snr_db holds for taps"),
        ("s0,d,1e-5,", {"snr_db": 110}, "^$"),
        ("s0,d,1e3,", {}, "mean SNR of 75 dB or more"),
        ("s0,d,1e3,", {"topology": graph(("s0", "d", -60))}, "^$"),
        ("s0,d,0.1,", {"topology": graph(("s0", "d", -15))}, "mean SNR of −20 dB"),
        ("s0,d,0,", {}, "no link or relay joins s0"),
        ("s0,d,1e-5,\ns0,r0,1,\nr0,d,1,", {"relays": 1}, "^$"),
        ("s0,d,1e-5,\ns0,r0,1,\nr0,d,1e-3,", {"relays": 1}, "mean SNR of −45 dB"),
        ("s0,r0,1,\nr0,d,1,", {"relays": 1, "protocol": "max-link"}, "^$"),
        ("s0,r0,1,\nr0,d,1,", {"relays": 1, "topology": graph(("s0", "r0", 0), ("r0", "d", 0))}, "^$"),
        ("s0,d,1,\ns0,d,1,3", {}, r"nobody listens on s0 → d \(user 3\)"),
        ("s0,d,1,1", {}, "no taps at frame 0 for s0 → d"),
    ],
)
def test_taps_are_judged_with_the_topology(file, rows, keys, message):
    assert re.search(message, told(with_taps(file(f"tx,rx,h,user\n{rows}"), **keys)))


@pytest.mark.parametrize("text", ["tx,rx,value\ns0,d,-85.5", "tx,rx,channel,rssi\ns0,d,11,-70"])
def test_headings_that_often_mean_something_else_give_no_tap(file, text):
    with pytest.raises(netsim.InputError, match="line 1: no header names the columns tx, rx, re, im or tx, rx, h"):
        with_taps(file(text))


@pytest.mark.parametrize("heading", ["h", "gain", "coefficient", "tap"])
def test_real_taps_that_look_like_db_are_named_under_any_heading(file, heading):
    for cell in ("-90", "85.5"):
        assert f"{cell} looks like dB" in told(with_taps(file(f"tx,rx,{heading}\ns0,d,{cell}")))
    for cell in ("-1.5", "3", "-90+1j"):
        assert not told(with_taps(file(f"tx,rx,{heading}\ns0,d,{cell}")))
    assert not told(with_taps(file("tx,rx,re,im\ns0,d,-90,0")))


@pytest.mark.parametrize(
    ("key", "text", "names"),
    [
        ("traffic", "epoch,t,user\n1,0.5,0", "'epoch', 't'"),
        ("traffic", "epoch,date,user\n1,2024-05-01,0", "'epoch', 'date'"),
        ("traffic", "timestamp,Arrival time,user\n1,0.5,0", "'timestamp', 'Arrival time'"),
        ("traffic", "time,time_s,user\n1,0.5,0", "'time', 'time_s'"),
        ("traffic", "time,source,node\n1,0,0", "'source', 'node'"),
        ("topology", "node,x,y,epoch,t\nd,0,0,,\ns0,90,0,1,0\ns0,99,0,2,5", "'epoch', 't'"),
        ("topology", "name,label,x,y\nd,s0,0,0\ns0,d,90,0", "'name', 'label'"),
        ("channel.fading", "tx,rx,gain,coeff\ns0,d,1,0.5", "'gain', 'coeff'"),
    ],
)
def test_two_headings_for_one_column_are_refused(file, key, text, names):
    with pytest.raises(netsim.InputError, match=f"line 1: more than one column could be .*{names}"):
        ALONE.replace({key: file(text)})


def test_positions_that_need_no_time_may_have_any_columns(file):
    scenario = ALONE.replace(topology=file("node,x,y,epoch,t\nd,0,0,1,20\ns0,90,0,1,21"))
    assert told(scenario) == "in.csv: netsim does not use the columns 'epoch', 't'"


def test_loose_columns_that_disagree_reorder_no_codes(file):
    rows = "chip0,chip1\n1,0,1,1\n0,1,1,-1"
    scenario = ALONE.replace(users=2, spreading_gain=2, codes=file(f"source,node,{rows}"))
    assert scenario.codes.rows() == ((1, 1), (1, -1))
    assert "does not use the columns 'source', 'node'" in told(scenario)
    assert scenario.replace(codes=file(f"user_id,node,{rows}")).codes.rows() == ((1, -1), (1, 1))


@pytest.mark.parametrize(
    ("rows", "keys", "snr_db"),
    [
        ("s0,d,1e-6,0\ns0,d,1,50", {}, "−105"),
        ("s0,d,1e-6,0\ns0,d,1,50", {"frames": 50}, "−105"),
        ("s0,d,1e-6,0\ns0,d,1,50", {"frames": 51}, None),
        ("s0,d,1e-6,0\ns0,d,1,50", {"warmup_frames": 50}, None),
        ("s0,d,1,0\ns0,d,1e-6,50", {"warmup_frames": 50}, "−105"),
        ("s0,d,1,0\ns0,d,1e-6,1", {"frames": 1000}, "−15"),
        ("s0,d,1,0\ns0,d,1e4,50", {}, None),
    ],
)
def test_taps_are_judged_on_the_frames_that_count(file, rows, keys, snr_db):
    text = told(with_taps(file(f"tx,rx,h,frame\n{rows}"), **keys))
    assert re.findall(r"mean SNR of (\S+) dB", text) == ([snr_db] if snr_db else [])


def test_the_order_of_a_tap_files_rows_changes_no_warning(file):
    links = "s0,d,1,,0\ns1,d,1,,0\ns0,r0,1,,0\ns1,r0,1,,0\n"
    for rows in itertools.permutations(["r0,d,1,0,0\n", "r0,d,1,1,1\n"]):
        scenario = with_taps(file(f"tx,rx,h,user,frame\n{links}{''.join(rows)}"), users=2, relays=1, frames=2)
        assert told(scenario) == "in.csv has no taps at frame 0 for r0 → d (user 1), so they are absent until it does"


def test_degrees_are_measured_from_where_the_destination_starts(file):
    path = file("node,time,lat,lon\nd,0.5,48.001,11\nd,0,48,11\ns0,,48.002,11\n")
    assert netsim.simulate(ALONE.replace(frames=1, topology=path)).topology.nodes["d"]["pos"] == (0, 0)


@pytest.mark.parametrize(
    "text",
    [
        "re0,im0,re1,im1\n1,0,0,1\n1,0,0,-1",
        "user,I0,I1,Q0,Q1\nS1,1,0,0,-1\ns0,1,0,0,1",
        "chip0_re,chip0_im,chip1_re,chip1_im\n1,0,0,1\n1,0,0,-1",
        "s1,1,-j\ns0,1,j",
        "user_id,chip0,chip1\n1,1,-1i\n0,1,1i",
    ],
)
def test_codes_as_people_write_them(file, text):
    scenario = ALONE.replace(users=2, spreading_gain=2, codes=file(text))
    assert scenario.codes.rows() == ((1, 1j), (1, -1j))
    assert not told(scenario)
    assert has_misread_files(scenario) == text.startswith("user_id")


def test_other_units_are_named_in_every_kind_of_file(file, tmp_path):
    assert "mentions 'dB'" in told(with_taps(file("Gains in dB\ntx,rx,h\ns0,d,1")))
    assert "looks like dB" in told(with_taps(file("tx,rx,gain\ns0,d,-80")))
    assert "mentions 'dB'" in told(ALONE.replace(codes=file("# in dB\n1")))
    site = nx.Graph([("s0", "d")], units="feet")
    nx.set_node_attributes(site, {"s0": {"x": 90, "y": 0}, "d": {"x": 0, "y": 0}})
    nx.write_graphml(site, tmp_path / "site.graphml")
    assert "mentions 'feet'" in told(ALONE.replace(topology=tmp_path / "site.graphml"))


def test_gains_of_a_graph_file_that_cannot_be_meant(tmp_path):
    links = [("s0", "r0"), ("r0", "r1"), ("r1", "d")]
    site = nx.DiGraph([(*link, {"gain_db": 80}) for link in links] + [("r1", "r0", {"gain_db": 70})])
    nx.write_gml(site, tmp_path / "site.gml")
    text = told(ALONE.replace(relays=2, protocol="routed", topology=tmp_path / "site.gml"))
    assert "mean SNR of 95 dB or more" in text
    assert "does not use the gain_db of r1 → r0" in text
