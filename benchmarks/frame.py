"""One default frame, over the time that NumPy takes to draw just its chip noise."""

import timing  # isort: skip

import tempfile
from pathlib import Path

import numpy as np

import netsim

SCENARIO = netsim.Scenario()


def noise() -> None:
    np.random.default_rng().standard_normal(288_000)


def to_disk() -> None:
    with tempfile.TemporaryDirectory() as folder:
        netsim.simulate(SCENARIO, Path(folder, "run"))


def main() -> None:
    for name, work, target in (
        ("frame, fully logged in memory / its noise", lambda: netsim.simulate(SCENARIO), 1.0),
        ("frame, fully logged to Parquet files / its noise", to_disk, 1.0),
        ("frame inside a sweep / its noise", lambda: netsim.sweep(SCENARIO, workers=1), 0.7),
    ):
        found = timing.ratios(work, noise, rounds=9, repeats=(1, 100))
        timing.report(name, [ratio / SCENARIO.frames for ratio in found], at_most=target)


if __name__ == "__main__":
    main()
