import sys
import time
from pathlib import Path

import numpy as np
from scipy.special import erfc

import netsim

ROOT = Path(__file__).parent.parent
NETSIM = [sys.executable, "-m", "netsim"]
TABLES = ("events", "links", "decodes", "selections", "packets", "frames", "energy")
SIGMAS = 4  # a seeded statistical test would fail by chance for one seed in 16,000
FLAT = {"fading": "none", "profile_db": [0]}
FLAT_RAYLEIGH = {"fading": "rayleigh", "profile_db": [0]}
SMALL = {"users": 3, "relays": 2, "frames": 6, "packet_symbols": 40, "spreading_gain": 8, "snr_db": 6}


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


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
