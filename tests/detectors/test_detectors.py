"""Hard decisions against the plain reference detectors, against theory, and on awkward input."""

import itertools
import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
import reference
from helpers import assert_mean, q
from reference import POINTS

import netsim
from netsim.scenario.catalogs import DETECTORS

ALL = [
    (name, modulation)
    for name, modulation in itertools.product(DETECTORS.parts, POINTS)
    if name != "widely-linear-mmse" or modulation == "bpsk"
]
# These two decide a packet as a whole, and test_soft.py has their plain version.
WITH_A_REFERENCE = [(name, modulation) for name, modulation in ALL if name not in ("mmse-pic", "ep")]
every_detector = pytest.mark.parametrize(("name", "modulation"), ALL)
# Pairs of users and chips: one user, odd counts, more users than chips, and more users than one vector has lanes.
SHAPES = [(1, 4), (2, 3), (5, 8), (7, 5), (10, 18), (19, 24)]


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def case(seed, users, chips, modulation, symbols=50, noise_var=0.1):
    """Draw y = H b + noise, and return y, H, the noise variance and b."""
    rng = np.random.default_rng(seed)
    H = gaussian(rng, chips, users) / np.sqrt(chips)
    b = rng.choice(POINTS[modulation], (users, symbols))
    y = H @ b + np.sqrt(noise_var) * gaussian(rng, chips, symbols)
    return y, H, noise_var, b


def metrics(y, H, b):
    return np.linalg.norm(y - H @ b, axis=0) ** 2


def differing_symbols(name, modulation, shapes, symbols, **options):
    """Count the symbol periods in which netsim and the reference disagree about any user."""
    differing = 0
    for seed, (users, chips) in enumerate(shapes):
        y, H, noise_var, _ = case(seed, users, chips, modulation, symbols)
        ours = netsim.detect({"name": name, **options}, y, H, noise_var, modulation)
        theirs = reference.detect(name, y, H, noise_var, modulation, **options)
        differing += (np.abs(ours - theirs) > 1e-9).any(axis=0).sum()
    return differing


@pytest.mark.parametrize(("name", "modulation"), WITH_A_REFERENCE)
def test_matches_the_reference(name, modulation):
    shapes = SHAPES
    if name == "ml":
        shapes = [*SHAPES, (3, 1), (3, 4), (9, 2)]
        most_lists = 4096  # the reference tries them all
        shapes = [(users, chips) for users, chips in shapes if len(POINTS[modulation]) ** users <= most_lists]
    elif modulation == "16qam" and name in ("gl-sic", "gl-pic", "mb-mf-sic"):
        shapes = SHAPES[:4]  # the reference tries thousands of lists
    assert differing_symbols(name, modulation, shapes, 17 if modulation == "16qam" else 50) == 0


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("grey", ["band", "disc"])
@pytest.mark.parametrize(
    "options",
    [
        {"name": "gl-sic", "group": 1},
        {"name": "gl-sic", "group": 3, "threshold": 0.4},
        {"name": "gl-sic", "branches": 3},
        {"name": "gl-sic", "branches": 11},
        {"name": "gl-pic", "reexamine": 0},
        {"name": "gl-pic", "reexamine": 4, "iterations": 0, "threshold": 0.5},
        {"name": "mb-mf-sic", "branches": 2, "threshold": 0.4},
    ],
    ids=str,
)
def test_options_match_the_reference(options, grey, modulation):
    assert differing_symbols(modulation=modulation, shapes=SHAPES[:5], symbols=24, grey=grey, **options) == 0


@pytest.mark.parametrize("name", ["gl-sic", "gl-pic"])
def test_under_one_symbol_in_ten_thousand_differs(name):
    assert differing_symbols(name, "bpsk", [(5, 4), (6, 8), (3, 3)], 3400) <= 1


def test_thousands_of_branches_still_match():
    assert differing_symbols("gl-sic", "16qam", [(3, 4)], 3, group=3, threshold=1) == 0
    assert differing_symbols("gl-sic", "qpsk", [(4, 4)], 150, group=3, threshold=0.5) == 0


@every_detector
def test_clean_orthogonal_signatures_give_no_errors(name, modulation):
    _, H, _, b = case(1, 6, 8, modulation)
    H = np.linalg.qr(H)[0] * np.arange(1, 7)
    np.testing.assert_allclose(netsim.detect(name, H @ b, H, 0.0, modulation), b, atol=1e-15)
    np.testing.assert_allclose(netsim.detect(name, H @ b, H, 0.5, modulation), b, atol=1e-15)


@every_detector
@pytest.mark.parametrize("factor", [np.exp(0.7j), 1e-30, 3e25 * np.exp(2j)])
def test_rotation_and_scale_change_nothing(name, modulation, factor):
    y, H, noise_var, _ = case(2, 5, 8, modulation)
    H /= np.linalg.norm(H, axis=0)  # equal energies: rounding must not decide an order
    expected = netsim.detect(name, y, H, noise_var, modulation)
    assert (netsim.detect(name, y * factor, H * factor, noise_var * abs(factor) ** 2, modulation) == expected).all()


@every_detector
def test_takes_any_layout_and_leaves_it_untouched(name, modulation):
    y, H, noise_var, _ = case(3, 4, 6, modulation)
    y = y.real + 0j
    H = H.real + 0j
    y_before = y.copy()
    H_before = H.copy()
    expected = netsim.detect(name, y, H, noise_var, modulation)
    np.testing.assert_array_equal(y, y_before)
    np.testing.assert_array_equal(H, H_before)

    frozen = y.copy()
    frozen.flags.writeable = False
    strided = np.repeat(H, 2, axis=1)[:, ::2]
    for given_y, given_H in [(y.real, H.real), (np.asfortranarray(y), strided), (frozen, H.tolist())]:
        assert (netsim.detect(name, given_y, given_H, noise_var, modulation) == expected).all()


@every_detector
def test_refuses_bad_arrays(name, modulation):
    y, H, noise_var, _ = case(4, 3, 4, modulation)
    for arguments, message in [
        ((y[:3], H, noise_var), "same number of rows"),
        ((y[:, 0], H, noise_var), r"y should have the shape \(D, P\)"),
        ((np.where(np.arange(50) == 7, np.nan, y), H, noise_var), r"y should be finite.*\[0, 7\]"),
        ((y, H + np.inf, noise_var), "H should be finite"),
        ((y, H, np.nan), "noise_var"),
        ((y, H, -1), "noise_var"),
        (("text", H, noise_var), "y should be an array of numbers"),
    ]:
        with pytest.raises(netsim.InputError, match=message):
            netsim.detect(name, *arguments, modulation)


@every_detector
def test_survives_silent_and_identical_users_and_never_beats_ml(name, modulation):
    y, H, noise_var, _ = case(5, 5, 6, modulation)
    twins = H.copy()
    twins[:, 3] = H[:, 0]
    silent = H.copy()
    silent[:, 2] = 0
    for signatures in (H, twins, silent):
        decided = netsim.detect(name, y, signatures, noise_var, modulation)
        assert (np.abs(decided[..., None] - POINTS[modulation]).min(axis=-1) < 1e-12).all()
        least = metrics(y, signatures, netsim.detect("ml", y, signatures, noise_var, modulation))
        assert (metrics(y, signatures, decided) >= least - 1e-6).all()


@pytest.mark.parametrize(("modulation", "users"), [("bpsk", 9), ("qpsk", 5), ("16qam", 3)])
@pytest.mark.parametrize("claimed_noise", [0.0, 0.1, 100.0])
def test_ml_is_exact_with_identical_signatures_and_too_few_dimensions(modulation, users, claimed_noise):
    y, H, _, _ = case(6, users, 2, modulation, symbols=30)
    H[:, 1] = H[:, 0]
    best = reference.detect("ml", y, H, 0, modulation)
    found = netsim.detect("ml", y, H, claimed_noise, modulation)
    np.testing.assert_allclose(metrics(y, H, found), metrics(y, H, best), atol=1e-6)


def test_ml_says_when_it_ran_out_of_nodes():
    y, H, noise_var, _ = case(7, 12, 8, "bpsk", noise_var=0.5)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        exact = netsim.detect("ml", y, H, noise_var)
    with pytest.warns(netsim.NetsimWarning, match=r"(\d+) symbols hit .* not exact ML") as caught:
        capped = netsim.detect({"name": "ml", "max_nodes": 12}, y, H, noise_var)
    reported = int(str(caught[0].message).split()[0])
    differing = (capped != exact).any(axis=0).sum()
    assert 0 < differing <= reported


def test_a_capped_run_says_so_and_counts_the_same_in_a_sweep():
    scenario = netsim.Scenario(frames=3, snr_db=0, packet_symbols=30, detector={"name": "ml", "max_nodes": 10})
    with pytest.warns(netsim.NetsimWarning, match="not exact ML"):
        run = netsim.simulate(scenario)
    with pytest.warns(netsim.NetsimWarning, match="not exact ML"):
        swept = netsim.sweep(scenario, workers=1)
    counted = run.decodes.query("user == 0 and (forwarded or node == 'd')")["capped_symbols"].sum()
    assert run.summary["capped_symbols"] == swept["capped_symbols"][0] == counted > 0


def test_a_long_packet_is_decided_as_its_pieces_are():
    y, H, noise_var, _ = case(8, 4, 4, "qpsk", symbols=5000)
    pieces = [netsim.detect("gl-sic", piece, H, noise_var, "qpsk") for piece in np.array_split(y, 7, axis=1)]
    assert (netsim.detect("gl-sic", y, H, noise_var, "qpsk") == np.hstack(pieces)).all()


def test_a_weak_user_is_not_lost_beside_a_strong_one():
    _, H, _, b = case(9, 4, 6, "bpsk", symbols=300)
    H *= [1, 1e-3, 1e-3, 1e-3]
    y = H @ b + 5e-4 * gaussian(np.random.default_rng(1), 6, 300)
    detector = {"name": "gl-sic", "group": 1}
    assert (netsim.detect(detector, y, H, 2.5e-7) == reference.detect("gl-sic", y, H, 2.5e-7, "bpsk", group=1)).all()


def test_decorrelator_meets_its_exact_error_rate():
    y, H, noise_var, b = case(10, 6, 10, "bpsk", symbols=40_000, noise_var=0.2)
    exact = q(np.sqrt(2 / (noise_var * np.linalg.inv(H.conj().T @ H).diagonal().real)))
    assert_mean((netsim.detect("decorrelator", y, H, noise_var) != b).mean(axis=0), exact.mean())


@pytest.mark.parametrize("name", ["rake", "decorrelator", "mmse"])
def test_sinr_approaches_the_large_system_value(name):
    """The SINR is read off the QPSK error rate, Q(√SINR), since at this size what is left over is Gaussian."""
    from scipy.special import ndtri

    channel = {"fading": "unit-norm", "profile_db": [0]}
    system = netsim.Scenario(users=64, relays=0, spreading_gain=128, snr_db=6, modulation="qpsk", channel=channel)
    ber = netsim.simulate(system.replace(detector=name, frames=30, packet_symbols=200)).summary["ber"]
    snr = 10**0.6
    load = 0.5
    c = 1 - snr * (1 - load)  # the SINR of MMSE is the positive root of x² + c x − snr
    limits = {
        "rake": snr / (1 + load * snr),
        "decorrelator": snr * (1 - load),
        "mmse": (np.sqrt(c * c + 4 * snr) - c) / 2,
    }
    limit = limits[name]
    assert netsim.theory.large_system_sinr(name, 6, load) == pytest.approx(limit)
    assert ndtri(ber) ** 2 == pytest.approx(limit, rel=0.04)  # 0.5% sampling error, and O(1/N) of a finite system


def test_operation_counts_are_the_papers():
    expected = {"rake": 3760, "gl-sic": 17_224, "gl-pic": 24_316, "mmse": 99_376, "ml": 1_622_308}
    expected |= {"sic": 18 * (150 + 168) - 38, "pic": 18 * (150 + 500) - 40}
    assert {name: netsim.operation_count(name, window=18, users=10) for name in expected} == expected


@pytest.mark.parametrize(
    ("detector", "modulation", "message"),
    [
        ("widely-linear-mmse", "qpsk", "bpsk only"),
        ({"name": "gl-pic", "reexamine": 5}, "16qam", "at most 4"),
        ("glsick", "bpsk", "did you mean 'gl-sic'"),
        ({"name": "rake", "group": 2}, "bpsk", "rake has no options"),
    ],
)
def test_refuses_a_detector_that_cannot_serve(detector, modulation, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.detect(detector, np.ones((8, 1)), np.eye(8), 0.1, modulation)


@pytest.mark.long
def test_a_processor_without_wide_vectors_gives_the_same_counts():
    crowded = {"frames": 5, "users": 19, "relays": 0, "snr_db": 8, "modulation": "qpsk"}
    coded = {"frames": 2, "relays": 0, "snr_db": 5, "modulation": "16qam", "packet_symbols": 100, "detector": "ep"}
    scenarios = [crowded, *({**coded, "coding": name} for name in ("convolutional", "turbo", "ldpc"))]
    code = f"import netsim; print([netsim.simulate(keys).decodes.bit_errors.tolist() for keys in {scenarios}])"
    environment = {**os.environ, "NUMBA_CPU_NAME": "generic"}
    generic = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True)
    here = [netsim.simulate(keys).decodes["bit_errors"].tolist() for keys in scenarios]
    assert generic.stdout.strip() == str(here)
    assert all(any(errors) for errors in here)  # counts of zero would prove nothing
