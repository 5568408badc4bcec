"""A faint link is an absent link."""

import itertools

import networkx as nx
from helpers import may_warn_of_a_drawn_scenario
from hypothesis import assume, given
from laws import files
from laws.drawing import generators, pick, scenarios
from laws.exceptions import is_excused
from laws.judging import SATURATED, assert_not_worse, examples

pytestmark = may_warn_of_a_drawn_scenario


def links_with_gaps(key, rng, size):
    return {"name": "graph", "links": [link for link in files.links(rng, size) if rng.random() < 0.8]}


def could_be_taken(tx, rx, links, scenario):
    """By a selector or a route. `tx` is the nearer to the sources."""
    if scenario.protocol.name in ("routed", "opportunistic"):
        for_routes = links.subgraph([tx, *(node for node in links if node[0] != "s")])
        is_the_only_way = not nx.has_path(for_routes, tx, "d") or (rx != "d" and tx[0] == "r")
        return is_the_only_way
    kind = tx[0] + rx[0]
    if kind == "sr":
        return links.has_edge(rx, "d")
    if kind == "rd":
        return any(node[0] == "s" for node in links[tx])
    return False


@examples(30)
@given(scenarios({**SATURATED, "topology": links_with_gaps}), generators())
def test_a_link_at_minus_150_db_that_nothing_takes_is_not_worse_than_none(scenario, rng):
    nodes = files.nodes({"users": scenario.users, "relays": scenario.relays})
    given_links = scenario.topology.to_dict()["links"]
    links = nx.Graph((link["tx"], link["rx"]) for link in given_links)
    links.add_nodes_from(nodes)
    gaps = [
        (tx, rx)
        for tx, rx in itertools.combinations(nodes, 2)
        if not links.has_edge(tx, rx) and not could_be_taken(tx, rx, links, scenario)
    ]
    assume(gaps and not is_excused("faint link", scenario))
    to_d = [gap for gap in gaps if gap[1] == "d"]  # they matter under every protocol, so they come up more often
    tx, rx = pick(rng, pick(rng, [gaps, to_d or gaps, to_d or gaps]))
    faint = {"tx": tx, "rx": rx, "gain_db": -150}
    assert_not_worse(scenario.replace({"topology.links": [*given_links, faint]}), scenario)
