"""One experiment has one answer through simulate, sweep, compare and find, whatever its plug-ins hold or share."""

import importlib
import subprocess
import sys

import numpy as np
import pytest
from helpers import ALONE, FLAT_RAYLEIGH, SMALL, graph, may_warn, point, small, warns_of

import netsim
from netsim.study.sweep.identity import task_key

BASE = ALONE.replace(snr_db=40, frames=12)


def telling(write):
    def protocol(net):
        while True:
            (packet,) = yield net.next_frame()
            write(net.frame % 2)
            yield net.slot({("s0", packet): 1}, ["d"])
            yield net.decide([packet])

    return protocol


def decided(y, H, is_odd):
    """Every bit of an odd frame is wrong. So the BER is ½ if the detector hears from the protocol, and else 0."""
    return np.where((H.conj().T @ y).real < 0, -1, 1) * (-1 if is_odd else 1)


def through_a_dict():
    note = {"odd": 0}
    return telling(lambda odd: note.update(odd=odd)), lambda y, H, noise_var: decided(y, H, note["odd"])


def through_a_nonlocal():
    is_odd = 0

    def write(odd):
        nonlocal is_odd
        is_odd = odd

    return telling(write), lambda y, H, noise_var: decided(y, H, is_odd)


def through_two_views():
    flags = np.zeros((3, 2))
    column = flags[1:, 1]
    return telling(lambda odd: flags.__setitem__((2, 1), odd)), lambda y, H, noise_var: decided(y, H, column[1])


class Both:
    is_odd = 0

    def write(self, odd):
        self.is_odd = odd

    def __call__(self, y, H, noise_var):
        return decided(y, H, self.is_odd)


def through_an_object():
    both = Both()
    return telling(both.write), both


def noting(net, note):
    yield from telling(lambda odd: note.update(odd=odd))(net)


def through_an_option():
    note = {"odd": 0}
    return {"name": noting, "note": note}, {"name": lambda y, H, _, note: decided(y, H, note["odd"]), "note": note}


PROTOCOL = """
def protocol(net):
    global is_odd
    while True:
        (packet,) = yield net.next_frame()
        {} = net.frame % 2
        yield net.slot({{("s0", packet): 1}}, ["d"])
        yield net.decide([packet])
"""
DETECTOR = """
import numpy as np
def detector(y, H, noise_var):
    return np.where((H.conj().T @ y).real < 0, -1, 1) * (-1 if {} else 1)
"""
FILES = {
    "together.py": "is_odd = 0" + PROTOCOL.format("is_odd") + DETECTOR.format("is_odd"),
    "board.py": "is_odd = 0\ndef read():\n    return is_odd",
    "writer.py": "import board" + PROTOCOL.format("board.is_odd"),
    "reader.py": "import board" + DETECTOR.format("board.read()"),
    "follower.py": "import together" + DETECTOR.format("together.is_odd"),
}
SHARING = {
    "a dict": through_a_dict,
    "a nonlocal": through_a_nonlocal,
    "two views of an array": through_two_views,
    "an object": through_an_object,
    "an option": through_an_option,
    "one file": lambda: ("together:protocol", "together:detector"),
    "one imported module": lambda: (importlib.import_module("together").protocol, sys.modules["together"].detector),
    "a third module": lambda: ("writer:protocol", "reader:detector"),
    "a file that imports the other": lambda: ("together:protocol", "follower:detector"),
}


@pytest.fixture
def own_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for name, code in FILES.items():
        (tmp_path / name).write_text(code)
    yield
    for name in FILES:
        sys.modules.pop(name.removesuffix(".py"), None)


@pytest.mark.parametrize("way", SHARING)
def test_plugins_that_share_state_do_so_at_every_entry_point(own_files, way):
    protocol, detector = SHARING[way]()
    scenario = BASE.replace(protocol=protocol, detector=detector)
    assert point(scenario, replications=2)["ber"] == 0.5
    assert point(BASE.replace(protocol=protocol), vary={"detector": [detector]})["ber"] == 0.5
    assert netsim.compare(scenario, scenario.replace(snr_db=41), replications=2, workers=1)["b"] == 0.5
    run = netsim.simulate(scenario, "run")
    assert run.summary["ber"] == 0.5
    for replayed in (netsim.replay(run, 5), netsim.replay("run", 5, trust=True)):
        assert replayed.nodes["d"].bit_errors.tolist() == [20]


def test_shared_state_reaches_workers(own_files):
    pairs = [SHARING[way]() for way in SHARING]
    scenarios = [BASE.replace(name=way, protocol=p, detector=d) for way, (p, d) in zip(SHARING, pairs, strict=True)]
    assert netsim.sweep(scenarios, workers=2)["ber"].tolist() == [0.5] * len(SHARING)


def test_a_module_of_the_users_starts_afresh_and_reaches_workers_as_it_was_set(own_files):
    board = importlib.import_module("board")
    board.is_odd = 1

    def flipping(y, H, noise_var):
        was_odd, board.is_odd = board.is_odd, 0
        return decided(y, H, was_odd)

    for workers in (1, 2):  # the first frame of each replication is wrong
        assert point(BASE.replace(detector=flipping), replications=3, workers=workers)["bit_errors"] == 3 * 20
    assert board.is_odd == 1


def test_sharing_makes_another_experiment():
    protocol, detector = through_a_dict()
    _, detector_of_another = through_a_dict()
    table = netsim.sweep(BASE.replace(protocol=protocol), {"detector": [detector, detector_of_another]}, workers=1)
    assert table["ber"].tolist() == [0.5, 0]


def test_a_plugin_that_joins_one_which_has_already_run_still_shares_with_it():
    protocol, detector = through_a_dict()
    alone = BASE.replace(protocol=protocol)
    netsim.simulate(alone)
    for run in (lambda scenario: netsim.simulate(scenario).summary, point):
        with warns_of("start from what that run left"):
            assert run(alone.replace(detector=detector))["ber"] == 0.5


def test_a_sweep_says_when_another_scenarios_run_has_changed_its_function():
    frames = []
    protocol = telling(frames.append)
    netsim.simulate(BASE.replace(protocol=protocol))
    with warns_of("a run of another scenario changed what the plug-in .* holds"):
        point(BASE.replace(protocol=protocol))
    frames.clear()
    assert point(BASE.replace(protocol=protocol))["frames"] == 12


def test_a_function_still_fills_the_callers_list_beside_an_object_that_is_copied():
    frames = []
    learner = Both()
    netsim.simulate(BASE.replace(protocol=telling(frames.append), detector=learner))
    assert frames == [0, 1] * 6


class SlowLearner:
    """It takes the useless relay for 60 frames, and the good one from then on."""

    calls = 0

    def __call__(self, direct, to_relays, from_relays, noise_var):
        self.calls += 1
        return [int(self.calls > 60)]


LINKS = graph(("s0", "r0", 0), ("s0", "r1", 0), ("r0", "d", -70), ("r1", "d", 0))
LEARNING = ALONE.replace(relays=2, snr_db=30, frames=240, topology=LINKS, selector=SlowLearner())


@may_warn("the best route of s0")
@pytest.mark.long
def test_a_learner_is_not_restarted_by_sweep_compare_or_find(tmp_path):
    assert netsim.simulate(LEARNING).summary["packet_error_rate"] == 0.25
    for _ in range(2):
        row = point(LEARNING, out=tmp_path)
        assert (row["packet_error_rate"], row["replication_frames"]) == (0.25, 240)
    stubborn = LEARNING.replace(selector=lambda *_: [0])
    assert netsim.compare(stubborn, LEARNING, "packet_error_rate", replications=2, workers=1)["ratio"] == 0.25
    found = netsim.find(
        LEARNING, "topology.links.3.gain_db", (-50, 0), metric="packet_error_rate", target=0.6, precision=8, workers=1
    )
    assert found["topology.links.3.gain_db_low"].item() < -24 < found["topology.links.3.gain_db_high"].item()


def test_state_that_shows_only_in_a_later_replication_is_noticed():
    def sulking():
        sulks = []

        def selector(direct, to_relays, from_relays, noise_var, rng):
            if rng.random() < 0.005:
                sulks.append(True)
            return [0 if sulks else 1]

        return selector

    scenario = LEARNING.replace(frames=600)
    first_replication = netsim.simulate(scenario.replace(selector=sulking(), frames=50)).summary
    whole = netsim.simulate(scenario.replace(selector=sulking())).summary
    assert (
        first_replication["bit_errors"]
        == 0
        < whole["bit_errors"]
        == point(scenario.replace(selector=sulking()))["bit_errors"]
    )


def test_points_are_cut_as_ever_where_no_plugin_keeps_state_or_the_user_says_how():
    assert point(LEARNING.replace(selector=lambda *_, rng: [rng.integers(2)]))["replication_frames"] == 50
    assert point(LEARNING, replication_frames=60)["packet_error_rate"] == 1
    with warns_of("asks for the frame or the time.*replication_frames = 240"):
        point(LEARNING.replace(selector=lambda *_, frame: [int(frame >= 60)]))


def test_only_globals_that_a_plugin_reads_belong_to_it():
    code = """
class Rake:
    def __call__(self, y, H, noise_var):
        return [row.real for row in H.conj().T @ y] * LEVEL
"""

    def key(**names):
        namespace = {"__name__": "a script", **names}
        exec(code, namespace)
        return task_key(netsim.Scenario(detector=namespace["Rake"]()))

    assert key(LEVEL=1) == key(LEVEL=1, T=32, real=2, conj=3) != key(LEVEL=2)


CLASS_AS_A_PLUGIN = """
import dataclasses, netsim
@dataclasses.dataclass
class Taking:
    relay: int = 0
    def __call__(self, direct: object, *rest: object) -> list[int]:
        return [self.relay]
frames = []
scenario = {"frames": 2, "packet_symbols": 8, "selector": Taking()}
netsim.sweep(scenario, workers=1, out="s", progress=lambda done, _: frames.append(done))
print(frames[-1])
"""


@pytest.mark.long
def test_a_sweep_with_a_class_resumes_in_another_process(tmp_path):
    command = [sys.executable, "-W", "error::UserWarning", "-c", CLASS_AS_A_PLUGIN]
    frames_run = [subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout for _ in range(2)]
    assert list(map(int, frames_run)) == [2, 0]


def test_what_python_3_14_notes_in_a_class_is_not_its_content():
    def key(**members):
        return task_key(netsim.Scenario(selector=type("Chooser", (), {"__call__": lambda *_: [0], **members})()))

    assert key() == key(__annotations_cache__={"relay": int}) != key(relay=1)


def relay_phase(net, packets):
    yield net.slot({("r0", p): 0.5 for p in packets}, ["d"])


def forgets_it(net):
    while True:
        packets = yield net.next_frame()
        yield net.slot({(p.source, p): 0.5 for p in packets}, ["r0", "d"])
        relay_phase(net, packets)
        yield net.decide(packets)


def forgets_an_inner_one(net):
    def attempt(packets):
        return (yield net.decide(packets))

    while True:
        acks = attempt((yield net.next_frame()))  # noqa: F841


class ForgetsAMethod:
    def attempt(self, net, packets):
        yield net.decide(packets)

    def frame(self, net):
        packets = yield net.next_frame()
        self.attempt(
            net,
            packets,
        )

    def __call__(self, net):
        while True:
            yield from self.frame(net)


class ForgetsAMethodWithACommonName:
    def update(self, net, packets):
        yield net.decide(packets)

    def __call__(self, net):
        while True:
            self.update(net, (yield net.next_frame()))


def forgets_a_parameter(net, step=relay_phase):
    while True:
        step(net, (yield net.next_frame()))


def wrapper(net, packets):
    return relay_phase(net, packets)


def forgets_a_wrapper(net):
    while True:
        wrapper(net, (yield net.next_frame()))


def forgets_only_the_from(net):
    while True:
        yield relay_phase(net, (yield net.next_frame()))


@pytest.mark.parametrize(
    ("protocol", "helper"),
    [
        (forgets_it, "relay_phase"),
        (forgets_an_inner_one, "attempt"),
        (ForgetsAMethod(), "attempt"),
        (ForgetsAMethodWithACommonName(), "update"),
        (forgets_a_parameter, "step"),
        ({"name": forgets_a_parameter, "step": wrapper}, "step"),
        (forgets_a_wrapper, "wrapper"),
        (forgets_only_the_from, "relay_phase"),
    ],
)
def test_a_forgotten_yield_from_is_refused(protocol, helper):
    with pytest.raises(netsim.PluginError, match=f"write: yield from {helper}"):
        small(protocol=protocol)


def test_a_helper_that_is_run_is_not_taken_for_forgotten():
    def careful(net):
        while True:
            packets = yield net.next_frame()
            yield net.slot({(p.source, p): 0.5 for p in packets}, ["r0", "d"])
            later = relay_phase(net, packets)
            list(range(2))
            yield from later
            yield net.decide(packets)

    run = netsim.simulate(netsim.Scenario(**SMALL, protocol=careful, channel=FLAT_RAYLEIGH))
    assert (run.events["event"] == "forward").sum() == 3 * 6
