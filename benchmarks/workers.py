"""A sweep that takes one worker about a minute, on one worker and on two."""

import timing  # isort: skip

import tempfile

import netsim

GRID = {"snr_db": [6, 9, 12, 15]}


def sweep(frames: int, workers: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        netsim.sweep(netsim.Scenario(frames=frames), GRID, workers=workers, out=folder)


def main() -> None:
    sweep(1, 1)
    frames = round(60 * 500 / timing.seconds(lambda: sweep(500, 1)))
    found = timing.ratios(lambda: sweep(frames, 1), lambda: sweep(frames, 2), rounds=3, warm=False)
    timing.report("a sweep of a minute: one worker / two workers", found, at_least=1.7)


if __name__ == "__main__":
    main()
