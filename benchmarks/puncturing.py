"""How much more SNR netsim's puncturing needs than the best periodic pattern, by simulation, and its time.

The best pattern is the one with the least union bound among all of the rate's own period.
"""

import timing  # isort: skip

import functools
import itertools
import math

import numpy as np

from netsim.coding.convolutional import Convolutional
from netsim.coding.error_events import Trellis, bound, needed_snr
from netsim.coding.pattern_search import repeated
from netsim.coding.puncturing import even_ring, first_bits
from netsim.phy.planes import Mask

STEPS = 840
BER = 1e-4
BLOCK_ERROR_RATE = 0.03
CODES = [(133, 171), (171, 133), (5, 7), (15, 17), (561, 753), (3, 5, 7)]
RATES = [(2, 3), (3, 4), (5, 6), (7, 8)]


def best_periodic(trellis: Trellis, period: int, count: int, snr: int) -> Mask:
    size = period * len(trellis.polynomials)
    choices = itertools.combinations(range(size), count)
    patterns = (np.isin(np.arange(size), bits).reshape(period, -1) for bits in choices)
    k = STEPS - trellis.memory
    finalists = sorted(patterns, key=lambda pattern: bound(trellis, pattern, 100, snr))[:100]
    return repeated(min(finalists, key=lambda pattern: bound(trellis, pattern, k, snr)), STEPS)


def simulated_snrs_db(code: Convolutional, sent: Mask, start_db: float) -> np.ndarray:
    """The Es/N0 for BER and for BLOCK_ERROR_RATE. The code is linear, so the word of zeros stands for all."""
    codec = code.codec(STEPS - code.tail, sent.size)
    rng = np.random.default_rng(1)
    snrs_db: list[float] = []
    rates: list[tuple[float, float]] = []
    while not rates or rates[-1][0] > BER or rates[-1][1] > BLOCK_ERROR_RATE:
        snrs_db.append(start_db + 0.5 * len(rates))
        sigma = (2 * 10 ** (snrs_db[-1] / 10)) ** -0.5
        errors = np.zeros(0)
        while np.count_nonzero(errors) < 300 and len(errors) < 30_000:
            llrs = (1 + sigma * rng.standard_normal((1000, sent.size), np.float32)) * sent.ravel()
            errors = np.append(errors, codec.decode(llrs).bits.sum(axis=1))
        rates.append((errors.mean() / codec.k, np.mean(errors > 0)))
    bit_logs, block_logs = -np.log(np.maximum(rates, 1e-12)).T
    for_bits = np.interp(-math.log(BER), bit_logs, snrs_db, left=np.nan)
    for_blocks = np.interp(-math.log(BLOCK_ERROR_RATE), block_logs, snrs_db, left=np.nan)
    return np.array([for_bits, for_blocks])


def main() -> None:
    Convolutional().codec(10, 20)  # compiles
    print(f"Gaps in dB at a BER of {BER:g} / a block error rate of {BLOCK_ERROR_RATE:g}, in {STEPS} steps")
    for generators, (period, count) in itertools.product(CODES, RATES):
        if math.comb(period * len(generators), count) > 10_000:
            continue
        code = Convolutional(generators=generators)
        trellis = Trellis(tuple(int(str(generator), 8) for generator in generators), code.tail)
        k, n = STEPS - code.tail, STEPS // period * count
        seconds = timing.seconds(functools.partial(code.codec, k, n))
        chosen = first_bits(code.codec(k, n).ring, n, len(generators))
        even = first_bits(even_ring(trellis, k), n, len(generators))
        snr = needed_snr(trellis, chosen, k)
        start_db = snr / 100 - 1
        best_db = simulated_snrs_db(code, best_periodic(trellis, period, count, snr), start_db)
        gaps = [simulated_snrs_db(code, sent, start_db) - best_db for sent in (even, chosen)]
        texts = [f"{for_bits:5.2f} / {for_blocks:5.2f}" for for_bits, for_blocks in gaps]
        print(f"{generators!s:11} {period}/{count}  even {texts[0]}  netsim {texts[1]}  built in {seconds:.3f} s")


if __name__ == "__main__":
    main()
