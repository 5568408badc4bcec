"""Symbols that run into each other: a slot is one stream of chips, and a symbol's window is a stretch of it.

Symbol i starts at chip i · N and lasts M chips. N is called the `period` here, and M the `window`. If M > N,
neighbouring windows share both signal and noise.
"""

from collections.abc import Callable

import numpy as np

from netsim.compiled.jit import kernel
from netsim.phy.planes import Complex, Planes, padded


def reach(window: int, period: int) -> int:
    """How many neighbours on each side overlap a symbol's window: ⌊(M − 1) / N⌋."""
    return (window - 1) // period


@kernel
def _add_and_cut(windows: Planes, stream: Planes, count: int) -> None:
    """Add the first `count` windows (2M, W) into the stream, and then cut every window out of the stream again.

    The stream has N chips in each column. So sample m of window i is chip m % N of column i + m // N.
    """
    stream_rows = len(stream)
    for row in range(len(windows)):
        in_windows = windows[row]
        in_stream = stream[row % stream_rows, row // stream_rows :]
        for column in range(count):
            in_stream[column] += in_windows[column]
    for row in range(len(windows)):
        in_windows = windows[row]
        in_stream = stream[row % stream_rows, row // stream_rows :]
        for column in range(len(in_windows)):
            in_windows[column] = in_stream[column]


def run_together(
    windows: Planes, period: int, count: int, add_noise: Callable[[Planes], None], lead: Complex | None
) -> None:
    """Turn windows that each hold one symbol without noise into the overlapping, noisy windows that are received.

    With x_i for column i of `windows` (2M, W), the stream of chips is

        r[n] = noise[n] + lead[n] + Σ_i x_i[n − iN],   for i from 0 to `count` − 1,

    and x_i is replaced, in place, by r[iN], …, r[iN + M − 1]. `add_noise` has to overwrite the planes that it is given
    with noise. `lead` is whatever was sent before the first symbol and runs into its chips.
    """
    window = len(windows) // 2
    columns = padded(windows.shape[1] + reach(window, period))
    stream = np.empty((2 * period, columns), np.float32)
    add_noise(stream)
    if lead is not None:
        column, chip = np.divmod(np.arange(len(lead)), period)
        stream[2 * chip, column] += lead.real
        stream[2 * chip + 1, column] += lead.imag
    _add_and_cut(windows, stream, count)


def shifted(signatures: Complex, window: int, chips: int) -> Complex:
    """The signatures with which a symbol that starts `chips` later shows in this symbol's windows.

    `signatures` is H (D, K), a stack of windows of M samples each. Within each window, the result is
    H'[m] = H[m − chips], and 0 where that lies outside the window. An earlier symbol has a negative `chips`.
    """
    by_window = signatures.reshape(-1, window, signatures.shape[1])
    moved = np.zeros_like(by_window)
    if chips >= 0:
        moved[:, chips:] = by_window[:, : window - chips]
    else:
        moved[:, : window + chips] = by_window[:, -chips:]
    return moved.reshape(signatures.shape)
