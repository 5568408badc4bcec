import contextlib
import re
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erfc

import netsim

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests/fixtures"
NETSIM = [sys.executable, "-m", "netsim"]
TABLES = ("events", "links", "decodes", "selections", "packets", "frames", "energy")
SIGMAS = 4  # a seeded statistical test would fail by chance for one seed in 16,000
FLAT = {"fading": "none", "profile_db": [0]}
FLAT_RAYLEIGH = {"fading": "rayleigh", "profile_db": [0]}
SMALL = {"users": 3, "relays": 2, "frames": 6, "packet_symbols": 40, "spreading_gain": 8, "snr_db": 6}
# One user and no relay. A slot lasts a second, so a rate in hertz is a load.
ALONE = netsim.Scenario(users=1, relays=0, spreading_gain=1, packet_symbols=20, chip_rate_hz=20, channel=FLAT)
ODD_RUNS = {
    "no relays": {"relays": 0},
    "no errors": {"snr_db": 60},
    "one frame": {"frames": 1},
    "no traffic": {"traffic": {"name": "poisson", "rate_hz": 0}},
    "relays down": {"outages": [{"node": "r0"}, {"node": "r1"}], "warmup_frames": 0},
    "out of range": {"topology": {"name": "random", "range_m": 1}},
    "amplify": {"forwarding": "amplify", "modulation": "16qam", "detector": "gl-pic", "topology": "random"},
}


def q(x):
    return erfc(x / np.sqrt(2)) / 2


def simulate(out=None, **keys):
    return netsim.simulate(netsim.Scenario(**keys), out=out)


def small(out=None, **keys):
    return simulate(out, **{**SMALL, **keys})


def assert_mean(samples, expected, other_error=0.0):
    """Independent samples have the expected mean, within SIGMAS standard errors, and are enough to tell."""
    samples = np.asarray(samples, float)
    error = np.hypot(samples.std(ddof=1) / np.sqrt(len(samples)), other_error)
    assert abs(samples.mean() - expected) <= SIGMAS * error, f"{samples.mean():.4g} ± {error:.2g}, not {expected:.4g}"
    assert not expected or error < 0.12 * abs(expected), f"too few samples: ± {error:.2g} of {expected:.4g}"


def assert_ber(run, expected, other_error=0.0):
    assert_mean(run.frames["bit_errors"] / run.frames["bits"], expected, other_error)


def interruptible(command, **options):
    """A shell's background jobs ignore Ctrl-C, and so would their children; but a handler is not inherited."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options)
    finally:
        signal.signal(signal.SIGINT, before)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def assert_whole_frames(run):
    frames, decided = run.summary["frames"], run.decodes.query("node == 'd'")
    assert run.frames["frame"].tolist() == list(range(frames))
    assert (run.events["event"] == "frame_start").sum() == (run.events["event"] == "frame_end").sum() == frames
    assert set(run.links["frame"]) == set(run.selections["frame"]) == set(decided["frame"])
    assert decided["bit_errors"].sum() == run.summary["bit_errors"]
    assert run.packets["attempts"].sum() == len(decided)
    assert len(run.packets) == (run.events["event"] == "create").sum() == run.summary["packets_created"]


@contextlib.contextmanager
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("error", netsim.NetsimWarning)
        yield


def may_warn(*phrases):
    """Marks a test whose set-up gives these warnings by the way. Any other warning fails it."""
    return pytest.mark.filterwarnings(*(f"ignore:.*{phrase}:netsim.NetsimWarning" for phrase in phrases))


# A drawn scenario can have any key without effect, and any caveat. Warnings of other kinds still fail the test.
may_warn_of_a_drawn_scenario = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")


@contextlib.contextmanager
def collected_warnings():
    """Gives a list that holds the text of each NetsimWarning once the block has ended."""
    texts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", netsim.NetsimWarning)
        yield texts
    texts.extend(str(each.message) for each in caught)


@contextlib.contextmanager
def warns_of(*patterns):
    """Each pattern matches a warning of the block, and each warning matches a pattern."""
    with collected_warnings() as texts:
        yield
    assert [pattern for pattern in patterns if not any(re.search(pattern, text) for text in texts)] == [], texts
    assert [text for text in texts if not any(re.search(pattern, text) for pattern in patterns)] == []


def graph(*links):
    return {"name": "graph", "links": [{"tx": tx, "rx": rx, "gain_db": gain_db} for tx, rx, gain_db in links]}


def poisson(rate_hz):
    return {"name": "poisson", "rate_hz": rate_hz}


def point(scenario, **settings):
    """The scenario as one row of a sweep."""
    return netsim.sweep(scenario, **{"workers": 1, **settings}).iloc[0]


def assert_covers(rows, metric, truth):
    """At least 90% of the intervals hold the truth, up to three standard errors of that share."""
    held = (rows[f"{metric}_low"] <= truth) & (truth <= rows[f"{metric}_high"])
    assert held.mean() >= 0.9 - 3 * np.sqrt(0.9 * 0.1 / len(rows)), f"{held.sum()} of {len(rows)}"
