"""`netsim.detect` on 1,000 BPSK symbols at 8 dB, against a plain NumPy MMSE and, if installed, Sionna's K-best."""

import timing  # isort: skip

import functools
import importlib.util
from collections.abc import Callable

import numpy as np

import netsim

NOISE_VAR, CHANNELS = 10**-0.8, 10
Case = tuple[np.ndarray, np.ndarray, np.ndarray]  # y, H, the symbols sent
Detector = Callable[[np.ndarray, np.ndarray], np.ndarray]


def cases(users: int, gain: int) -> list[Case]:
    run = netsim.simulate(netsim.Scenario(users=users, spreading_gain=gain, relays=0, snr_db=8, frames=CHANNELS))
    frames = [netsim.replay(run, number) for number in range(CHANNELS)]
    return [(frame.nodes["d"].y, frame.nodes["d"].H, frame.symbols) for frame in frames]


def numpy_mmse(y: np.ndarray, H: np.ndarray) -> np.ndarray:
    adjoint = H.conj().T
    return np.sign((np.linalg.solve(adjoint @ H + NOISE_VAR * np.eye(H.shape[1]), adjoint) @ y).real)


def sionna_k_best(users: int) -> Detector:
    """On the real-valued form of the system, which is how it takes BPSK; its input conversion is timed, as ours is."""
    import torch
    from sionna.phy.mapping import Constellation
    from sionna.phy.mimo import KBestDetector

    torch.set_num_threads(1)
    detector = KBestDetector("symbol", users, 16, constellation=Constellation("pam", 1), hard_out=True)

    def detect(y: np.ndarray, H: np.ndarray) -> np.ndarray:
        y, H = (torch.tensor(np.vstack([x.real, x.imag]), dtype=torch.complex64) for x in (y, H))
        noise = NOISE_VAR * torch.eye(len(H), dtype=torch.complex64)
        with torch.no_grad():  # one H for all symbols, so that it factorises once, as we do
            return 1 - 2 * detector(y.T, H[None], noise[None]).T.numpy()

    return detect


def over(detector: Detector, all_cases: list[Case]) -> timing.Work:
    return lambda: [detector(y, H).shape for y, H, _ in all_cases]


def errors(detector: Detector, all_cases: list[Case]) -> int:
    return sum(int((detector(y, H) != sent).sum()) for y, H, sent in all_cases)


def main() -> None:
    ours = {name: functools.partial(netsim.detect, name, noise_var=NOISE_VAR) for name in ("gl-sic", "gl-pic", "ml")}
    for users, gain in ((10, 16), (20, 32)):
        these, size = cases(users, gain), f"K={users} N={gain}"
        for name, detector in ours.items():
            found = timing.ratios(over(detector, these), over(numpy_mmse, these), rounds=15, repeats=(5, 10))
            timing.report(f"{name}, {size} / NumPy MMSE", found, at_most=6 if name == "ml" else 4)
        if not importlib.util.find_spec("sionna"):
            print("Sionna is not installed, so K-best is left out.")
            continue
        k_best = sionna_k_best(users)
        for name in ("gl-sic", "ml"):
            found = timing.ratios(over(k_best, these), over(ours[name], these), rounds=3, repeats=(1, 20))
            timing.report(f"Sionna K-best (k=16), {size} / {name}", found, at_least=30)
        counts = (f"{name} {errors(detector, these)}" for name, detector in {**ours, "K-best": k_best}.items())
        print(f"  wrong bits of {CHANNELS * users * 1000:,}: {', '.join(counts)}")


if __name__ == "__main__":
    main()
