"""Ratios within one run. Work and yardstick take turns, so that a busy machine slows both alike."""

import os
import statistics
import time
from collections.abc import Callable

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"  # before NumPy loads: import this module first

Work = Callable[[], object]


def draw_noise() -> None:
    """The yardstick for most things: NumPy drawing just the chip noise of one default frame."""
    import numpy as np

    np.random.default_rng().standard_normal(288_000)


def seconds(work: Work, repeats: int = 1) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - start) / repeats


def ratios(
    work: Work, yardstick: Work, rounds: int, repeats: tuple[int, int] = (1, 1), warm: bool = True
) -> list[float]:
    """Each round's work over the mean of the yardstick just before and just after it."""
    if warm:
        work(), yardstick()
    found, before = [], seconds(yardstick, repeats[1])
    for _ in range(rounds):
        spent, after = seconds(work, repeats[0]), seconds(yardstick, repeats[1])
        found.append(2 * spent / (before + after))
        before = after
    return found


def report(name: str, found: list[float], *, at_most: float | None = None, at_least: float | None = None) -> None:
    median = statistics.median(found)
    spread = f"({min(found):.2f} to {max(found):.2f})" if len(found) > 1 else ""
    verdict = ""
    if at_most is not None:
        verdict = f"target ≤ {at_most:g}: {'met' if median <= at_most else 'MISSED'}"
    if at_least is not None:
        verdict = f"target ≥ {at_least:g}: {'met' if median >= at_least else 'MISSED'}"
    print(f"{name:58}{median:7.2f} {spread:20}{verdict}", flush=True)
