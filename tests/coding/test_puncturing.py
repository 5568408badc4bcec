"""The convolutional code's puncturing, against lists of all messages, ranks over GF(2) and published patterns."""

import itertools
import math
import re
import tomllib

import numpy as np
import pytest
from helpers import ALONE, SIGMAS

import netsim
from netsim.coding.convolutional import Convolutional
from netsim.coding.puncturing import decodability, ring, union_bound
from netsim.coding.trellis import Trellis
from netsim.scenario.changes import parse_settings

THREE_QUARTERS = [[1, 1, 0], [1, 0, 1]]  # IEEE 802.11's, for (133, 171)


def code(generators=(133, 171), **options):
    return {"name": "convolutional", "generators": generators, **options}


def tail_of(generators):
    return int(str(max(generators)), 8).bit_length() - 1


def trellis_of(generators):
    return Trellis(tuple(int(str(generator), 8) for generator in generators), tail_of(generators))


def random_bits(blocks, k):
    return np.random.default_rng(0).integers(0, 2, (blocks, k))


def mother_words(messages, generators):
    """(blocks, steps, streams)."""
    taps = [[int(digit) for digit in f"{int(str(each), 8):0{tail_of(generators) + 1}b}"] for each in generators]
    return np.array([[np.convolve(message, each) % 2 for each in taps] for message in messages]).transpose(0, 2, 1)


def over_block(rows, steps):
    """(steps, streams), from a row a generator."""
    return np.array([[row[step % len(row)] for row in rows] for step in range(steps)], bool)


def sent_by(generators, k, n, version=0):
    """(steps, streams): how often each bit is sent."""
    codec = Convolutional(generators=generators).codec(k, n)
    return np.bincount(codec.read(version), minlength=codec.length).reshape(-1, len(generators))


def rank(matrix):
    """Over GF(2)."""
    basis = []
    for row in matrix:
        vector = int("0" + "".join(map(str, row)), 2)
        for other in basis:
            vector = min(vector, vector ^ other)
        if vector:
            basis.append(vector)
    return len(basis)


def random_generators(rng):
    while True:
        lengths = rng.integers(1, 8, rng.choice([2, 2, 3, 4]))
        generators = [int(f"{rng.integers(1, 2**length):o}") for length in lengths]
        try:
            return Convolutional(generators=generators).generators
        except netsim.InputError:
            continue


def test_the_bound_and_its_shares_are_sums_over_all_error_events():
    generators = (15, 17)
    k = 9
    rows = [[1, 1, 0], [1, 0, 1]]
    z = math.exp(-(10**0.3))
    messages = ["".join(digits) for digits in itertools.product("01", repeat=k)]
    events = [[*map(int, message)] for message in messages if "1" in message and "000" not in message.strip("0")]
    words = mother_words(events, generators)
    distances = (words * over_block(rows, k + 3)).sum(axis=(1, 2))
    terms = (np.sum(events, axis=1) + union_bound.EVENT_COST) * z**distances
    shares = np.tensordot(terms, words, 1).reshape(-1, 3, 2).sum(axis=0)

    arguments = {"trellis": trellis_of(generators), "pattern": over_block(rows, 3), "k": k, "snr": 300}
    assert union_bound.bound(**arguments) == pytest.approx(terms.sum() / (13 * k))
    np.testing.assert_allclose(union_bound.shares_of_bound(**arguments), shares)


def test_a_pattern_is_decodable_exactly_if_its_generator_matrix_has_full_rank():
    rng = np.random.default_rng(1)
    verdicts = set()
    for _ in range(200):
        generators = random_generators(rng)
        k = int(rng.integers(1, 14))
        words = mother_words(np.eye(k, dtype=int), generators)
        pattern = rng.random(words.shape[1:]) < 1.1 / len(generators)
        full = rank(words[:, pattern]) == k
        assert decodability.is_decodable(trellis_of(generators), pattern, k) == full
        verdicts.add(full)
    assert verdicts == {True, False}


def test_every_code_up_to_the_rate_1_has_full_rank():
    rng = np.random.default_rng(2)
    for _ in range(25):
        generators = random_generators(rng)
        k = int(rng.integers(1, 60))
        n = k + tail_of(generators) + int(rng.choice([0, 1, 2, 5, k // 2]))
        assert rank(netsim.encode(code(generators), np.eye(k, dtype=int), n)) == k, (generators, k, n)


@pytest.mark.parametrize("generators", [(5, 7), (3, 5, 7), (1, 17), (6, 4)], ids=str)
@pytest.mark.parametrize("n", [3003, 3004, 3100, 4001])
def test_a_long_block_comes_back(generators, n):
    bits = random_bits(2, 3000)
    assert (netsim.decode(code(generators), 1.0 - 2 * netsim.encode(code(generators), bits, n), 3000) == bits).all()


@pytest.mark.parametrize(
    ("generators", "k", "n"),
    [
        ((5, 7), 748, 1000),
        ((5, 7), 98, 300),
        ((133, 171), 100, 130),
        ((3, 5, 7), 48, 100),  # the first two share a factor
        ((5, 5, 7), 1500, 2001),
    ],
    ids=str,
)
def test_each_generator_sends_the_same_bits_in_any_order(generators, k, n):
    found = set()
    for order in itertools.permutations(generators):
        counts = np.hstack([sent_by(order, k, n, version).T for version in range(3)])
        found.add(tuple(sorted(zip(order, map(bytes, counts), strict=True))))
    assert len(found) == 1


def even_bits(steps, n, version):
    """One stream's bits and then the other's, each in the order of the step's reversed binary digits."""
    order = sorted(range(steps), key=lambda step: f"{step:020b}"[::-1])
    even_ring = [2 * step + stream for stream in (0, 1) for step in order]
    picked = [even_ring[(version * n + index) % len(even_ring)] for index in range(n)]
    return [bit for lap in range(0, n, len(even_ring)) for bit in sorted(picked[lap : lap + len(even_ring)])]


@pytest.mark.parametrize(
    ("k", "n"), [(327, 1000), (494, 1000), (494, 1001), (660, 1000), (744, 1000), (869, 1000), (69, 100), (2394, 3000)]
)
def test_the_default_code_is_punctured_evenly_at_the_usual_rates(k, n):
    for version in range(3):
        assert Convolutional().codec(k, n).read(version).tolist() == even_bits(k + 6, n, version)
    assert not Convolutional().changed_its_bits(k, n)


def test_a_repeated_code_keeps_the_given_order_only_where_it_makes_no_difference():
    assert sent_by((171, 133), 94, 201)[0].tolist() == [2, 1]
    assert sent_by((5, 7), 98, 300).tolist() == [[1, 2]] * 100  # a free distance of 8, where 5 twice gives 7


@pytest.mark.parametrize(("generators", "k", "n"), [((5, 7), 748, 1000), ((133, 171), 14, 24), ((171, 133), 94, 201)])
def test_a_code_says_whether_it_left_the_even_ring(generators, k, n):
    part = Convolutional(generators=generators)
    is_even = part.codec(k, n).read(0).tolist() == even_bits(k + part.tail, n, 0)
    assert part.changed_its_bits(k, n) == (not is_even)


def test_an_unpunctured_code_and_the_repeated_default_are_not_judged(monkeypatch):
    monkeypatch.delattr(ring, "search")
    monkeypatch.delattr(ring, "needed_snr")
    for generators, n in [((133, 171), 1234), ((171, 133), 1234), ((133, 171), 1235), ((133, 171), 4000)]:
        Convolutional(generators=generators).codec(611, n)


def plain_bound(generators, sent, k, snr_db):
    """The union bounds on wrong bits and on error events, from the distance spectrum up to 24."""
    memory = tail_of(generators)
    most = 25
    states = 1 << memory
    taps = [int(str(generator), 8) for generator in generators]
    under_way = np.zeros((states, 2, most))  # for each distance, the paths and their wrong bits
    ended = np.zeros((2, most))
    for step in range(k + memory):
        ended += under_way[0]
        under_way[0] = 0
        under_way[0, 0, 0] = 1
        following = np.zeros_like(under_way)
        for register in range(1, 2 * states if step < k else states):
            weight = sum((register & each).bit_count() % 2 for each in itertools.compress(taps, sent[step]))
            paths, errors = under_way[register % states, :, : most - weight]
            if register >= states:  # the message bit is wrong
                errors = errors + paths
            following[register >> 1, :, weight:] += paths, errors
        under_way = following
    chances = [math.erfc(math.sqrt(distance * 10 ** (snr_db / 10))) / 2 for distance in range(most)]
    return (ended + under_way[0]) @ chances


@pytest.mark.parametrize(
    ("generators", "period", "count", "snr_db"),
    [((5, 7), 3, 4, 5), ((5, 7), 4, 5, 5.5), ((15, 17), 2, 3, 4), ((3, 5, 7), 2, 3, 4), ((1, 7), 3, 5, 4)],
    ids=str,
)
def test_no_periodic_pattern_is_half_a_db_better(generators, period, count, snr_db):
    steps = 48
    k = steps - tail_of(generators)
    size = period * len(generators)
    ours = plain_bound(generators, sent_by(generators, k, steps // period * count), k, snr_db + 0.5)
    for bits in itertools.combinations(range(size), count):
        rows = np.isin(np.arange(size), bits).reshape(-1, period)
        assert (ours < plain_bound(generators, over_block(rows, steps), k, snr_db)).all()


def block_errors(spec, k, n, snr_db, blocks):
    """For each block, whether it is wrong, and how many of its bits are."""
    bits = random_bits(blocks, k)
    sigma = (2 * 10 ** (snr_db / 10)) ** -0.5
    noise = np.random.default_rng(3).standard_normal((blocks, n), np.float32)
    received = 1 - 2 * netsim.encode(spec, bits, n).astype(np.float32) + sigma * noise
    wrong = (netsim.decode(spec, 2 * received / sigma**2, k) != bits).sum(axis=1)
    return wrong > 0, wrong


@pytest.mark.long
@pytest.mark.parametrize(
    ("generators", "rows", "snr_db"),
    [
        ((133, 171), [[1, 1], [1, 0]], 1.5),  # IEEE 802.11's
        ((133, 171), THREE_QUARTERS, 2.5),
        ((133, 171), [[1, 1, 0, 1, 0], [1, 0, 1, 0, 1]], 3.5),
        ((171, 133), [[1, 0, 0, 0, 1, 0, 1], [1, 1, 1, 1, 0, 1, 0]], 4.0),  # DVB-S's
        ((5, 7), [[1, 0, 1], [1, 1, 0]], 4.0),  # Yasuda's
    ],
    ids=str,
)
def test_no_published_pattern_is_half_a_db_better(generators, rows, snr_db):
    steps = 840
    blocks = 4000
    k = steps - tail_of(generators)
    n = int(over_block(rows, steps).sum())
    published = block_errors(code(generators, puncture=rows), k, n, snr_db, blocks)
    for order in (generators, generators[::-1]):
        for ours, theirs in zip(block_errors(code(order), k, n, snr_db + 0.5, blocks), published, strict=True):
            assert ours.mean() + SIGMAS * np.sqrt((ours.var() + theirs.var()) / blocks) < theirs.mean()


@pytest.mark.parametrize("k", [30, 31, 32])
@pytest.mark.parametrize("given", [THREE_QUARTERS, np.array(THREE_QUARTERS, bool), [*np.array(THREE_QUARTERS, float)]])
def test_a_given_pattern_sends_the_textbook_s_bits(given, k):
    bits = random_bits(3, k)
    expected = mother_words(bits, (133, 171))[:, over_block(THREE_QUARTERS, k + 6)]
    assert (netsim.encode(code(puncture=given), bits, expected.shape[1]) == expected).all()
    assert (netsim.decode(code(puncture=given), 1.0 - 2 * expected, k) == bits).all()


def test_the_payload_is_the_most_that_the_pattern_fits():
    part = Convolutional(puncture=THREE_QUARTERS)
    for n in range(20, 30):
        k = part.most_bits(n)
        assert over_block(THREE_QUARTERS, k + 6).sum() <= n < over_block(THREE_QUARTERS, k + 7).sum()
        assert not list(part.notices(k, n))
    assert netsim.Scenario(coding=part, check="crc16").packet_bits == 750 - 6 - 16


def test_the_ring_goes_on_with_the_bits_that_were_left_out_evenly_spread():
    codec = Convolutional(puncture=THREE_QUARTERS).codec(378, 512)
    left_out = np.flatnonzero(~over_block(THREE_QUARTERS, 384))
    assert set(left_out) <= set(codec.read(1))
    assert sorted(codec.ring[512 : 512 + 64]) == left_out[::4].tolist()


@pytest.mark.parametrize(
    ("generators", "rows", "k", "n", "message"),
    [
        ((133, 171), THREE_QUARTERS, 300, 1000, "makes 408 bits of 300, but 1,000 are sent, so 592 that it leaves out"),
        ((133, 171), THREE_QUARTERS, 747, 1000, "so 4 more are left out.*fits a message of 744 bits"),
        ((5, 7), [[1, 1], [1, 0]], 98, 150, "catastrophic"),  # 1010… gives nothing under 5, and 1010… under 7
    ],
)
def test_a_pattern_that_is_not_what_it_seems_has_a_notice(generators, rows, k, n, message):
    part = Convolutional(generators=generators, puncture=rows)
    (notice,) = part.notices(k, n)
    assert re.search(message, notice.text)
    codec = part.codec(k, n)
    assert rank(codec.encode(np.eye(k, dtype=np.uint8))[:, codec.read(0)]) == k


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"puncture": [1, 1, 1, 0, 0, 1]}, "coding.puncture: should have a row for each generator"),
        ({"puncture": "110"}, "coding.puncture: should have a row for each generator"),
        ({"puncture": [[1, 1], [1, 0], [0, 1]]}, "coding.puncture: .* each of the 2 generators, but has 3"),
        ({"puncture": [[1, 1, 0], [1, 0]]}, r"coding.puncture: .* lengths \[3, 2\]"),
        ({"puncture": [[1, 2], [1, 0]]}, r"coding.puncture: should hold only 1 .*\(got 2\)"),
        ({"puncture": [[0, 0], [0, 0]]}, "coding.puncture: sends nothing"),
        ({"puncture": [[], []]}, "coding.puncture: sends nothing"),
        ({"puncture": [[1, 0, 0], [1, 0, 0]]}, "coding.puncture: sends only 2 bits for every 3"),
        # One generator sends the newest bit at even steps, and the other sends it again a step later.
        ({"generators": [2, 1], "puncture": [[1, 0], [0, 1]]}, "coding.puncture: leaves out every bit in which"),
        ({"puncture": THREE_QUARTERS, "rate": 0.8}, "coding.rate: is 0.8, but puncture has the rate 3/4"),
    ],
)
def test_a_pattern_that_cannot_be_meant_is_refused(options, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.Scenario(coding=code(**options))


def test_a_rate_may_agree_with_the_pattern_and_the_default_rate_gives_way():
    assert netsim.Scenario(coding=code(puncture=[[1, 1], [1, 0]], rate=0.67)).packet_bits == 666 - 6
    with pytest.warns(netsim.NetsimWarning, match="rate = 0.5 has no effect, as puncture has the rate 3/4"):
        scenario = netsim.Scenario(coding=code(puncture=THREE_QUARTERS, rate=0.5))
    assert scenario.replace(users=2).packet_bits == 744


def test_a_pattern_survives_files_settings_and_sweeps():
    plain = ALONE.replace(coding="convolutional", packet_symbols=120, frames=2, snr_db=30)
    assert "puncture" not in plain.to_toml()
    stored = netsim.Scenario(**tomllib.loads(plain.to_toml()))
    scenario = stored.replace(parse_settings(["coding.puncture=[[1,1,0],[1,0,1]]"]))
    assert netsim.Scenario(**tomllib.loads(scenario.to_toml())) == scenario
    table = netsim.sweep(plain, {"coding.puncture": [[[1, 1], [1, 0]], THREE_QUARTERS]}, workers=1)
    assert table["payload_bits"].tolist() == [80 - 6, 90 - 6]
    assert table["packet_error_rate"].tolist() == [0, 0]
