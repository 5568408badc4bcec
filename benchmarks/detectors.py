"""Time `netsim.detect` on 1,000 BPSK symbols at 8 dB, against a plain NumPy MMSE and, if installed, Sionna's K-best."""

import timing  # isort: skip

import functools
import importlib.util
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import netsim

SNR_DB = 8
NOISE_VAR = 10 ** (-SNR_DB / 10)
CHANNELS = 10  # each is a frame of its own
SURVIVORS = 16  # the k of K-best

Detector = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from y and H to the symbols
NETSIM_DETECTORS: dict[str, Detector] = {
    name: functools.partial(netsim.detect, name, noise_var=NOISE_VAR) for name in ("gl-sic", "gl-pic", "ml")
}


class Case(NamedTuple):
    y: np.ndarray  # (D, P)
    H: np.ndarray  # (D, K)
    sent: np.ndarray  # (K, P)


def draw_cases(users: int, spreading_gain: int) -> list[Case]:
    scenario = netsim.Scenario(users=users, spreading_gain=spreading_gain, relays=0, snr_db=SNR_DB, frames=CHANNELS)
    run = netsim.simulate(scenario)
    cases = []
    for number in range(CHANNELS):
        frame = netsim.replay(run, number)
        destination = frame.nodes["d"]
        cases.append(Case(destination.y, destination.H, frame.symbols))
    return cases


def numpy_mmse(y: np.ndarray, H: np.ndarray) -> np.ndarray:
    """sign(Re (HᴴH + σ²I)⁻¹ Hᴴy)."""
    adjoint = H.conj().T
    filters = np.linalg.solve(adjoint @ H + NOISE_VAR * np.eye(H.shape[1]), adjoint)
    return np.sign((filters @ y).real)


def sionna_k_best(users: int) -> Detector:
    """Sionna takes BPSK in the real form of the system. Converting its input is timed, as it is for netsim."""
    import torch
    from sionna.phy.mapping import Constellation
    from sionna.phy.mimo import KBestDetector

    torch.set_num_threads(1)
    detector = KBestDetector("symbol", users, SURVIVORS, constellation=Constellation("pam", 1), hard_out=True)

    def real_form(matrix: np.ndarray) -> torch.Tensor:
        return torch.tensor(np.vstack([matrix.real, matrix.imag]), dtype=torch.complex64)

    def detect(y: np.ndarray, H: np.ndarray) -> np.ndarray:
        real_y = real_form(y)
        real_H = real_form(H)
        noise = NOISE_VAR * torch.eye(len(real_H), dtype=torch.complex64)
        with torch.no_grad():  # one H serves all symbols, so that it is factorised once, as in netsim
            indices = detector(real_y.T, real_H[None], noise[None])
        return 1 - 2 * indices.T.numpy()

    return detect


def detecting_all(detector: Detector, cases: list[Case]) -> timing.Work:
    return lambda: [detector(case.y, case.H).shape for case in cases]


def wrong_bits(detector: Detector, cases: list[Case]) -> int:
    return sum(np.count_nonzero(detector(case.y, case.H) != case.sent) for case in cases)


def compare_with_numpy(cases: list[Case], size: str) -> None:
    baseline = detecting_all(numpy_mmse, cases)
    for name, detector in NETSIM_DETECTORS.items():
        ratios = timing.ratios(detecting_all(detector, cases), baseline, rounds=15, repeats=(5, 10))
        timing.report(f"{name}, {size} / NumPy MMSE", ratios, at_most=6 if name == "ml" else 4)


def compare_with_sionna(cases: list[Case], users: int, size: str) -> None:
    k_best = sionna_k_best(users)
    for name in ("gl-sic", "ml"):
        ours = detecting_all(NETSIM_DETECTORS[name], cases)
        ratios = timing.ratios(detecting_all(k_best, cases), ours, rounds=3, repeats=(1, 20))
        timing.report(f"Sionna K-best (k={SURVIVORS}), {size} / {name}", ratios, at_least=30)

    detectors = {**NETSIM_DETECTORS, "K-best": k_best}
    counts = [f"{name} {wrong_bits(detector, cases)}" for name, detector in detectors.items()]
    bits = sum(case.sent.size for case in cases)
    print(f"  wrong bits of {bits:,}: {', '.join(counts)}")


def main() -> None:
    for users, spreading_gain in ((10, 16), (20, 32)):
        cases = draw_cases(users, spreading_gain)
        size = f"K={users} N={spreading_gain}"
        compare_with_numpy(cases, size)
        if importlib.util.find_spec("sionna"):
            compare_with_sionna(cases, users, size)
        else:
            print("Sionna is not installed, so K-best is left out.")


if __name__ == "__main__":
    main()
