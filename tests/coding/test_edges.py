"""Codes at the ends of their range of rates, and LLRs of any size."""

import re

import numpy as np
import pytest
from helpers import ALONE, warns_of

import netsim

FAMILIES = ("convolutional", "turbo", "ldpc")


def noisy(code, k=500, n=1000, ebn0_db=2.5, blocks=48):
    """Bits, their signs on the air, the samples, and the samples' variance."""
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (blocks, k))
    signs = 1.0 - 2.0 * netsim.encode(code, bits, n)
    variance = n / (2 * k * 10 ** (ebn0_db / 10))
    return bits, signs, signs + np.sqrt(variance) * rng.standard_normal(signs.shape), variance


@pytest.mark.parametrize(("k", "n"), [(568, 614), (12, 15), (200, 248), (293, 299), (9000, 9225)])
@pytest.mark.parametrize("options", [{}, {"iterations": 1}, {"offset": 10}], ids=str)
def test_ldpc_decodes_noiseless_words_at_its_highest_rates(k, n, options):
    code = {"name": "ldpc", **options}
    bits, signs, _, _ = noisy(code, k, n)
    for size in (20, 0.5):
        assert (netsim.decode(code, size * signs, k) == bits).all()


@pytest.mark.parametrize("scale", [1, 1e-5])
@pytest.mark.parametrize("size", [1e6, 1e9, np.inf])
def test_certain_bits_do_not_drown_the_others_in_the_turbo_decoder(size, scale):
    bits, signs, samples, variance = noisy("turbo", ebn0_db=3)
    llrs = scale * 2 * samples / variance
    llrs[:, :48] = size * signs[:, :48]
    assert (netsim.decode("turbo", llrs, 500) == bits).all()


@pytest.mark.parametrize("code", ["convolutional", "turbo"])
def test_a_decoder_of_maxima_does_not_depend_on_the_scale(code):
    _, _, samples, _ = noisy(code, ebn0_db=1.5)
    samples[:, :10] = 0
    expected = netsim.decode(code, samples, 500)
    for scale in (1e-300, 1e-10, 1e5, 1e7, 1e12, 1e300):
        llrs = scale * samples
        llrs[:, :10] = min(1e-3, 1e-9 * scale)  # as good as 0 beside the others
        assert (netsim.decode(code, llrs, 500) != expected).mean() < 1e-3  # rounding can turn a near tie


@pytest.mark.parametrize("code", [*FAMILIES, "none"])
def test_silence_is_not_the_all_zero_word(code):
    assert netsim.decode(code, np.zeros((2, 100)), 100 if code == "none" else 40).all()


def test_numbers_that_cannot_be_meant_as_llrs_get_a_warning():
    bits, signs, samples, variance = noisy("ldpc")
    sent = netsim.encode("ldpc", bits, 1000)
    mistakes = [
        (1 - 2 * sent, "wraps round to 255"),
        (2 * ((1 - 2 * sent) + samples - signs) / variance, "wraps round to 255"),
        ((4 - 8 * sent) + samples - signs, "wraps round to 255"),
        (sent, "look like bits or probabilities"),
        (1 / (1 + np.exp(2 * samples / variance)), "look like bits or probabilities"),
        (samples, "too small for what it tells"),
    ]
    for llrs, warning in mistakes:
        with pytest.warns(netsim.NetsimWarning) as caught:
            netsim.decode("ldpc", llrs, 500)
        assert warning in str(caught[0].message)
    with warns_of("prior seems to come from unsigned numbers"):
        netsim.detect("ep", np.ones((1, 1000)), [[1]], 1.0, soft=True, prior=1 - 2 * sent[:1])


@pytest.mark.parametrize("ebn0_db", [-10, 0, 3, 15])
def test_true_llrs_get_no_warning_also_for_the_all_zero_word(ebn0_db):
    _, signs, samples, variance = noisy("ldpc", ebn0_db=ebn0_db)
    with warns_of():
        netsim.decode("ldpc", 2 * samples / variance, 500)
        netsim.decode("ldpc", 2 * samples * signs / variance, 500)


@pytest.mark.parametrize("symbols", [50, 1000, 9973])
def test_a_refusal_names_a_rate_that_works_while_one_more_bit_does_not(symbols):
    with pytest.raises(netsim.InputError, match="coding.rate: .*nearest rate that works") as caught:
        ALONE.replace(coding={"name": "ldpc", "rate": 0.999}, packet_symbols=symbols)
    rate, bits = re.search(r"works is ([\d.]+), for ([\d,]+) bits", str(caught.value)).groups()
    works = ALONE.replace(coding={"name": "ldpc", "rate": float(rate)}, packet_symbols=symbols)
    assert works.packet_bits == int(bits.replace(",", ""))
    with pytest.raises(netsim.InputError):
        works.replace(payload_bits=works.packet_bits + 1)


@pytest.mark.parametrize(("code", "tail"), [("convolutional", 6), ("turbo", 4), ("ldpc", 0)])
def test_a_rate_can_be_a_fraction(code, tail):
    assert netsim.Scenario(coding={"name": code, "rate": "3/4"}).packet_bits == 750 - tail
    assert netsim.Scenario(coding={"name": code, "rate": " 2 / 3 "}, packet_symbols=999).packet_bits == 666 - tail
    for rate, problem in {"3/0": "a fraction such as", "a/b": "a fraction such as", "4/3": "less than 1"}.items():
        with pytest.raises(netsim.InputError, match=f"coding.rate: .*{problem}"):
            netsim.Scenario(coding={"name": code, "rate": rate})


def test_a_catastrophic_pattern_is_warned_of_in_a_run_and_on_arrays():
    """The endless input 1 / (1 + D²) gives 0 under the first generator, and at every other step under the second."""
    code = {"name": "convolutional", "generators": [5, 7], "puncture": [[1, 1], [1, 0]]}
    with warns_of("catastrophic"):
        netsim.simulate(ALONE.replace(coding=code, frames=1, packet_symbols=45))
    with warns_of("catastrophic"):
        netsim.encode(code, np.zeros((1, 28)), 45)
