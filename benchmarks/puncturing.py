"""How much more SNR netsim's puncturing needs than the best periodic pattern, and how long it takes to choose its bits.

The best pattern is the one with the least union bound among all that have the rate's own period. The SNRs that are
compared come from simulation.
"""

import timing  # isort: skip

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from netsim.coding.base import Codec
from netsim.coding.convolutional import Convolutional
from netsim.coding.puncturing.patterns import pattern_of_bits, pattern_of_ring, repeated
from netsim.coding.puncturing.periodic import PatternSize
from netsim.coding.puncturing.ring import even_ring
from netsim.coding.puncturing.union_bound import bound, needed_snr
from netsim.coding.trellis import Trellis
from netsim.phy.planes import Mask

STEPS = 840  # a multiple of every period below
CODES = [(133, 171), (171, 133), (5, 7), (15, 17), (561, 753), (3, 5, 7)]
RATES = [PatternSize(period, sent_bits=period + 1) for period in (2, 3, 5, 7)]

# The error rates at which SNRs are compared.
BER = 1e-4
BLOCK_ERROR_RATE = 0.03

# All patterns are judged in a short block, and the finalists in the whole one. A rate with too many is left out.
MOST_PATTERNS = 10_000
SHORT_BLOCK_BITS = 100
FINALISTS = 100

# The simulation of one SNR ends with enough wrong blocks, or at the most blocks.
SNR_STEP_DB = 0.5
BLOCKS_AT_ONCE = 1000
ENOUGH_WRONG_BLOCKS = 300
MOST_BLOCKS = 30_000
LEAST_ERROR_RATE = 1e-12  # it stands for 0, which has no logarithm


class ErrorRates(NamedTuple):
    bits: float
    blocks: float


class NeededSnrs(NamedTuple):
    """The Es/N0, in dB, at which each error rate reaches its target."""

    for_bits: float
    for_blocks: float


def best_periodic(trellis: Trellis, size: PatternSize, snr: int) -> Mask:
    """The pattern of this size with the least bound, written out as (STEPS, streams)."""
    choices = itertools.combinations(range(size.period * trellis.streams), size.sent_bits)
    patterns = [pattern_of_bits(list(bits), period=size.period, streams=trellis.streams) for bits in choices]
    patterns.sort(key=lambda pattern: bound(trellis, pattern, SHORT_BLOCK_BITS, snr))
    k = STEPS - trellis.memory
    best = min(patterns[:FINALISTS], key=lambda pattern: bound(trellis, pattern, k, snr))
    return repeated(best, STEPS)


def simulated_error_rates(codec: Codec, pattern: Mask, snr_db: float, rng: np.random.Generator) -> ErrorRates:
    """The code is linear, so the word of all zeros stands for every word."""
    sigma = (2 * 10 ** (snr_db / 10)) ** -0.5
    errors_by_block = np.zeros(0)
    while np.count_nonzero(errors_by_block) < ENOUGH_WRONG_BLOCKS and len(errors_by_block) < MOST_BLOCKS:
        samples = 1 + sigma * rng.standard_normal((BLOCKS_AT_ONCE, pattern.size), np.float32)
        samples[:, ~pattern.ravel()] = 0
        decoded = codec.decode(samples)  # Viterbi does not depend on the scale, so samples serve as LLRs
        errors_by_block = np.append(errors_by_block, decoded.bits.sum(axis=1))
    return ErrorRates(bits=errors_by_block.mean() / codec.k, blocks=np.mean(errors_by_block > 0))


def crossing_db(snrs_db: list[float], error_rates: list[float], target: float) -> float:
    """The SNR at which the error rate falls to the target, or NaN if it starts below. Its logarithm is interpolated."""
    rising = -np.log(np.maximum(error_rates, LEAST_ERROR_RATE))
    return float(np.interp(-math.log(target), rising, snrs_db, left=np.nan))


def simulated_snrs(code: Convolutional, pattern: Mask, start_db: float) -> NeededSnrs:
    """Raise the SNR from `start_db` until both error rates have reached their targets."""
    unpunctured = code.codec(STEPS - code.tail, pattern.size)
    rng = np.random.default_rng(1)
    snrs_db = []
    curve = []
    for index in itertools.count():
        snr_db = start_db + SNR_STEP_DB * index
        rates = simulated_error_rates(unpunctured, pattern, snr_db, rng)
        snrs_db.append(snr_db)
        curve.append(rates)
        if rates.bits <= BER and rates.blocks <= BLOCK_ERROR_RATE:
            break
    return NeededSnrs(
        for_bits=crossing_db(snrs_db, [rates.bits for rates in curve], BER),
        for_blocks=crossing_db(snrs_db, [rates.blocks for rates in curve], BLOCK_ERROR_RATE),
    )


def gaps_as_text(needed: NeededSnrs, best: NeededSnrs) -> str:
    return f"{needed.for_bits - best.for_bits:5.2f} / {needed.for_blocks - best.for_blocks:5.2f}"


def compare(generators: tuple[int, ...], size: PatternSize) -> None:
    """Print how far even puncturing and netsim's choice are behind the best periodic pattern."""
    code = Convolutional(generators=generators)
    trellis = Trellis.from_octal(generators)
    k = STEPS - code.tail
    n = STEPS // size.period * size.sent_bits
    seconds = timing.seconds(functools.partial(code.codec, k, n))
    chosen = pattern_of_ring(code.codec(k, n).ring, n, trellis.streams)
    even = pattern_of_ring(even_ring(trellis, k), n, trellis.streams)

    snr = needed_snr(trellis, chosen, k)  # in hundredths of a dB
    start_db = snr / 100 - 1
    best = simulated_snrs(code, best_periodic(trellis, size, snr), start_db)
    even_gaps = gaps_as_text(simulated_snrs(code, even, start_db), best)
    chosen_gaps = gaps_as_text(simulated_snrs(code, chosen, start_db), best)
    rate = f"{size.period}/{size.sent_bits}"
    print(f"{generators!s:11} {rate}  even {even_gaps}  netsim {chosen_gaps}  built in {seconds:.3f} s")


def main() -> None:
    Convolutional().codec(10, 20)  # this compiles the kernels, which should not be timed
    print(f"Gaps in dB at a BER of {BER:g} / a block error rate of {BLOCK_ERROR_RATE:g}, in {STEPS} steps")
    for generators, size in itertools.product(CODES, RATES):
        if math.comb(size.period * len(generators), size.sent_bits) <= MOST_PATTERNS:
            compare(generators, size)


if __name__ == "__main__":
    main()
