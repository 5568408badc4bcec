"""One logged frame, over the time that NumPy takes to draw just the default frame's chip noise."""

import timing  # isort: skip

import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

import netsim
from netsim.compiled.lanes import REGISTER

DEFAULT = netsim.Scenario()
CODED = netsim.load("coded").replace(sweep=None, frames=40)
# What Numba is to compile for, and the target there.
NARROWER = {
    "AVX2": ("haswell", "+avx,+avx2,+fma,+bmi,+bmi2,+sse4.2,+popcnt", 0.9),
    "4 lanes": ("nehalem", "+sse4.2,+popcnt", 1.4),
}


def per_frame(name: str, work: timing.Work, frames: int, target: float | None) -> None:
    found = timing.ratios(work, timing.draw_noise, rounds=7, repeats=(1, 50))
    timing.report(f"{name} / noise", [ratio / frames for ratio in found], at_most=target)


def logged(name: str, scenario: netsim.Scenario, target: float | None) -> None:
    per_frame(name, lambda: netsim.simulate(scenario), scenario.frames, target)


def to_disk() -> None:
    with tempfile.TemporaryDirectory() as folder:
        netsim.simulate(DEFAULT, Path(folder, "run"))


def over_default(name: str, work: timing.Work, target: float | None) -> None:
    found = timing.ratios(work, lambda: netsim.simulate(DEFAULT.replace(frames=40)), rounds=5)
    timing.report(f"{name} / default", found, at_most=target)


def main() -> None:
    logged(f"default, {REGISTER} floats a register", DEFAULT, {16: 0.65, 8: 0.9, 4: 1.4}[REGISTER])
    per_frame("default, to Parquet files", to_disk, DEFAULT.frames, 1.0)
    per_frame("default, inside a sweep", lambda: netsim.sweep(DEFAULT, workers=1), DEFAULT.frames, 0.7)
    logged("100-symbol packets", DEFAULT.replace(packet_symbols=100), 0.3)
    logged("QPSK", DEFAULT.replace(modulation="qpsk", frames=60), 2.5)
    logged("coded", CODED, 5)
    for name, keys, target in (
        ("overlap, two passes", {"channel.overlap": True}, 4),
        ("32 pilots", {"pilots": 32}, 2),
        ("16-QAM", {"modulation": "16qam"}, None),
    ):
        over_default(name, lambda keys=keys: netsim.simulate(DEFAULT.replace(keys, frames=40)), target)  # type: ignore[misc]
    over_default("samples", lambda: sum(1 for _ in netsim.samples(DEFAULT.replace(frames=40))), 2)
    for name, (cpu, features, _) in NARROWER.items() if platform.machine() in ("x86_64", "AMD64") else ():
        narrow = {**os.environ, "NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": features}
        subprocess.run([sys.executable, __file__, name], env=narrow, check=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        logged(f"default, {sys.argv[1]}", DEFAULT, NARROWER[sys.argv[1]][2])
    else:
        main()
