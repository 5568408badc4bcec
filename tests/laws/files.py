"""The text of an input file for each part that reads one. `size` has the scenario's keys that are drawn first."""

import itertools
from pathlib import Path

import networkx as nx

from netsim.scenario.text_files import InputFile


def nodes(size):
    sources = [f"s{user}" for user in range(size["users"])]
    relays = [f"r{relay}" for relay in range(size["relays"])]
    return [*sources, *relays, "d"]


def positions(rng, size):
    return {node: rng.uniform(-120, 120, 2).round(1).tolist() for node in nodes(size)}


def links(rng, size):
    """Some are missing, and the others differ by up to 30 dB."""
    share = rng.choice([0.6, 0.85, 1])
    spread_db = rng.choice([0, 6, 24])
    return [
        {"tx": tx, "rx": rx, "gain_db": round(rng.uniform(-spread_db, spread_db / 4), 1)}
        for tx, rx in itertools.combinations(nodes(size), 2)
        if rng.random() < share
    ]


def chips(rng, size):
    alphabet = [1, -1] if rng.random() < 0.5 else [1, -1, 1j, -1j]
    return rng.choice(alphabet, (size["users"], size["spreading_gain"])).tolist()


def _table(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [header, *rows])


def _codes(rng, size):
    header = ["user", *(f"chip{index}" for index in range(size["spreading_gain"]))]
    return _table(header, [[user, *code] for user, code in enumerate(chips(rng, size))])


def _taps(rng, size):
    rows = []
    paths = rng.integers(1, 4)
    frames = [0, 3][: rng.integers(1, 3)]
    for (tx, rx), frame, antenna in itertools.product(itertools.permutations(nodes(size), 2), frames, range(3)):
        for path in range(paths):
            rows.append([frame, tx, rx, antenna, path, *rng.normal(0, (2 * paths) ** -0.5, 2).round(4)])
    return _table(["frame", "tx", "rx", "antenna", "path", "re", "im"], rows)


def _start_s(rng):
    """Times count from 0, or are dates."""
    return rng.choice([0, 1_714_557_600])


def _arrivals(rng, size):
    times = _start_s(rng) + rng.uniform(0, 20 * size["slot_s"], 12)
    return _table(["time", "user"], [[f"{time:.9f}", rng.integers(size["users"])] for time in times])


def _waypoints(rng, size):
    start_s = _start_s(rng)
    times = [start_s, start_s + 20 * size["slot_s"]][: rng.integers(1, 3)]
    rows = [[node, f"{time:.9f}", *place] for time in times for node, place in positions(rng, size).items()]
    return _table(["node", "time", "x", "y"], rows)


def _graph(rng, size):
    graph = nx.Graph()
    for node, (x, y) in positions(rng, size).items():
        graph.add_node(node, x=x, y=y)
    for link in links(rng, size):
        graph.add_edge(link["tx"], link["rx"], **({"gain_db": link["gain_db"]} if rng.random() < 0.5 else {}))
    return graph


WRITERS = {
    ("codes", "csv"): _codes,
    ("channel.fading", "csv"): _taps,
    ("traffic", "csv"): _arrivals,
    ("topology", "csv"): _waypoints,
    ("topology", "graphml"): lambda rng, size: "\n".join(nx.generate_graphml(_graph(rng, size))),
    ("topology", "gml"): lambda rng, size: "\n".join(nx.generate_gml(_graph(rng, size))),
}


def file_for(key, name, rng, size):
    text = WRITERS[key, name](rng, size)
    return InputFile(Path(f"{key.rpartition('.')[2]}.{name}"), text.encode())
