"""The speed of the decoders and of the detector `ep`.

The decoders are timed against the frame benchmark's draw of noise, and against libfec if that is installed. If Sionna
is installed, all four are timed against it.
"""

import timing  # isort: skip

import ctypes
import ctypes.util
import functools
import importlib.util
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import netsim


class Decoder(NamedTuple):
    code: Any  # as `netsim.decode` takes it
    k: int
    n: int
    target: float | None  # the most that BLOCKS blocks may cost, in draws of a frame's noise


class Workload(NamedTuple):
    run: timing.Work
    items: int  # the blocks or symbols in one run


RNG = np.random.default_rng(1)
BLOCKS = 16
DECODERS = {
    "turbo": Decoder({"name": "turbo", "iterations": 6}, k=1024, n=3084, target=0.2),
    "ldpc": Decoder({"name": "ldpc", "iterations": 10}, k=1000, n=2000, target=0.3),
    "viterbi": Decoder("convolutional", k=1000, n=2012, target=None),
}

# The system that `ep` detects.
USERS = 10
CHIPS = 18
SYMBOLS = 1000
NOISE_VAR = 0.3

SIONNA_BATCHES = (16, 64, 256, 1024)

# It takes the number of blocks or symbols in a batch, and gives the work on such a batch.
WorkForBatch = Callable[[int], timing.Work]


def noise_llrs(blocks: int, n: int) -> np.ndarray:
    """LLRs of pure noise, so that no decoder stops early."""
    return 3 * RNG.standard_normal((blocks, n), np.float32)


def complex_noise(rows: int, columns: int) -> np.ndarray:
    return RNG.standard_normal((rows, 2 * columns)).view(complex)


def netsim_workload(name: str) -> Workload:
    if name == "ep":
        y = complex_noise(CHIPS, SYMBOLS)
        H = complex_noise(CHIPS, USERS)
        return Workload(lambda: netsim.detect("ep", y, H, NOISE_VAR, "qpsk", soft=True), items=SYMBOLS)
    decoder = DECODERS[name]
    llrs = noise_llrs(BLOCKS, decoder.n)
    return Workload(functools.partial(netsim.decode, decoder.code, llrs, decoder.k), items=BLOCKS)


def sionna_detector() -> WorkForBatch:
    import torch
    from sionna.phy.mimo import EPDetector

    detector = EPDetector("bit", 2, l=4)

    def work_for(batch: int) -> timing.Work:
        y = torch.randn((batch, CHIPS), dtype=torch.complex64)
        H = torch.randn((batch, CHIPS, USERS), dtype=torch.complex64)
        noise_covariance = NOISE_VAR * torch.eye(CHIPS, dtype=torch.complex64).expand(batch, CHIPS, CHIPS)
        return lambda: detector(y, H, noise_covariance)

    return work_for


def sionna_decoder(name: str) -> WorkForBatch:
    import torch
    from sionna.phy.fec import conv, ldpc, turbo

    k = DECODERS[name].k
    n = DECODERS[name].n
    if name == "turbo":
        encoder = turbo.TurboEncoder(constraint_length=4, rate=1 / 3, terminate=True)
        decoder = turbo.TurboDecoder(encoder, num_iter=6, algorithm="maxlog")
    elif name == "ldpc":
        decoder = ldpc.LDPC5GDecoder(ldpc.LDPC5GEncoder(k, n), cn_update="offset-minsum", num_iter=10)
    else:
        decoder = conv.ViterbiDecoder(gen_poly=("1011011", "1111001"), terminate=True)

    def work_for(batch: int) -> timing.Work:
        return functools.partial(decoder, torch.tensor(noise_llrs(batch, n)))

    return work_for


def compare_with_sionna(name: str) -> None:
    """Report Sionna's time for a block or symbol over netsim's, at the size of batch that suits Sionna best."""
    import torch

    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    sionna_work_for = sionna_detector() if name == "ep" else sionna_decoder(name)
    ours = netsim_workload(name)

    warm_up = sionna_work_for(min(SIONNA_BATCHES))
    warm_up()
    batch = min(SIONNA_BATCHES, key=lambda size: timing.seconds(sionna_work_for(size)) / size)
    ratios_of_runs = timing.ratios(sionna_work_for(batch), ours.run, rounds=3, repeats=(1, 50), warm=False)
    ratios_of_items = [ratio * ours.items / batch for ratio in ratios_of_runs]
    timing.report(f"Sionna at its best batch ({batch}) / {name}", ratios_of_items, at_least=100)


def compare_with_libfec(path: str) -> None:
    k = DECODERS["viterbi"].k
    n = DECODERS["viterbi"].n
    library = ctypes.CDLL(path)
    library.create_viterbi27.restype = ctypes.c_void_p
    decoder = ctypes.c_void_p(library.create_viterbi27(k))
    message = ctypes.create_string_buffer(k // 8)
    blocks = [RNG.bytes(n) for _ in range(BLOCKS)]

    def decode() -> None:
        for block in blocks:
            library.init_viterbi27(decoder, 0)
            library.update_viterbi27_blk(decoder, block, n // 2)
            library.chainback_viterbi27(decoder, message, k, 0)

    ratios = timing.ratios(decode, netsim_workload("viterbi").run, rounds=9, repeats=(10, 10))
    timing.report("libfec's viterbi27 / viterbi", ratios)


def main() -> None:
    for name, decoder in DECODERS.items():
        ratios = timing.ratios(netsim_workload(name).run, timing.draw_noise, rounds=15, repeats=(20, 10))
        timing.report(f"{BLOCKS} {name} blocks of {decoder.k} bits / a frame's noise", ratios, at_most=decoder.target)

    libfec_path = ctypes.util.find_library("fec")
    if libfec_path:
        compare_with_libfec(libfec_path)
    else:
        print("libfec is not installed, so it is left out.")

    if importlib.util.find_spec("sionna"):
        for name in (*DECODERS, "ep"):
            compare_with_sionna(name)
    else:
        print("Sionna is not installed, so it is left out.")


if __name__ == "__main__":
    main()
