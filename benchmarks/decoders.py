"""The decoders and `ep`: against the frame benchmark's noise draw and, where installed, Sionna and libfec."""

import timing  # isort: skip

import ctypes
import ctypes.util
import functools
import importlib.util
from collections.abc import Callable

import numpy as np

import netsim

RNG = np.random.default_rng(1)
# Code, k, n, and the most that 16 blocks may cost. They decode pure noise, so that none stops early.
CODES = {
    "turbo": ({"name": "turbo", "iterations": 6}, 1024, 3084, 0.2),
    "ldpc": ({"name": "ldpc", "iterations": 10}, 1000, 2000, 0.3),
    "viterbi": ("convolutional", 1000, 2012, None),
}
USERS, CHIPS, NOISE_VAR = 10, 18, 0.3


def noise_llrs(blocks: int, n: int) -> np.ndarray:
    return 3 * RNG.standard_normal((blocks, n), np.float32)


def ours(name: str) -> tuple[timing.Work, int]:
    """The work, and the blocks or symbols in it."""
    if name == "ep":
        y, H = (RNG.standard_normal((CHIPS, 2 * columns)).view(complex) for columns in (1000, USERS))
        return lambda: netsim.detect("ep", y, H, NOISE_VAR, "qpsk", soft=True), 1000
    code, k, n, _ = CODES[name]
    return functools.partial(netsim.decode, code, noise_llrs(16, n), k), 16


def sionna(name: str) -> Callable[[int], timing.Work]:
    """The same work for any batch size."""
    import torch
    from sionna.phy.fec import conv, ldpc, turbo
    from sionna.phy.mimo import EPDetector

    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    if name == "ep":
        detector = EPDetector("bit", 2, l=4)

        def detect(batch: int) -> timing.Work:
            y, H = (torch.randn(shape, dtype=torch.complex64) for shape in ((batch, CHIPS), (batch, CHIPS, USERS)))
            noise = NOISE_VAR * torch.eye(CHIPS, dtype=torch.complex64).expand(batch, CHIPS, CHIPS)
            return lambda: detector(y, H, noise)

        return detect
    if name == "turbo":
        encoder = turbo.TurboEncoder(constraint_length=4, rate=1 / 3, terminate=True)
        decoder = turbo.TurboDecoder(encoder, num_iter=6, algorithm="maxlog")
    elif name == "ldpc":
        decoder = ldpc.LDPC5GDecoder(ldpc.LDPC5GEncoder(1000, 2000), cn_update="offset-minsum", num_iter=10)
    else:
        decoder = conv.ViterbiDecoder(gen_poly=("1011011", "1111001"), terminate=True)
    return lambda batch: functools.partial(decoder, torch.tensor(noise_llrs(batch, CODES[name][2])))


def beside_sionna(name: str) -> None:
    make, (work, count) = sionna(name), ours(name)
    make(16)()
    batch = min((16, 64, 256, 1024), key=lambda size: timing.seconds(make(size)) / size)
    found = timing.ratios(make(batch), work, rounds=3, repeats=(1, 50), warm=False)
    timing.report(
        f"Sionna at its best batch ({batch}) / {name}", [each * count / batch for each in found], at_least=100
    )


def beside_libfec(path: str) -> None:
    library, (_, k, n, _) = ctypes.CDLL(path), CODES["viterbi"]
    library.create_viterbi27.restype = ctypes.c_void_p
    decoder, out = ctypes.c_void_p(library.create_viterbi27(k)), ctypes.create_string_buffer(k // 8)
    blocks = [RNG.bytes(n) for _ in range(16)]

    def decode() -> None:
        for block in blocks:
            library.init_viterbi27(decoder, 0)
            library.update_viterbi27_blk(decoder, block, n // 2)
            library.chainback_viterbi27(decoder, out, k, 0)

    timing.report("libfec's viterbi27 / viterbi", timing.ratios(decode, ours("viterbi")[0], rounds=9, repeats=(10, 10)))


def main() -> None:
    for name, (_, k, _, target) in CODES.items():
        found = timing.ratios(ours(name)[0], timing.draw_noise, rounds=15, repeats=(20, 10))
        timing.report(f"16 {name} blocks of {k} bits / a frame's noise", found, at_most=target)
    if path := ctypes.util.find_library("fec"):
        beside_libfec(path)
    else:
        print("libfec is not installed, so it is left out.")
    if not importlib.util.find_spec("sionna"):
        print("Sionna is not installed, so it is left out.")
        return
    for name in (*CODES, "ep"):
        beside_sionna(name)


if __name__ == "__main__":
    main()
