import networkx as nx
import numpy as np
import pytest
from helpers import FLAT, quiet, simulate, small

import netsim

ALONE = {"users": 1, "relays": 0, "frames": 1, "channel": FLAT}
AT_400_M = 15 - 30 * np.log10(4)
AT_0036_DEGREES = 15 - 30 * np.log10(np.radians(0.0036) * 6_371_009 / 100)


def link_snr_db(topology):
    with quiet():
        return simulate(**ALONE, topology=topology).links["snr_db"].item()


def pair(source, destination):
    graph = nx.Graph([("s0", "d")])
    nx.set_node_attributes(graph, {"s0": source, "d": destination})
    return graph


@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        (pair({"x": 400.0, "y": 0.0}, {"x": 0.0, "y": 0.0}), AT_400_M),
        (pair({"X": "400", "Y": "0"}, {"pos": "0,0"}), AT_400_M),
        (pair({"Latitude": 50.0036, "Longitude": 10.0}, {"lat": 50.0, "lon": 10.0}), AT_0036_DEGREES),
        (pair({"lat": 0.0, "lon": 179.9982}, {"lat": 0.0, "lon": -179.9982}), AT_0036_DEGREES),
        (pair({"lat": 60.0, "lon": 0.0072}, {"lat": 60.0, "lon": 0.0}), AT_0036_DEGREES),
    ],
)
def test_positions_in_a_graph_or_its_file(tmp_path, graph, expected):
    nx.write_graphml(graph, tmp_path / "net.graphml")
    nx.write_gml(graph, tmp_path / "net.gml")
    files = [str(tmp_path / "net.graphml"), {"name": "gml", "file": tmp_path / "net.gml"}]
    for topology in (graph, *files, {"name": "graph", "file": tmp_path / "net.graphml"}):
        assert link_snr_db(topology) == pytest.approx(expected, abs=1e-4)


def test_latitude_and_longitude_in_a_table_and_the_header(cli, tmp_path):
    (tmp_path / "map.csv").write_text("node,lat,lon\nd,50.0,10.0\ns0,50.0036,10.0\n")
    assert link_snr_db({"name": "csv", "file": "map.csv"}) == pytest.approx(AT_0036_DEGREES, abs=1e-4)
    result = cli("run", "--set=users=1", "--set=relays=0", "--set=frames=1", "--set=topology=map.csv")
    assert "links' mean SNR -3.1 dB" in result.stdout
    (tmp_path / "map.csv").write_text("node,lat,lon\nd,50.0,10.0\ns0,500,10.0\n")
    with pytest.raises(netsim.InputError, match="line 3: s0 has latitude 500"):
        link_snr_db("map.csv")


def test_a_runs_topology_goes_through_graphml_and_a_stored_run_keeps_the_file(tmp_path):
    run = small(topology={"name": "random", "shadowing_db": 5})
    nx.write_graphml(run.topology, tmp_path / "net.graphml")
    with quiet():
        small(tmp_path / "run", topology=tmp_path / "net.graphml")
    (tmp_path / "net.graphml").unlink()
    again = netsim.open_run(tmp_path / "run")
    np.testing.assert_allclose(again.links["snr_db"], run.links["snr_db"])
    assert nx.get_node_attributes(again.topology.copy(), "pos") == dict(run.topology.nodes(data="pos"))


@pytest.mark.parametrize(
    ("name", "content"), [("a.graphml", "<graphml"), ("a.gml", "graph [ node ["), ("a.gml", "graph [ node [ id 0 ] ]")]
)
def test_a_bad_graph_file_is_named(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(netsim.InputError, match=name):
        link_snr_db(tmp_path / name)


@pytest.mark.parametrize(
    "content",
    ["time,node,x,y\n0,d,0,0\n0,s0,100,0\n1,s0,200,0\n", "Walk\nNode;Y;X;Time (s)\nS0;0;200;1,0\nd;0;0;\ns0;0;100;0\n"],
)
def test_a_node_follows_its_waypoints_and_stays_at_the_last(tmp_path, content):
    (tmp_path / "walk.csv").write_text(content)
    with quiet():
        run = simulate(**{**ALONE, "frames": 4}, chip_rate_hz=32_000, topology=tmp_path / "walk.csv")
    np.testing.assert_allclose(run.links["snr_db"], 15 - 30 * np.log10([1, 1.5, 2, 2]))
    assert run.topology_at(0.25).nodes["s0"]["pos"] == (125, 0)
    assert not netsim.replay(run, 1).differences


def test_waypoints_that_clash_or_are_never_reached_are_named(tmp_path):
    (tmp_path / "walk.csv").write_text("time,node,x,y\n0,d,0,0\n0,s0,100,0\n1,s0,200,0\n2,s0,9,9\n")
    with pytest.warns(netsim.NetsimWarning, match="1 of its 4 rows are not approached"):
        simulate(**ALONE, topology=tmp_path / "walk.csv")
    (tmp_path / "walk.csv").write_text("time,node,x,y\n0,d,0,0\n1,s0,100,0\n1,s0,200,0\n")
    with pytest.raises(netsim.InputError, match="line 4: s0 is placed twice at 1 s"):
        simulate(**ALONE, topology=tmp_path / "walk.csv")
