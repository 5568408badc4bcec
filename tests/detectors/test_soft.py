"""LLRs against enumeration, and against plain versions of their rules."""

import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

import netsim
from netsim.phy.constellations import CONSTELLATIONS
from netsim.scenario.catalogs import DETECTORS


def system(modulation, users, chips, noise_var, count=40, seed=0):
    """Draw y = H b + noise, and return y, H and b."""
    rng = np.random.default_rng(seed)
    H = rng.standard_normal((chips, 2 * users)).view(complex) / np.sqrt(2 * chips)
    sent = rng.choice(CONSTELLATIONS[modulation].points, (users, count))
    noise = rng.standard_normal((chips, 2 * count)).view(complex) * np.sqrt(noise_var / 2)
    return H @ sent + noise, H, sent


def enumerated(y, H, noise_var, modulation, prior=None):
    """Exact extrinsic LLRs, from a sum over all lists."""
    constellation = CONSTELLATIONS[modulation]
    users = H.shape[1]
    shape = (users, y.shape[1], constellation.bits)
    prior = np.zeros(shape) if prior is None else prior.reshape(shape)
    lists = np.array(list(itertools.product(constellation.points, repeat=users)))
    labels = constellation.to_bits(lists).reshape(len(lists), users, 1, constellation.bits)

    metrics = (np.abs(y - (lists @ H.T)[:, :, None]) ** 2).sum(axis=1)  # (lists, P)
    log_priors = -(labels * prior).sum(axis=(1, 3))
    scores = (log_priors - metrics / noise_var)[:, None, :, None]
    zero = logsumexp(np.where(labels == 0, scores, -np.inf), axis=0)
    one = logsumexp(np.where(labels == 1, scores, -np.inf), axis=0)
    return (zero - one - prior).reshape(users, -1)


@pytest.mark.parametrize("modulation", CONSTELLATIONS)
@pytest.mark.parametrize("name", ["ep", "mmse-pic", "rake", "decorrelator", "mmse"])
def test_one_user_gets_exact_llrs(name, modulation):
    y, H, _ = system(modulation, 1, 3, 0.2)
    prior = None
    if name in ("ep", "mmse-pic"):
        prior = np.random.default_rng(1).normal(0, 2, (1, 40 * CONSTELLATIONS[modulation].bits))
    found = netsim.detect(name, y, H, 0.2, modulation, soft=True, prior=prior)
    np.testing.assert_allclose(found, enumerated(y, H, 0.2, modulation, prior), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(("modulation", "users", "noise_var"), [("bpsk", 6, 0.4), ("qpsk", 4, 0.2), ("16qam", 2, 0.06)])
def test_ep_is_near_enumeration_and_nearer_than_mmse(modulation, users, noise_var):
    gaps = {"ep": [], "mmse-pic": []}
    for seed in range(6):
        y, H, _ = system(modulation, users, 5, noise_var, 200, seed)
        exact = np.tanh(enumerated(y, H, noise_var, modulation) / 2)
        for name, found in gaps.items():
            llrs = netsim.detect(name, y, H, noise_var, modulation, soft=True)
            found.append(np.abs(np.tanh(llrs / 2) - exact).mean() / 2)
    assert np.mean(gaps["ep"]) < min(0.02, 0.8 * np.mean(gaps["mmse-pic"]))  # as probabilities


@pytest.mark.parametrize("passes", [1, 4])
def test_ep_follows_its_rule(passes):
    """The letters are those of netsim/detectors/soft.py."""
    y, H, _ = system("bpsk", 5, 3, 0.3, count=21)
    prior = np.random.default_rng(3).normal(0, 2, (5, 21))
    z = (H.conj().T @ y).real
    R = (H.conj().T @ H).real
    m = np.tanh(prior / 2)
    e = (1 - m**2).mean(axis=1, keepdims=True)
    for _ in range(passes):
        A = np.linalg.inv(R * e.T + 0.15 * np.eye(5))
        mu = np.diag(A @ R)[:, None]
        u = A @ (z - R @ m) / mu + m
        w = 1 / mu - e
        mean = np.tanh(u / w + prior / 2)
        p = np.clip((1 - mean**2).mean(axis=1, keepdims=True), 1e-6, 0.9 * w)
        new_e = 1 / (1 / p - 1 / w)
        new_m = new_e * (mean / p - u / w)
        m = m + 0.8 * (new_m - m)
        e = e + 0.8 * (new_e - e)
    found = netsim.detect({"name": "ep", "passes": passes}, y, H, 0.3, soft=True, prior=prior)
    np.testing.assert_allclose(found, 2 * u / w, rtol=1e-3, atol=1e-3)


def neighbour_lists(decided, user, bit, constellation):
    """The lists in which that bit of that user is flipped, and at most one other axis has moved by one level."""
    levels = np.sort(constellation.levels)
    units = (1, 1j)[: constellation.axes]  # an axis is a user and one of these

    def level_index(symbols, user, unit):
        return np.abs(levels - (symbols[user] / unit).real).argmin()

    def moved(symbols, user, unit, index):
        result = symbols.copy()
        result[user] += unit * (levels[index] - levels[level_index(symbols, user, unit)])
        return result

    def bit_of(symbols):
        return constellation.to_bits(symbols[:, None])[user, bit]

    unit = units[bit // len(constellation.sizes)]
    along_the_axis = [moved(decided, user, unit, index) for index in range(len(levels))]
    flipped = [symbols for symbols in along_the_axis if bit_of(symbols) != bit_of(decided)]
    nearest = min(flipped, key=lambda symbols: np.abs(symbols - decided).sum())

    lists = [nearest]
    for other_user, other_unit, move in itertools.product(range(len(decided)), units, (-1, 1)):
        index = level_index(nearest, other_user, other_unit) + move
        if (other_user, other_unit) != (user, unit) and 0 <= index < len(levels):
            lists.append(moved(nearest, other_user, other_unit, index))
    return lists


@pytest.mark.parametrize("modulation", CONSTELLATIONS)
@pytest.mark.parametrize("name", ["gl-sic", "gl-pic"])
def test_the_neighbour_rule_equals_a_plain_version(name, modulation):
    constellation = CONSTELLATIONS[modulation]
    y, H, _ = system(modulation, 3, 4, 0.1, count=12)
    decisions = netsim.detect(name, y, H, 0.1, modulation)

    def metric(symbol, symbols):
        return np.linalg.norm(y[:, symbol] - H @ symbols) ** 2

    expected = np.zeros((3, 12, constellation.bits))
    for user, symbol, bit in np.ndindex(expected.shape):
        decided = decisions[:, symbol]
        least = min(metric(symbol, rival) for rival in neighbour_lists(decided, user, bit, constellation))
        is_one = constellation.to_bits(decided[:, None])[user, bit]
        sign = -1 if is_one else 1
        expected[user, symbol, bit] = sign * (least - metric(symbol, decided)) / 0.1
    found = netsim.detect(name, y, H, 0.1, modulation, soft=True)
    np.testing.assert_allclose(found, expected.reshape(3, -1), atol=1e-3)


def test_what_leaks_through_a_linear_filter_counts_as_noise():
    y, H, _ = system("qpsk", 4, 6, 0.2)
    G = H.conj().T @ H
    own = np.diag(G).real[:, None]
    variance = ((np.abs(G) ** 2).sum(axis=1, keepdims=True) - own**2 + 0.2 * own) / 2
    expected = (np.sqrt(2) * own * (H.conj().T @ y) / variance).view(float)
    np.testing.assert_allclose(netsim.detect("rake", y, H, 0.2, "qpsk", soft=True), expected, atol=1e-3)


@pytest.mark.parametrize("name", DETECTORS.parts)
@pytest.mark.parametrize("noise_var", [1e-6, 0.0])
def test_nothing_overflows_without_noise_or_with_a_silent_user(name, noise_var):
    modulation = "bpsk" if name.startswith("widely") else "16qam"
    _, H, sent = system(modulation, 3, 8, 0)
    H = np.linalg.qr(H)[0] * [1, 0, 1e-2]
    llrs = netsim.detect(name, H @ sent, H, noise_var, modulation, soft=True)
    assert np.isfinite(llrs).all()
    assert np.abs(llrs[1]).max() < 1e-6  # nothing is known of the silent user
    assert ((llrs < 0) == CONSTELLATIONS[modulation].to_bits(sent))[[0, 2]].all()


def test_bad_and_unused_priors_are_named():
    y, H, _ = system("bpsk", 2, 4, 0.1)
    for prior, message in ((np.full((2, 40), np.nan), "NaN"), (np.ones((2, 41)), r"shape \(2, 40\)")):
        with pytest.raises(netsim.InputError, match=message):
            netsim.detect("ep", y, H, 0.1, soft=True, prior=prior)
    with pytest.warns(netsim.NetsimWarning, match="no use of prior"):
        netsim.detect("gl-sic", y, H, 0.1, soft=True, prior=np.ones((2, 40)))
