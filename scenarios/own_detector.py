"""A detector of your own: parallel cancellation of BPSK users with soft decisions."""

import numpy as np


def soft_pic(y: np.ndarray, H: np.ndarray, noise_var: float, rounds: int = 3) -> np.ndarray:
    """y (D, P) and H (D, K) -> constellation points (K, P). Options, here `rounds`, come from the scenario."""
    outputs = (H.conj().T @ y).real
    gram = (H.conj().T @ H).real
    own = np.diag(gram)[:, None]
    leaks = gram - np.diag(own[:, 0])
    belief = np.zeros_like(outputs)  # each symbol's expected value
    for _ in range(rounds):
        cleaned = outputs - leaks @ belief
        variance = own * noise_var / 2 + leaks**2 @ (1 - belief**2)
        belief = np.tanh(own * cleaned / variance)
    return np.where(belief >= 0, 1.0, -1.0)
