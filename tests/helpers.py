import contextlib
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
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
