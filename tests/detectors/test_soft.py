"""LLRs against enumeration, and against plain versions of their rules."""

import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

import netsim
from netsim.phy.constellations import CONSTELLATIONS
from netsim.scenario.catalogs import DETECTORS


def system(modulation, users, chips, noise_var, count=40, seed=0):
    rng = np.random.default_rng(seed)
    H = rng.standard_normal((chips, 2 * users)).view(complex) / np.sqrt(2 * chips)
    sent = rng.choice(CONSTELLATIONS[modulation].points, (users, count))
    return H @ sent + rng.standard_normal((chips, 2 * count)).view(complex) * np.sqrt(noise_var / 2), H, sent


def enumerated(y, H, noise_var, modulation, prior=None):
    """Exact extrinsic LLRs."""
    constellation, users = CONSTELLATIONS[modulation], H.shape[1]
    lists = np.array(list(itertools.product(constellation.points, repeat=users)))
    labels = constellation.to_bits(lists).reshape(len(lists), users, 1, constellation.bits)
    prior = np.zeros((users, y.shape[1], constellation.bits)) if prior is None else prior.reshape(users, y.shape[1], -1)
    score = -(np.abs(y - (lists @ H.T)[:, :, None]) ** 2).sum(axis=1) / noise_var - (labels * prior).sum(axis=(1, 3))
    zero, one = (logsumexp(score[:, None, :, None] + np.where(labels == bit, 0, -np.inf), axis=0) for bit in (0, 1))
    return (zero - one - prior).reshape(users, -1)


@pytest.mark.parametrize("modulation", CONSTELLATIONS)
@pytest.mark.parametrize("name", ["ep", "mmse-pic", "rake", "decorrelator", "mmse"])
def test_one_user_gets_exact_llrs(name, modulation):
    y, H, _ = system(modulation, 1, 3, 0.2)
    prior = (
        np.random.default_rng(1).normal(0, 2, (1, 40 * CONSTELLATIONS[modulation].bits))
        if name in ("ep", "mmse-pic")
        else None
    )
    found = netsim.detect(name, y, H, 0.2, modulation, soft=True, prior=prior)
    np.testing.assert_allclose(found, enumerated(y, H, 0.2, modulation, prior), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(("modulation", "users", "noise_var"), [("bpsk", 6, 0.4), ("qpsk", 4, 0.2), ("16qam", 2, 0.06)])
def test_ep_is_near_enumeration_and_nearer_than_mmse(modulation, users, noise_var):
    gaps = {"ep": [], "mmse-pic": []}
    for seed in range(6):
        y, H, _ = system(modulation, users, 5, noise_var, 200, seed)
        exact = np.tanh(enumerated(y, H, noise_var, modulation) / 2)
        for name, found in gaps.items():
            found.append(
                np.abs(np.tanh(netsim.detect(name, y, H, noise_var, modulation, soft=True) / 2) - exact).mean() / 2
            )
    assert np.mean(gaps["ep"]) < min(0.02, 0.8 * np.mean(gaps["mmse-pic"]))  # as probabilities


@pytest.mark.parametrize("passes", [1, 4])
def test_ep_follows_its_rule(passes):
    y, H, _ = system("bpsk", 5, 3, 0.3, count=21)
    prior = np.random.default_rng(3).normal(0, 2, (5, 21))
    z, R, m = (H.conj().T @ y).real, (H.conj().T @ H).real, np.tanh(prior / 2)
    e = (1 - m**2).mean(axis=1, keepdims=True)
    for _ in range(passes):
        A = np.linalg.inv(R * e.T + 0.15 * np.eye(5))
        mu = np.diag(A @ R)[:, None]
        u, w = A @ (z - R @ m) / mu + m, 1 / mu - e
        mean = np.tanh(u / w + prior / 2)
        p = np.clip((1 - mean**2).mean(axis=1, keepdims=True), 1e-6, 0.9 * w)
        new = 1 / (1 / p - 1 / w)
        m, e = m + 0.8 * (new * (mean / p - u / w) - m), e + 0.8 * (new - e)
    found = netsim.detect({"name": "ep", "passes": passes}, y, H, 0.3, soft=True, prior=prior)
    np.testing.assert_allclose(found, 2 * u / w, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("modulation", CONSTELLATIONS)
@pytest.mark.parametrize("name", ["gl-sic", "gl-pic"])
def test_the_neighbour_rule_equals_a_plain_version(name, modulation):
    constellation, (y, H, _) = CONSTELLATIONS[modulation], system(modulation, 3, 4, 0.1, count=12)
    decided, levels = netsim.detect(name, y, H, 0.1, modulation), np.sort(constellation.levels)
    axes, expected = (
        list(itertools.product(range(3), (1, 1j)[: constellation.axes])),
        np.zeros((3, 12, constellation.bits)),
    )

    def place(b, user, unit):
        return np.abs(levels - (b[user] / unit).real).argmin()

    def moved(b, user, unit, to):
        return b + np.eye(3)[user] * unit * (levels[to] - levels[place(b, user, unit)])

    for symbol, b in enumerate(decided.T):
        label = constellation.to_bits(b[:, None])
        for user, bit in np.ndindex(label.shape):
            unit = (1, 1j)[bit // len(constellation.sizes)]
            others = [moved(b, user, unit, to) for to in range(len(levels))]
            others = [c for c in others if constellation.to_bits(c[:, None])[user, bit] != label[user, bit]]
            rival = min(others, key=lambda c: np.abs(c - b).sum())
            lists = [rival]
            for axis, step in itertools.product(set(axes) - {(user, unit)}, (-1, 1)):
                lists += [moved(rival, *axis, to) for to in [place(rival, *axis) + step] if 0 <= to < len(levels)]
            metrics = [np.linalg.norm(y[:, symbol] - H @ c) ** 2 for c in (b, *lists)]
            expected[user, symbol, bit] = (min(metrics[1:]) - metrics[0]) / 0.1 * (1 - 2 * int(label[user, bit]))
    np.testing.assert_allclose(
        netsim.detect(name, y, H, 0.1, modulation, soft=True), expected.reshape(3, -1), atol=1e-3
    )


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
    assert np.isfinite(llrs).all() and np.abs(llrs[1]).max() < 1e-6
    assert ((llrs < 0) == CONSTELLATIONS[modulation].to_bits(sent))[[0, 2]].all()


def test_bad_and_unused_priors_are_named():
    y, H, _ = system("bpsk", 2, 4, 0.1)
    for prior, message in ((np.full((2, 40), np.nan), "NaN"), (np.ones((2, 41)), r"shape \(2, 40\)")):
        with pytest.raises(netsim.InputError, match=message):
            netsim.detect("ep", y, H, 0.1, soft=True, prior=prior)
    with pytest.warns(netsim.NetsimWarning, match="no use of prior"):
        netsim.detect("gl-sic", y, H, 0.1, soft=True, prior=np.ones((2, 40)))
