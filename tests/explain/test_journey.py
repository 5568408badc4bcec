"""Journeys, their verdicts, and what differs between paired runs."""

import pytest
from helpers import FIXTURES, FLAT, ODD_RUNS, graph, may_warn, small

import netsim
from netsim.explain.notable import marked_packets
from netsim.log import recorder
from netsim.log.run_folder import RunFolder

SLOT_MS = 1e3 * 40 * 8 / 3.84e6


def by_way_of_r0(net):
    """The packet waits a frame, goes to r0, waits two more, and goes on."""
    yield net.next_frame()
    (packet,) = yield net.next_frame()
    yield net.slot({("s0", packet): 1.0}, ["r0"])
    net.hand_over(packet, "r0")
    for _ in range(3):
        yield net.next_frame()
    yield net.slot({("r0", packet): 1.0}, ["d"])
    yield net.decide([packet])
    while True:
        yield net.next_frame()


def scripted(gains_db):
    first_hop_db, second_hop_db = gains_db
    links = [{"tx": "s0", "rx": "r0", "gain_db": first_hop_db}, {"tx": "r0", "rx": "d", "gain_db": second_hop_db}]
    return small(
        users=1, relays=1, snr_db=30, channel=FLAT, protocol=by_way_of_r0, topology={"name": "graph", "links": links}
    )


def test_a_scripted_journey_has_the_steps_and_times_of_its_script():
    journey = scripted((0, 0)).journey(0)
    told = journey[journey["step"] != "grant"]
    assert [(row.step, row.node, round(1e3 * row.time_s / SLOT_MS, 6)) for row in told.itertuples()] == [
        ("create", "s0", 0),
        ("wait", "s0", 0),
        ("send", "s0", 1),
        ("decode", "r0", 2),
        ("keep", "controller", 2),
        ("hand_over", "s0", 2),
        ("wait", "r0", 2),
        ("forward", "r0", 4),
        ("decode", "d", 5),
        ("ack", "d", 5),
        ("delivered", "r0", 5),
    ]
    assert journey["sinr_db"].dropna().tolist() == pytest.approx([30, 30], abs=1e-3)
    verdict = journey.attrs["verdict"]
    assert f"took {5 * SLOT_MS:.4g} ms" in verdict and f"{2 * SLOT_MS:.4g} ms waiting for r0" in verdict


@pytest.mark.parametrize(
    ("gains_db", "cause", "wrong_copy"), [((-40, 0), "wrong too, from r0", True), ((0, -40), "they arose at d", False)]
)
def test_the_verdict_names_the_weak_hop(gains_db, cause, wrong_copy):
    run = scripted(gains_db)
    assert cause in run.journey(0).attrs["verdict"]
    assert next(marked_packets(run))["wrong_copy"].tolist() == [wrong_copy]


def test_the_verdict_does_not_clear_a_relay_that_sent_a_wrong_copy_of_another_packet():
    """The two codes nearly coincide, so r1's wrong copies of s1 upset s0 at d."""

    def run(first_hop_db):
        links = graph(("s0", "r0", 45), ("s1", "r0", 45), ("s1", "r1", first_hop_db), ("r0", "d", 45), ("r1", "d", 45))
        keys = {"selector": "all", "detector": "ml", "codes": [[1] * 8, [1] * 7 + [-1]], "topology": links}
        return small(users=2, snr_db=10, packet_symbols=100, channel=FLAT, **keys)

    assert run(45).summary["bit_errors"] == 0
    verdict = run(-3).journey(0).attrs["verdict"]
    assert "was lost" in verdict and "arose at d" not in verdict
    assert "wrong copies of other packets were sent by r1 (of s1)" in verdict


def test_packets_are_marked_by_what_happened_and_not_by_what_might_have():
    assert next(marked_packets(scripted((0, 0))))["relayed"].tolist() == [True]
    alone = next(marked_packets(small(relays=0, snr_db=40)))
    assert not alone["relayed"].any() and not {"saved", "ruined"} & set(alone)


BUSY = {
    "traffic": {"name": "poisson", "rate_hz": 6000},
    "queue_packets": 2,
    "max_attempts": 3,
    "warmup_frames": 3,
    "snr_db": 3,
}


@may_warn("no link or relay joins", "no packet arrived", "of delivered packets only")
@pytest.mark.parametrize(
    "keys",
    [
        *({**BUSY, "protocol": name} for name in ("two-phase", "max-link", "opportunistic", "routed")),
        *ODD_RUNS.values(),
    ],
)
def test_every_packet_has_a_journey_that_agrees_with_the_log(keys, monkeypatch, tmp_path):
    monkeypatch.setattr(recorder, "ROWS_PER_CHUNK", 150)
    run = small(tmp_path / "run", **keys)
    assert len(run.packets) or "traffic" in keys
    for life in run.packets.itertuples():
        journey = run.journey(life.packet)
        assert journey["time_s"].is_monotonic_increasing and journey["step"].iloc[0] == "create"
        assert life.fate in (journey["step"].iloc[-1], "pending")
        copies = run.decodes[run.decodes["packet"] == life.packet]
        found = journey[journey["step"] == "decode"]
        assert sorted(zip(found["node"], found["bit_errors"], strict=True)) == sorted(
            zip(copies["node"], copies["bit_errors"], strict=True)
        )
        listeners = journey["peer"][journey["step"].isin(["send", "forward"])]
        assert sum(len(each.split("+")) for each in listeners if each) == (run.links["packet"] == life.packet).sum()


def test_a_journey_reads_few_parts(monkeypatch, tmp_path):
    monkeypatch.setattr(recorder, "ROWS_PER_CHUNK", 150)
    run = small(tmp_path / "run", frames=200)
    read = []
    real_read = RunFolder.read

    def recording_read(self, table, part):
        read.append((table, part))
        return real_read(self, table, part)

    monkeypatch.setattr(RunFolder, "read", recording_read)
    run.journey(400)
    assert len(run._store.spans) > 30 and len({part for _, part in read}) <= 8
    assert len({part for table, part in read if table != "events"}) == 1


@pytest.mark.parametrize("packet", [-1, 18, 10**30, "3", 1.5, True])
def test_a_packet_that_is_not_there_is_refused(packet):
    with pytest.raises(netsim.InputError, match="packet"):
        small().journey(packet)


def test_a_released_run_has_journeys_in_the_terminal_and_as_a_figure(cli):
    run = netsim.open_run(FIXTURES / "run-v1")
    life = run.packets.query("fate == 'delivered'").iloc[-1]
    took = f"{1e3 * (life['finished_s'] - life['created_s']):.4g} ms"
    assert f"It took {took}" in cli("show", FIXTURES / "run-v1", "--packet", life["packet"]).stdout
    assert took in " ".join(netsim.plot.journey(run, life["packet"]).get_title("left").split())


def test_what_if_lists_the_packets_that_differ_and_refuses_strangers(cli):
    a = small("a", frames=20, detector="rake")
    b = small("b", frames=20)
    differing = a.packets["packet"][a.packets["fate"] != b.packets["fate"]].tolist()
    lines = cli("show", "a", "--against", "b", "--all").stdout.splitlines()
    assert differing and [int(line.split()[2]) for line in lines if line.startswith("A: ")] == differing
    assert "0 differ" in cli("show", "a", "--against", "a").stdout
    for key, value in {"seed": 9, "users": 2, "channel": {"fading": "rayleigh"}}.items():
        small(key, **{key: value})
        assert f"not paired: {key}" in cli("show", "a", "--against", key, code=2).stderr
