"""What is given is used or named, and ordinary runs stay quiet."""

import re

import networkx as nx
import pytest
from helpers import FLAT, SMALL, may_warn, quiet, simulate, small

import netsim
from netsim.scenario.loading import bundled

ALONE = {"users": 1, "relays": 0, "frames": 2, "channel": FLAT}


# The first of the two is at GL-SIC's floor. In the other, packets get lost on their way, and the BER leaves them out.
@pytest.mark.parametrize("name", sorted(bundled().keys() - {"stale-reports", "routed"}))
def test_bundled_scenarios_are_quiet(name):
    scenario = netsim.load(name)
    with quiet():
        netsim.simulate(scenario if scenario.outages else scenario.replace(frames=40))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"channel.fading": "rayleigh"},
        {"topology": "random", "detector": "mmse"},
        {"traffic": "poisson", "max_attempts": 2},
    ],
    ids=str,
)
def test_an_ordinary_sweep_is_quiet(keys):
    scenario = netsim.Scenario(frames=100, packet_symbols=100).replace(keys)
    with quiet():
        table = netsim.sweep(scenario, {"snr_db": [4, 12]}, workers=1)
    assert table["frames"].tolist() == [100, 100]


def test_the_default_scenario_is_quiet(cli):
    assert "warning" not in cli("run").stderr


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("ebn0_db", "Set snr_db, which is Es/N0"),
        ("EbN0", "Set snr_db, which is Es/N0"),
        ("esn0_db", "Es/N0 is called snr_db"),
        ("loss_rate", "it is a result, and cannot be set; netsim.find"),
    ],
)
def test_a_result_that_is_given_as_a_key_is_refused_with_what_to_do(key, advice):
    ways = [
        lambda: netsim.Scenario(**{key: 3}),
        lambda: netsim.sweep(SMALL, {key: [1, 2]}, workers=1),
        lambda: netsim.find(SMALL, key, (1, 2), target=0.1, workers=1),
    ]
    for way in ways:
        with pytest.raises(netsim.InputError, match=advice):
            way()


@may_warn("every user reaches d with a mean SNR")
@pytest.mark.parametrize(
    ("key", "content", "options", "message"),
    [
        ("topology", "node,x,y\nd,10.0,50.0\ns0,10.0,50.0036", {}, "look like degrees"),
        ("topology", "node,x,y\nd,0,0\ns0,0.4,0", {}, "look like kilometres"),
        ("topology", "node,x,y\nd,0,0\ns0,2.5,0", {}, "mean SNR of 63 dB or more"),
        ("topology", "node,x,y\nd,0,0\ns0,200,0", {"reference_m": 1}, "mean SNR of −54 dB"),
        ("topology", "node,x,y\nd,0,0\ns0,200,0", {"range_m": 150}, "no link or relay joins s0"),
        ("topology", "node,x,y,z,note\nd,0,0,30,mast\ns0,90,0,1,", {}, "does not use the column 'z'$"),
        ("topology", "# in feet\nnode,x,y\nd,0,0\ns0,90,0", {}, "mentions 'feet'"),
        ("topology", "node,x,y\nd,0,0\ns0,90,0\ns1,9,9", {}, "leave out s1"),
        ("topology", "node,x,y\nd,0,0\ns0,90,0", {"movers": "both"}, "without speed_mps"),
        ("traffic", "time,user\n", {}, "no rows"),
        ("traffic", "time,user,bytes\n0,0,1500", {}, "column 'bytes'"),
        ("codes", "\n".join(["1," * 15 + "1", "-1," * 15 + "1"]), {}, "first of the 2 codes"),
    ],
)
def test_a_file_that_is_not_all_used_or_cannot_be_meant(tmp_path, key, content, options, message):
    (tmp_path / "in.csv").write_text(content)
    with pytest.warns(netsim.NetsimWarning, match=message):
        simulate(**ALONE, **{key: {"name": "csv", "file": tmp_path / "in.csv", **options}})


def test_rows_after_the_end_are_counted(tmp_path):
    (tmp_path / "in.csv").write_text("time,user\n" + "".join(f"{row / 10},0\n" for row in range(100)))
    scenario = netsim.Scenario(**{**ALONE, "frames": 50}, traffic=tmp_path / "in.csv")
    for run in (netsim.simulate, lambda each: netsim.sweep(each, workers=1, replications=2)):
        with pytest.warns(netsim.NetsimWarning, match="97 of its 100 rows lie after"):
            run(scenario)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outages": [{"node": "r0", "start_s": 500}]}, r"before the start of outages\[0\]"),
        ({"traffic": {"name": "periodic", "offset_s": 9}}, "no packet arrived"),
        ({"relays": 0, "battery_energy": 5}, "battery_energy is about relays"),
        ({"queue_packets": 5}, "saturated"),
        ({"selector": {"name": "random", "count": 3}}, "more than the 2 relays"),
        ({"channel": {"profile_db": [1, 0.5, 0.25]}}, "look like plain powers"),
        ({"delays": {"report_s": 0.001}}, "makes reports useless"),
        ({"channel": {"doppler_hz": 50_000}}, "within a packet"),
        ({"codes": [[1] * 8, [1, -1] * 4, [-1] * 8]}, "users 0 and 2 have the same"),
        ({"topology": {"name": "graph", "path_loss_exponent": 4}}, "there are no positions"),
        ({"users": 1, "relays": 0, "topology": nx.Graph([("s0", "d", {"weight": 3})])}, "edge attribute weight"),
        ({"users": 1, "relays": 0, "topology": nx.DiGraph([("d", "s0")])}, "d → s0 do not lead toward d"),
        ({"users": 2, "relays": 0, "topology": nx.complete_graph(["s0", "s1", "d"])}, "nobody listens on s0–s1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_keys_that_take_no_effect_or_cannot_be_meant(keys, message):
    with pytest.warns(netsim.NetsimWarning) as caught:
        small(**keys)
    assert any(re.search(message, str(each.message)) for each in caught)


def test_a_sweep_warns_once_and_not_of_what_some_point_uses():
    scenario = netsim.Scenario(**SMALL, battery_energy=500)
    with quiet():
        netsim.sweep(scenario, {"relays": [0, 2]}, workers=1)
    with pytest.warns(netsim.NetsimWarning, match="battery_energy") as caught:
        netsim.sweep(scenario.replace(relays=0), {"snr_db": [0, 2]}, workers=1)
    assert len(caught) == 1


def test_the_command_line_names_what_it_leaves_out(cli, tmp_path):
    (tmp_path / "empty.toml").write_text("# nothing yet\n")
    cli("run", "empty.toml", "--set=frames=1", warns="sets no keys")
    cli("run", "--set=frames=9", "--set=frames=1", warns="gives frames twice")
    cli("sweep", "--set=frames=1", "--set=snr_db=3", "--vary=snr_db=1,2", "--workers=1", warns="sweep varies that key")


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("users\xa0= 3", "no-break space"),
        ("users = 3\u200b", "zero width space"),
        ("name = “a”", "left double quotation"),
    ],
)
def test_a_character_that_breaks_a_file_unseen_is_named(tmp_path, line, name):
    (tmp_path / "s.toml").write_text(f"seed = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(netsim.InputError, match=f"line 2.*{name}"):
        netsim.load(tmp_path / "s.toml")


def test_the_error_floor_is_named_when_it_is_the_cause():
    keys = {
        "relays": 0,
        "frames": 100,
        "topology": "random",
        "snr_db": 30,
        "seed": 3,
        "channel": {"fading": "rayleigh"},
    }
    for run in (netsim.simulate, lambda each: netsim.sweep(each, workers=1)):
        with pytest.warns(netsim.NetsimWarning, match="error floor.*group = 1"):
            run(netsim.Scenario(**keys))
    with quiet():
        assert simulate(**keys, detector={"name": "gl-sic", "group": 1}).summary["bit_errors"] == 0
        assert simulate(relays=0, frames=100, snr_db=6, channel={"fading": "rayleigh"}).summary["bit_errors"] > 1000
