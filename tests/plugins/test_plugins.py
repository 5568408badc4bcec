import threading

import numpy as np
import pandas as pd
import pytest
from helpers import SMALL, small

import netsim


def plain_mmse(y, H, noise_var, points, loading=1.0):
    soft = np.linalg.solve(H.conj().T @ H + loading * noise_var * np.eye(H.shape[1]), H.conj().T @ y)
    return points[np.abs(soft[..., None] - points).argmin(axis=-1)]


def test_a_detector_gets_real_arrays_and_its_options():
    for modulation in ("bpsk", "qpsk"):
        own, built_in = (small(detector=detector, modulation=modulation) for detector in (plain_mmse, "mmse"))
        pd.testing.assert_frame_equal(own.decodes, built_in.decodes)
    unloaded = small(detector={"name": plain_mmse, "loading": 0})
    pd.testing.assert_frame_equal(unloaded.decodes, small(detector="decorrelator").decodes)
    assert netsim.detect(plain_mmse, [[-2.0]], [[1.0]], 0.1).tolist() == [[-1]]


def test_a_plugin_cannot_alter_what_others_use():
    def vandal_detector(y, H, noise_var, points):
        decided = plain_mmse(y, H, noise_var, points)
        y[:], H[:], points[:] = 0, 0, 0
        return decided

    def vandal_selector(direct, to_relays, from_relays, noise_var, usable):
        direct[:], to_relays[:], from_relays[:], usable[:] = 0, 0, 0, False
        return [0, 1]

    wrecked, clean = small(detector=vandal_detector, selector=vandal_selector), small(detector="mmse", selector="all")
    for table in ("links", "decodes", "selections"):
        pd.testing.assert_frame_equal(getattr(wrecked, table), getattr(clean, table))
    y = np.ones((1, 1), complex)
    netsim.detect(vandal_detector, y, y, 0.1)
    assert y[0, 0] == 1


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (np.ones((40, 3)), r"shape \(40, 3\), not \(3, 40\)"),
        (np.full((3, 40), np.nan), "not finite"),
        (np.full((3, 40), 0.9), "0.9 .* not a bpsk constellation point"),
        (None, "returned None"),
        (ZeroDivisionError("oops"), r"raised ZeroDivisionError: oops \(test_plugins.py, line \d+\)"),
    ],
)
def test_a_bad_detector_is_stopped_with_its_name_and_the_frame(answer, message, tmp_path):
    calls = iter(range(100))

    def flaky(y, H, noise_var):
        if next(calls) < 2:
            return np.ones((3, 40))
        if isinstance(answer, Exception):
            raise answer
        return answer

    with pytest.raises(netsim.PluginError, match=f"^frame 2: the plug-in .*flaky .*{message}"):
        small(tmp_path / "run", detector=flaky, relays=0)
    kept = netsim.open_run(tmp_path / "run")
    assert not kept.finished and len(kept.frames) == 2


@pytest.mark.parametrize(
    "answer", [[2], [-1], [0, 0], [0.5, 0.5], np.ones((3, 2), bool), [np.nan], "r0", None], ids=str
)
def test_a_bad_selector_is_stopped(answer):
    with pytest.raises(netsim.PluginError, match=r"^frame 0: the plug-in .*<lambda>"):
        small(selector=lambda *_: answer)


def test_a_selector_may_choose_per_user_or_nobody_or_by_score():
    mask = np.array([[True, False, False], [True, True, False]])
    run = small(selector=lambda *_: mask, frames=1)
    assert run.decodes.query("node == 'd'")["forwarders"].tolist() == ["r0+r1", "r1", ""]
    assert run.links.query("phase == 1 and rx == 'd'")["energy"].tolist() == [1 / 3, 1 / 2, 1]
    assert small(selector=lambda *_: []).summary["bit_errors"] == small(relays=0).summary["bit_errors"]
    by_score = small(selector=lambda *_, score: max(([0], [1]), key=score))
    assert by_score.frames["relays"].equals(small(selector="best-single").frames["relays"])
    with pytest.raises(netsim.PluginError, match="amplifying relay resends all users"):
        small(selector=lambda *_: mask, forwarding="amplify")


def test_a_selector_that_asks_what_was_decoded_needs_per_phase():
    def only_right(direct, to_relays, from_relays, noise_var, decoded):
        return decoded

    with pytest.raises(netsim.InputError, match="per-phase"):
        small(selector=only_right)
    at_relays = small(selector=only_right, power="per-phase").decodes.query("node != 'd'")
    assert at_relays["forwarded"].equals(at_relays["bit_errors"] == 0)


def test_power_fading_codes_and_traffic_of_your_own():
    run = small(
        power=lambda m: (0.7, 0.3 / m),
        codes=lambda users, gain, rng: np.eye(users, gain),
        channel={"fading": lambda scatter, powers: np.full(scatter.shape, 2.0), "profile_db": [0]},
        traffic=lambda user, rng: [0.0] * (user + 1),
    )
    assert run.packets.groupby("user").size().tolist() == [1, 2, 3]
    np.testing.assert_allclose(run.links.query("phase == 1")["snr_db"], 6 + 10 * np.log10(0.7 * 4))
    with pytest.raises(netsim.PluginError, match="the budget is 1"):
        small(power=lambda m: (1, 1))
    with pytest.raises(netsim.PluginError, match="relays 0 each; both must be above 0"):
        small(power=lambda m: (1, 0))
    with pytest.raises(netsim.PluginError, match=r"gave the source 0 and .* both must be above 0"):
        small(power=lambda m: (0, 1 / m))
    with pytest.raises(netsim.PluginError, match="times never fall"):
        small(traffic=lambda user, rng: [1e-5, 0])


MODULE = """
from pathlib import Path
import numpy as np
Path("imported").touch()

def signs(y, H, noise_var, Sign=1):
    return np.where(Sign * (H.conj().T @ y).real < 0, -1, 1)
"""


def test_a_stored_run_imports_its_plugin_only_when_trusted(cli, tmp_path):
    from netsim.plugins.reference import _run_module

    (tmp_path / "study").mkdir()
    (tmp_path / "study/mine.py").write_text(MODULE)
    (tmp_path / "study/s.toml").write_text('frames = 2\ndetector = { name = "mine:signs", Sign = 1 }')
    cli("run", "study/s.toml", "--out", "first")
    (tmp_path / "first").rename("moved")
    (tmp_path / "study/mine.py").unlink()
    (tmp_path / "imported").unlink()
    _run_module.cache_clear()
    for command in (["show", "moved"], ["show", "moved", "--frame", 1], ["report", "moved"], ["export", "moved"]):
        cli(*command)
    assert "--trust" in cli("show", "moved", "--frame", 1, "--node", "d", code=2).stderr
    assert not (tmp_path / "imported").exists()
    assert not netsim.replay("moved", 1, trust=True).differences
    assert (tmp_path / "imported").exists()


def test_a_function_without_a_module_replays_when_passed_again(tmp_path):
    def local(y, H, noise_var, points):
        return plain_mmse(y, H, noise_var, points)

    netsim.simulate(netsim.Scenario(**SMALL, detector=local), tmp_path / "run")
    assert not netsim.replay(tmp_path / "run", 3, parts={"detector": local}).differences


def test_a_missing_plugin_is_named_before_any_folder_is_made(cli, tmp_path):
    assert "cannot load nowhere:f" in cli("run", "--set", "detector=nowhere:f", "--out", "x", code=2).stderr
    assert not (tmp_path / "x").exists()


def test_plugins_share_a_list_also_if_one_holds_it_beside_something_that_cannot_be_copied():
    class Selector:
        def __init__(self, calls):
            self.lock = threading.Lock()
            self.calls = calls

        def __call__(self, *_):
            self.calls.append(None)
            return [0]

    class Detector:
        def __init__(self, calls):
            self.calls = calls

        def __call__(self, y, H, noise_var, measure):
            measure("selections", len(self.calls))
            return np.ones((H.shape[1], y.shape[1]))

    calls = []
    with pytest.warns(netsim.NetsimWarning, match="Detector.*Selector cannot be copied"):
        run = small(frames=3, selector=Selector(calls), detector=Detector(calls))
    assert run.summary["selections"] == (1 + 2 + 3) / 3
