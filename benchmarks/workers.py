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
    before, alone, after = (timing.seconds(lambda w=workers: sweep(frames, w)) for workers in (2, 1, 2))
    timing.report(f"a sweep of {alone:.0f} s: one worker / two workers", [alone / before, alone / after], at_least=1.7)


if __name__ == "__main__":
    main()
