"""A sweep that takes one worker about a minute, on one worker and on two. The argument is the number of rounds.

Two cores that share hardware slow each other down, so the same work is also split between two unrelated processes:
their gain is the most that this machine allows.
"""

import timing  # isort: skip

import subprocess
import sys
import tempfile

import netsim

GRID = {"snr_db": [6, 9, 12, 15]}


def sweep(frames: int, workers: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        netsim.sweep(netsim.Scenario(frames=frames), GRID, workers=workers, out=folder)


def two_unrelated_halves(frames: int) -> None:
    code = f"import netsim; netsim.sweep(netsim.Scenario(frames={frames // 2}), {GRID}, workers=1)"
    halves = [subprocess.Popen([sys.executable, "-c", code]) for _ in range(2)]
    if max(half.wait() for half in halves):
        raise SystemExit("a half failed")


def main(rounds: int) -> None:
    sweep(1, 1)
    frames = round(60 * 1000 / timing.seconds(lambda: sweep(1000, 1)))
    gains, ceilings = [], []
    for _ in range(rounds):
        shared, alone = timing.seconds(lambda: sweep(frames, 2)), timing.seconds(lambda: sweep(frames, 1))
        gains.append(alone / shared)
        ceilings.append(alone / timing.seconds(lambda: two_unrelated_halves(frames)))
    timing.report("a sweep of a minute: one worker / two workers", gains, at_least=1.7)
    timing.report("the same: one worker / two unrelated processes", ceilings)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3)
