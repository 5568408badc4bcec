import numba
import numpy as np
import pytest
from helpers import SIGMAS, assert_mean, q
from reference import POINTS
from scipy import integrate, special, stats

import netsim
from netsim.network.assembly import channel_model
from netsim.network.medium.propagation import Propagation
from netsim.network.numbering import Nodes
from netsim.phy.constellations import CONSTELLATIONS
from netsim.phy.error_counts import bit_errors
from netsim.phy.philox import box_muller, random_words
from netsim.phy.planes import to_planes
from netsim.phy.streams import Purpose, Streams


def test_philox_gives_the_known_answer():
    """The all-zero test vector of Philox4x32-10, from Random123."""
    assert random_words(0, 0, np.array([0]), 0, 4, 1).ravel().tolist() == [
        0x6627E8D5,
        0xE169C58D,
        0xBC57AC4C,
        0x9B00DBD8,
    ]


def test_philox_matches_plain_integers_at_any_address():
    column = 37
    row_group = 2
    base = 0x05000000
    node = 3
    frame = 2**31 + 9
    key0 = 0xA4093822
    key1 = 0x299F31D0
    words = random_words(key1 << 32 | key0, base, np.array([node]), frame, rows=12, columns=40)

    expected = [column, row_group, base + node, frame]
    for _ in range(10):
        word0, word1, word2, word3 = expected
        high0, low0 = divmod(word0 * 0xD2511F53, 2**32)
        high1, low1 = divmod(word2 * 0xCD9E8D57, 2**32)
        expected = [high1 ^ word1 ^ key0, low1, high0 ^ word3 ^ key1, low0]
        key0 = (key0 + 0x9E3779B9) % 2**32
        key1 = (key1 + 0xBB67AE85) % 2**32
    assert words[0, 4 * row_group : 4 * row_group + 4, column].tolist() == expected


def test_box_muller_matches_the_textbook_far_into_the_tail():
    rng = np.random.default_rng(0)
    words = rng.integers(2**32, size=(1, 2, 50_000), dtype=np.uint32)
    words[0, 0] >>= rng.integers(1, 33, 50_000, dtype=np.uint32)
    first, second = words[0].astype(np.int64)
    radius = np.sqrt(-np.log((first + ((second & 255) + 0.5) / 256) / 2**32))
    expected = radius * np.exp(2j * np.pi * (((second >> 8) + 0.5) / 2**24 - 0.5))
    real, imaginary = np.empty((2, 50_000), np.float32)
    numba.njit(lambda *arrays: box_muller(*arrays))(*words[0], np.float32(1), real, imaginary)
    assert np.abs(real + 1j * imaginary - expected).max() < 1e-5
    assert radius.max() * np.sqrt(2) > 7


def test_noise_is_gaussian_with_the_right_tails():
    noise = np.empty(8_000_000, np.float32)
    Streams(3).fill_with_noise(noise.reshape(1000, 8000), Purpose.FIRST_SLOT_NOISE, 0, 0, 2.0)
    assert stats.kstest(noise[:500_000], "norm").pvalue > 1e-4
    for sigmas in (1, 3, 4):
        expected = 2 * q(sigmas) * noise.size
        assert abs((np.abs(noise) > sigmas).sum() - expected) < SIGMAS * np.sqrt(expected)


def test_received_noise_has_half_the_variance_in_each_part_and_no_correlation():
    run = netsim.simulate(netsim.Scenario(frames=2, relays=2, snr_db=7, packet_symbols=4000))
    parts = []
    for again in (netsim.replay(run, frame) for frame in (0, 1)):
        for name in ("r0", "r1", "d"):
            noise = (again.nodes[name].y - again.nodes[name].H @ again.symbols)[:18].ravel()
            parts += [noise.real, noise.imag, np.roll(noise.real, 1), np.roll(noise.real, 4000)]
    for part in parts:
        assert_mean(part**2, 10**-0.7 / 2)
    assert np.abs(np.corrcoef(parts) - np.eye(len(parts))).max() < 4.5 / np.sqrt(len(parts[0]))  # 276 pairs


@pytest.mark.parametrize("name", POINTS)
def test_points_have_unit_energy_and_gray_labels(name):
    constellation = CONSTELLATIONS[name]
    points = constellation.points
    labels = constellation.to_bits(points[:, None])
    np.testing.assert_allclose(points, POINTS[name])
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    distances = np.abs(points[:, None] - points)
    hamming = (labels[:, None] != labels).sum(axis=-1)
    assert (hamming[np.isclose(distances, distances[distances > 0].min())] == 1).all()

    # Each pair of points is one user with one symbol, which is sent as the one point and decided as the other.
    truth = to_planes(np.tile(points, len(points)).reshape(-1, 1), constellation.axes, 1.0)
    decided = to_planes(np.repeat(points, len(points)).reshape(-1, 1), constellation.axes, 1.0)
    errors, _ = bit_errors(truth, decided, constellation.axes, count=1)
    assert errors.tolist() == hamming.ravel().tolist()


def codes(family, users, gain):
    return netsim.Scenario(codes=family, users=users, spreading_gain=gain).codes.draw(users, gain, Streams(1), 0)


@pytest.mark.parametrize(("gain", "values"), [(31, {-9, -1, 7}), (63, {-17, -1, 15}), (127, {-17, -1, 15})])
def test_gold_cross_correlations_take_three_values(gain, values):
    chips = codes("gold", gain + 2, gain)
    others = ~np.eye(gain + 2, dtype=bool)
    found = [np.rint(gain * chips.T @ np.roll(chips, shift, axis=0))[others] for shift in range(gain)]
    assert set(np.unique(found)) == values


def test_walsh_random_and_given_codes():
    walsh = codes("walsh", 16, 16)
    np.testing.assert_allclose(walsh.T @ walsh, np.eye(16), atol=1e-15)
    chips = codes("random", 100, 64).ravel()
    assert set(chips) == {-1 / 8, 1 / 8}
    assert_mean(chips, 0)
    np.testing.assert_allclose(codes(np.array([[3, 4], [1, -1]]), 2, 2).T, [[0.6, 0.8], [0.5**0.5, -(0.5**0.5)]])


def taps(frames, step_chips=0, **keys):
    """(frames, links, Lp, K): true and estimated."""
    scenario = netsim.Scenario(**keys)
    propagation = Propagation(Nodes(scenario.users, scenario.relays), channel_model(scenario), Streams(scenario.seed))
    drawn = [propagation.draw_usual(frame, frame * step_chips / scenario.chip_rate_hz) for frame in range(frames)]
    return np.array([t.true for t in drawn]), np.array([t.estimated for t in drawn])


PROFILE = 10 ** (np.array([0, -3, -6]) / 10) / (10 ** (np.array([0, -3, -6]) / 10)).sum()


def test_unit_norm_taps_are_normalised_uniforms():
    ours = taps(100)[0]
    np.testing.assert_allclose(np.linalg.norm(ours, axis=2), 1)
    plain = np.random.default_rng(0).uniform(-1, 1, (2, 3, 13_000)) * np.sqrt(PROFILE)[:, None]
    plain /= np.sqrt((plain**2).sum(axis=(0, 1)))
    for path in range(3):
        assert stats.ks_2samp(ours[:, :, path].real.ravel(), plain[0, path]).pvalue > 1e-4


def test_rayleigh_rician_and_fixed_taps():
    rayleigh = taps(100, channel={"fading": "rayleigh"})[0]
    for path in range(3):
        assert stats.kstest(np.abs(rayleigh[:, :, path].ravel()) ** 2 / PROFILE[path], "expon").pvalue > 1e-4
    rician = np.abs(taps(100, channel={"fading": {"name": "rician", "k_factor": 3}, "profile_db": [0]})[0]).ravel()
    assert stats.kstest(rician, stats.rice(np.sqrt(2 * 3), scale=np.sqrt(1 / 8)).cdf).pvalue > 1e-4
    np.testing.assert_allclose(taps(1, channel={"fading": "none"})[0][0, 5, :, 2], np.sqrt(PROFILE))


def test_shared_taps_are_one_set_a_relay():
    shared = taps(1, channel={"relay_link": "shared"})[0][0]
    assert (shared[7:] == shared[7:, :, :1]).all() and (shared[:7, :, 1:] != shared[:7, :, :1]).all()


def test_estimation_error_has_the_stated_variance():
    true, estimated = taps(50, channel={"fading": "rayleigh", "estimation_error": 0.1})
    for path in range(3):
        assert_mean(np.abs(estimated - true)[:, :, path].ravel() ** 2, 0.1 * PROFILE[path])


def test_tap_autocorrelation_follows_j0():
    channel = {"fading": "rayleigh", "profile_db": [0], "doppler_hz": 10}
    series = taps(1000, step_chips=32_000, channel=channel)[0].reshape(1000, -1)
    for lag in (0, 1, 3, 5, 7, 12, 20):
        by_tap = (series[lag:] * series[: len(series) - lag].conj()).real.mean(axis=0)
        assert abs(by_tap.mean() - special.j0(2 * np.pi * 10 * lag / 120)) < SIGMAS * stats.sem(by_tap)
        assert stats.sem(by_tap) < 0.01
    assert_mean((np.abs(series) ** 2 < 0.05).mean(axis=0), 1 - np.exp(-0.05))
    frozen = taps(3, step_chips=32_000, channel={"doppler_hz": 0})[0]
    assert (frozen == frozen[0]).all()


def test_itu_paths_go_to_their_nearest_chip():
    # A chip lasts 260 ns, so 0, 110, 190 and 410 ns fall on chips 0, 0, 1 and 2.
    powers = np.array([1 + 10**-0.97, 10**-1.92, 10**-2.28])
    channel = netsim.Scenario(channel={"profile": "Pedestrian A"}).channel
    np.testing.assert_allclose(channel.powers(3.84e6), powers / powers.sum())
    vehicular = netsim.Scenario(channel={"profile": "itu-vehicular-a"}).channel.powers(3.84e6)
    assert np.flatnonzero(vehicular).tolist() == [0, 1, 3, 4, 7, 10]


def test_closed_forms_match_textbook_sums_and_another_simulator():
    s = 10**0.8
    assert netsim.theory.awgn_ber(8, "qpsk") == pytest.approx(q(np.sqrt(s)))
    mu = np.sqrt(s / 3 / (1 + s / 3))
    three = ((1 - mu) / 2) ** 3 * sum(special.comb(2 + i, i) * ((1 + mu) / 2) ** i for i in range(3))
    assert netsim.theory.rayleigh_ber(8, diversity=3) == pytest.approx(three)
    single = [(1 - np.sqrt(g / (1 + g))) / 2 for g in (0.75 * s, 0.25 * s)]
    assert netsim.theory.rayleigh_ber(8, diversity=[3, 1]) == pytest.approx(1.5 * single[0] - 0.5 * single[1])
    faded = integrate.quad(lambda g: np.exp(-g) * netsim.theory.awgn_ber(8 + 10 * np.log10(g), "16qam"), 0, 40)[0]
    assert netsim.theory.rayleigh_ber(8, "16qam") == pytest.approx(faded)
    # Measured by the AFF3CT project (aff3ct/error_rate_references), each from over 25,000 errors.
    assert netsim.theory.awgn_ber([0, 4]) == pytest.approx([7.87e-2, 1.26e-2], rel=0.03)
    assert netsim.theory.rayleigh_ber([0, 10]) == pytest.approx([1.46e-1, 2.31e-2], rel=0.03)


def test_an_outage_probability_for_fewer_than_no_relays_is_refused_by_name():
    with pytest.raises(netsim.InputError, match="relays should be at least 0"):
        netsim.theory.outage_probability(10, relays=-1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"modulation": "bpsk"}, r"bits_per_symbol .* below 1 for bpsk \(got 1.0\); .* such as 0.5 for rate 1/2"),
        ({"bits_per_symbol": 0}, r"bits_per_symbol should be above 0 and below 2 for qpsk \(got 0\)"),
        ({"source": 1}, r"source should be above 0 and below 1 \(got 1\); give the source's share"),
        ({"relays": 1.5}, r"relays should be a whole number \(got 1.5\)"),
    ],
)
def test_an_outage_probability_names_the_argument_that_is_wrong_and_its_value(arguments, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.theory.outage_probability(20, **arguments)


def test_an_outage_probability_takes_a_whole_number_of_relays_as_a_float():
    assert netsim.theory.outage_probability(20, relays=2.0) == netsim.theory.outage_probability(20, relays=2)
