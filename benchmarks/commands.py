"""The command line: start-up time, peak memory, and the size of a long run's report. Unix only."""

import timing  # isort: skip

import os
import subprocess
import sys
import tempfile
from pathlib import Path

NETSIM = [sys.executable, "-m", "netsim"]


def run(command: list[str], folder: str) -> int:
    """Its peak memory."""
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed")
    return usage.ru_maxrss


def main() -> None:
    imports = [sys.executable, "-c", "import numba, pandas, simpy"]
    with tempfile.TemporaryDirectory() as folder:
        for arguments, target in ((["run", "--set", "frames=1"], 2.5), (["--help"], 0.5)):
            command = [*NETSIM, *arguments]
            found = timing.ratios(lambda c=command: run(c, folder), lambda: run(imports, folder), rounds=7)
            timing.report(f"netsim {' '.join(arguments)} / importing numba, pandas, simpy", found, at_most=target)
        short, long = (run([*NETSIM, "run", f"--set=frames={n}", f"--out={n}"], folder) for n in (3000, 30_000))
        timing.report("peak memory of netsim run, 30,000 / 3,000 frames", [long / short], at_most=1.2)
        short, long = (run([*NETSIM, "report", str(n)], folder) for n in (3000, 30_000))
        timing.report("peak memory of netsim report, 30,000 / 3,000 frames", [long / short])
        timing.report(
            "report of 30,000 frames, MB", [Path(folder, "30000/report.html").stat().st_size / 1e6], at_most=10
        )
        for name in ("max-link", "opportunistic", "routed", "threshold"):
            command = [*NETSIM, "run", name, "--set=packet_symbols=100"]
            short, long = (run([*command, f"--set=frames={n}", f"--out={name}-{n}"], folder) for n in (6000, 60_000))
            timing.report(f"peak memory under {name}, 60,000 / 6,000 frames", [long / short], at_most=1.2)
        logged = sum(path.stat().st_size for path in Path(folder, "30000").rglob("*.parquet"))
        timing.report("log of 30,000 frames, MB", [logged / 1e6])


if __name__ == "__main__":
    main()
