"""Symbols that run into each other: a slot is one stream of chips, and a symbol's window is a stretch of it.

Symbol i starts at chip i · N and lasts M, so neighbouring windows share both signal and noise.
"""

from collections.abc import Callable

import numpy as np

from netsim.compiled.jit import kernel
from netsim.phy.planes import Complex, Planes, padded


def reach(window: int, period: int) -> int:
    """How many neighbours on each side a symbol's window holds some of."""
    return (window - 1) // period


@kernel
def _add_and_cut(windows: Planes, stream: Planes, count: int) -> None:
    """`stream` has N chips in each column."""
    for row in range(len(windows)):
        alone, shared = windows[row], stream[row % len(stream), row // len(stream) :]
        for column in range(count):
            shared[column] += alone[column]
    for row in range(len(windows)):
        alone, shared = windows[row], stream[row % len(stream), row // len(stream) :]
        for column in range(len(alone)):
            alone[column] = shared[column]


def run_together(
    windows: Planes, period: int, count: int, add_noise: Callable[[Planes], None], lead: Complex | None
) -> None:
    """Turn noiseless windows, each with its own symbol only, into the stream's. `lead` is added to its first chips."""
    stream = np.empty((2 * period, padded(windows.shape[1] + reach(len(windows) // 2, period))), np.float32)
    add_noise(stream)
    if lead is not None:
        column, chip = np.divmod(np.arange(len(lead)), period)
        stream[2 * chip, column] += lead.real
        stream[2 * chip + 1, column] += lead.imag
    _add_and_cut(windows, stream, count)


def shifted(signatures: Complex, window: int, chips: int) -> Complex:
    """H (stacked windows, K) as a symbol that starts that many chips later, or earlier, shows in these windows."""
    each = signatures.reshape(-1, window, signatures.shape[1])
    moved = np.zeros_like(each)
    moved[:, max(chips, 0) : window + min(chips, 0)] = each[:, max(-chips, 0) : window - max(chips, 0)]
    return moved.reshape(signatures.shape)
