"""CRCs, encoders and decoders, against plain code and against error rates that the AFF3CT project measured."""

import itertools

import numpy as np
import pytest
from helpers import SIGMAS

import netsim
from netsim.coding.convolutional import Convolutional
from netsim.coding.crc import CRCS
from netsim.coding.ldpc import Ldpc
from netsim.coding.standard_tables import standard_table
from netsim.coding.turbo import Turbo

FAMILIES = ("convolutional", "turbo", "ldpc")


def random_bits(blocks, k, seed=0):
    return np.random.default_rng(seed).integers(0, 2, (blocks, k))


@pytest.mark.parametrize(("name", "value"), [("crc8", 0xEA), ("crc16", 0x31C3), ("crc24", 0xCDE703)])
def test_crcs_give_their_check_values_and_catch_any_one_error(name, value):
    crc = CRCS[name]
    bits = np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None]
    word = crc.append(bits)
    assert int("".join(map(str, word[0, 72:])), 2) == value and crc.passes(word).all()
    assert not crc.passes(word ^ np.eye(word.shape[1], dtype=np.uint8)).any()


def plain_convolution(bits, generators):
    length = int(str(max(generators)), 8).bit_length()
    taps = [[int(digit) for digit in f"{int(str(generator), 8):0{length}b}"] for generator in generators]
    return np.array([np.convolve(bits, each) % 2 for each in taps]).T.ravel()


@pytest.mark.parametrize("generators", [(3, 1), (7, 5), (133, 171), (557, 663, 711)])
def test_viterbi_and_bcjr_equal_a_search_of_all_words(generators):
    messages = np.array(list(itertools.product((0, 1), repeat=7)))
    words = np.array([plain_convolution(message, generators) for message in messages])
    code = {"name": "convolutional", "generators": generators}
    n = words.shape[1]
    assert (netsim.encode(code, messages, n) == words).all()
    llrs = np.random.default_rng(1).standard_normal((21, n)).astype(np.float32)
    costs = llrs @ words.T
    assert (netsim.decode(code, llrs, 7) == messages[costs.argmin(axis=1)]).all()
    posterior = Convolutional(generators=generators).codec(7, n).decode(llrs).posterior(np.ones(21, bool))
    for bit in np.flatnonzero(words.any(axis=0)):
        ones = words[:, bit] == 1
        np.testing.assert_allclose(
            posterior[:, bit], costs[:, ones].min(axis=1) - costs[:, ~ones].min(axis=1), atol=1e-4
        )


def test_the_turbo_encoder_is_two_recursive_ones_around_the_interleaver():
    def recursive(bits):
        state = [0, 0, 0]
        parities = []
        tail = []
        for bit in [*bits, None, None, None]:
            if bit is None:
                bit = state[1] ^ state[2]
                tail.append(bit)
            fed = bit ^ state[1] ^ state[2]
            parities.append(fed ^ state[0] ^ state[2])
            state = [fed, *state[:2]]
        return tail, parities

    bits = random_bits(1, 37)
    filled = [0, 0, 0, *bits[0]]
    shuffled = [filled[(3 * i + 10 * i * i) % 40] for i in range(40)]
    expected = [*filled, *itertools.chain(*recursive(filled)), *shuffled, *itertools.chain(*recursive(shuffled))]
    assert Turbo().codec(37, 120).encode(bits.astype(np.uint8))[0].tolist() == expected
    assert (netsim.encode("turbo", bits, 60)[:, :37] == bits).all()


@pytest.mark.parametrize(
    ("k", "n", "base", "z", "index"),
    [
        (40, 100, 2, 7, 3),
        (512, 1024, 2, 64, 0),
        (1000, 2000, 2, 104, 6),
        (1000, 1200, 1, 48, 1),
        (4500, 9000, 1, 208, 6),
        (600, 700, 1, 28, 3),
    ],
)
def test_ldpc_words_meet_every_check_and_leave_out_two_groups(k, n, base, z, index):
    bits = random_bits(1, k).astype(np.uint8)
    word = Ldpc().codec(k, n).encode(bits)[0]
    groups = word.reshape({1: 68, 2: 52}[base], z)
    for row in standard_table(f"nr-base-graph-{base}"):
        assert not (sum(np.roll(groups[column], -shifts[index]) for column, shifts in row.items()) % 2).any()
    sent = np.concatenate([bits[0, 2 * z :], word[{1: 22, 2: 10}[base] * z :]])
    assert (netsim.encode("ldpc", bits, n)[0] == sent[:n]).all()


@pytest.mark.parametrize("code", FAMILIES)
@pytest.mark.parametrize(
    ("k", "n"), [(1, 40), (17, 60), (100, 1500), (293, 350), (700, 800), (9000, 18_001), (4000, 17_000)]
)
def test_any_size_and_rate_comes_back(code, k, n):
    bits = random_bits(3, k)
    signs = 1.0 - 2 * netsim.encode(code, bits, n)
    assert signs.shape == (3, n)
    for size in (4.0, 1e7, np.inf):
        assert (netsim.decode(code, size * signs, k) == bits).all()


# Code, k, n, Eb/N0 in dB, and AFF3CT's frame error rate with its number of frame errors.
REFERENCES = [
    ("convolutional", 64, 140, 1.0, 0.283, 10_014),
    ("convolutional", 64, 140, 3.0, 0.0100, 10_000),
    ({"name": "ldpc", "iterations": 10}, 512, 1024, 1.5, 0.186, 102),
    ({"name": "ldpc", "iterations": 10}, 512, 1024, 2.0, 0.00914, 100),
    ({"name": "turbo", "iterations": 6}, 1024, 3084, 1.6, 0.362, 503),
    ({"name": "turbo", "iterations": 6}, 1024, 3084, 2.0, 0.0330, 500),
]


@pytest.mark.long
@pytest.mark.parametrize(("code", "k", "n", "ebn0_db", "expected", "their_errors"), REFERENCES, ids=str)
def test_reference_curves(code, k, n, ebn0_db, expected, their_errors):
    """The turbo curve has a known Rayleigh gain on every bit."""
    rng = np.random.default_rng(5)
    blocks = round(250 / expected)
    snr = 10 ** (ebn0_db / 10) * k / n
    bits = random_bits(blocks, k)
    gains = np.sqrt(rng.standard_exponential((blocks, n), np.float32)) if k == 1024 else 1
    received = (
        gains * (1 - 2 * netsim.encode(code, bits, n).astype(np.float32))
        + rng.standard_normal((blocks, n), np.float32) / (2 * snr) ** 0.5
    )
    errors = (netsim.decode(code, 4 * snr * gains * received, k) != bits).any(axis=1).sum()
    assert abs(errors / 250 - 1) < SIGMAS * np.sqrt((1 - expected) * (1 / 250 + 1 / their_errors))


@pytest.mark.parametrize("code", FAMILIES)
def test_a_block_is_decoded_as_it_would_be_alone(code):
    signs = 1.0 - 2 * netsim.encode(code, random_bits(19, 90), 200)
    noise = np.random.default_rng(2).standard_normal((19, 200))
    llrs = 2 * signs + 2.2 * noise
    assert (netsim.decode(code, llrs, 90) == np.vstack([netsim.decode(code, [row], 90) for row in llrs])).all()
    assert netsim.decode(code, llrs[:0], 90).shape == (0, 90)
    assert netsim.encode(code, np.zeros((0, 9)), 99).shape == (0, 99)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: netsim.decode("ldpc", [[0.0] * 99 + [np.nan]], 40), r"NaN at \[0, 99\]"),
        (lambda: netsim.decode("ldpc", [["a"]], 1), "real numbers"),
        (lambda: netsim.decode("turbo", np.ones(100), 40), r"shape \(blocks, n\)"),
        (lambda: netsim.encode("turbo", [[0, 2]], 100), "0 or 1"),
        (lambda: netsim.encode("turbo", [[0]], 10.5), "n should be a whole number"),
        (lambda: netsim.encode("lpdc", [[0]], 100), "did you mean 'ldpc'"),
        *((lambda code=code: netsim.encode(code, [[0] * 500], 503), "500 bits do not fit in 503") for code in FAMILIES),
        (
            lambda: netsim.Scenario(coding="ldpc", payload_bits=990, check="crc16"),
            "payload_bits: 1,006 bits do not fit in 1,000",
        ),
        (lambda: netsim.Scenario(coding={"name": "ldpc", "rate": 0.995}), "coding.rate: .*could not be recovered"),
        (lambda: netsim.Scenario(coding={"name": "turbo", "rate": 1.5}), "coding.rate: should be less than 1"),
        (lambda: netsim.Scenario(coding="turbo", check="crc24", packet_symbols=50), "no room for a payload"),
        (lambda: netsim.Scenario(payload_bits=500), "payload_bits: without a code"),
        (lambda: netsim.Scenario(coding={"name": "convolutional", "generators": [6, 5]}), "catastrophic"),
        (lambda: netsim.Scenario(coding={"name": "convolutional", "generators": [19, 5]}), "octal"),
        (lambda: netsim.Scenario(combining="redundancy"), "without a code there is none"),
    ],
)
def test_what_cannot_be_coded_is_refused(call, message):
    with pytest.raises(netsim.InputError, match=message):
        call()
