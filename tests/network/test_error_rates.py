"""The whole network against exact error rates, and against a separate implementation of the same model."""

import numpy as np
import pytest
from helpers import FLAT, FLAT_RAYLEIGH, assert_ber, assert_mean, q, simulate

import netsim

ALONE = {"users": 1, "relays": 0}
ONE_RELAY = {"users": 1, "relays": 1, "channel": FLAT, "spreading_gain": 4}


@pytest.mark.parametrize("gain", [1, 16, 63])
@pytest.mark.parametrize(("modulation", "bits"), [("bpsk", 1), ("qpsk", 2)])
def test_one_user_meets_the_closed_forms(modulation, bits, gain):
    per_bit, keys = 10**0.5 / bits, {**ALONE, "snr_db": 5, "modulation": modulation, "spreading_gain": gain}
    assert_ber(simulate(**keys, channel=FLAT, frames=200), q(np.sqrt(2 * per_bit)))
    faded = simulate(**keys, channel=FLAT_RAYLEIGH, frames=2000, packet_symbols=50)
    assert_ber(faded, (1 - np.sqrt(per_bit / (1 + per_bit))) / 2)


def test_16qam_meets_its_closed_form():
    d = np.sqrt(10**1.0 / 5)
    exact = (3 * q(d) + 2 * q(3 * d) - q(5 * d)) / 4
    assert_ber(simulate(**ALONE, channel=FLAT, snr_db=10, modulation="16qam", frames=100), exact)
    assert netsim.theory.awgn_ber(10, "16qam") == pytest.approx(exact)


def test_estimation_error_meets_its_closed_form():
    """For flat Rayleigh the BER is (1 − ρ)/2, with ρ the correlation of the estimate and the received symbol."""
    channel = {**FLAT_RAYLEIGH, "estimation_error": 0.2}
    run = simulate(**ALONE, channel=channel, snr_db=10, frames=4000, packet_symbols=20)
    assert_ber(run, (1 - 1 / np.sqrt((1 + 0.2) * (1 + 0.1))) / 2)


@pytest.mark.parametrize("snr_db", [2, 7])
def test_decode_and_forward_meets_its_exact_rate(snr_db):
    """Each hop has energy ½. A right relay doubles the energy; a wrong one cancels the direct signal."""
    s = 10 ** (snr_db / 10)
    wrong = q(np.sqrt(s))
    assert_ber(simulate(**ONE_RELAY, snr_db=snr_db), (1 - wrong) * q(np.sqrt(2 * s)) + wrong / 2)


def test_selective_meets_its_exact_rate():
    s = 10**0.5
    right = (1 - q(np.sqrt(s))) ** 20
    run = simulate(**ONE_RELAY, snr_db=5, forwarding="selective", packet_symbols=20, frames=3000)
    assert_ber(run, right * q(np.sqrt(2 * s)) + (1 - right) * q(np.sqrt(s)))
    assert_mean(run.decodes.query("node == 'r0'")["forwarded"], right)


def test_incremental_skips_phase_2_as_often_as_phase_1_succeeds():
    run = simulate(**ONE_RELAY, snr_db=5, forwarding="incremental", packet_symbols=20, frames=2000)
    phases = np.rint((run.frames["end_s"] - run.frames["start_s"]) * 3.84e6 / 80)
    assert_mean(phases == 1, (1 - q(np.sqrt(10**0.5))) ** 20)
    assert (run.frames["bit_errors"][phases == 1] == 0).all()
    assert run.links.query("phase == 2")["frame"].tolist() == run.frames["frame"][phases == 2].tolist()


@pytest.mark.parametrize("profile_db", [[0], [0, -1]])
def test_amplify_meets_its_exact_rate(profile_db):
    """The relay's noise reaches the destination through the taps T, so it is coloured where there are several."""
    noise, code = 10**-0.1, np.array([1, 1, 1, -1]) / 2
    taps = np.sqrt(10 ** (np.array(profile_db) / 10) / (10 ** (np.array(profile_db) / 10)).sum())
    h = np.convolve(code, taps) / np.sqrt(2)
    T = np.array([np.convolve(row, taps) for row in np.eye(len(h))]).T * np.sqrt(0.5 / (h @ h + len(h) * noise))
    snr = (h @ h + T @ h @ np.linalg.solve(np.eye(len(T)) + T @ T.T, T @ h)) / noise
    keys = {**ONE_RELAY, "channel": {"fading": "none", "profile_db": profile_db}, "codes": [list(code)]}
    run = simulate(**keys, snr_db=1, forwarding="amplify", packet_symbols=10_000, frames=100)
    assert_ber(run, q(np.sqrt(2 * snr)))
    whitened = netsim.replay(run, 0)
    left = whitened.nodes["d"].y - whitened.nodes["d"].H @ whitened.symbols
    assert np.abs(left @ left.conj().T / 10_000 / noise - np.eye(len(left))).max() < 4.5 / np.sqrt(10_000)


# From a separate implementation of docs/model.md, with standard errors under 3%: (direct, greedy).
SEPARATE = {
    "rake": (5.1e-2, 5.4e-2),
    "sic": (2.1e-2, 2.6e-2),
    "mb-sic": (1.05e-2, 1.35e-2),
    "mmse": (5.4e-3, 1.32e-2),
    "pic": (4.1e-3, 1.47e-2),
    "mb-mf-sic": (2.8e-3, 8.5e-3),
    "gl-pic": (1.9e-3, 1.09e-2),
    "gl-sic": (4.6e-4, 7.7e-3),
    "ranked-sic": (3.7e-4, 7.4e-3),
    "ml": (3.0e-4, 7.3e-3),
}


@pytest.mark.long
@pytest.mark.parametrize("detector", SEPARATE)
def test_detectors_agree_with_a_separate_implementation(detector):
    direct, greedy = SEPARATE[detector]
    assert_ber(simulate(detector=detector, users=20, relays=0, spreading_gain=32, snr_db=8), direct, 0.03 * direct)
    assert_ber(simulate(detector=detector, snr_db=10, frames=600, packet_symbols=100), greedy, 0.03 * greedy)


RAYLEIGH = {"channel": {"fading": "rayleigh"}}


@pytest.mark.long
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"selector": "all"}, 2.5e-2),
        ({"selector": "standard-greedy"}, 1.65e-2),
        ({"selector": "exhaustive"}, 1.3e-3),
        (RAYLEIGH, 2.5e-2),
        ({**RAYLEIGH, "relays": 0}, 3.7e-3),
        ({**RAYLEIGH, "selector": "all", "power": "per-phase"}, 1.9e-3),
        ({**RAYLEIGH, "selector": "decode-aware", "power": "per-phase"}, 5.0e-4),
    ],
    ids=str,
)
def test_schemes_agree_with_a_separate_implementation(keys, expected):
    assert_ber(simulate(snr_db=10, frames=1200, **keys), expected, 0.03 * expected)


@pytest.mark.long
def test_scores_agree_with_a_separate_implementation():
    expected = {"all": -0.3, "standard-greedy": 1.0, "greedy": 3.1, "forward-greedy": 4.2, "exhaustive": 4.3}
    scores = {}
    for selector, mean_db in expected.items():
        chosen = simulate(selector=selector, packet_symbols=1).selections.query("chosen")
        scores[selector] = chosen["min_sinr_db"].to_numpy()
        assert abs(scores[selector].mean() - mean_db) < 4 * np.hypot(0.1, scores[selector].std() / np.sqrt(300))
    assert all((scores["exhaustive"] >= other - 1e-6).all() for other in scores.values())
    assert (scores["exhaustive"] - scores["forward-greedy"]).mean() < 0.2
