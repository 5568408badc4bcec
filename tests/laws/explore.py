"""`make laws`: tries the laws on new scenarios, round after round, until the time is up or a law fails."""

import argparse
import secrets
import shlex
import subprocess
import sys
import time
from pathlib import Path


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other arguments go to pytest.")
    parser.add_argument("minutes", type=float, help="no round is begun after this long")
    arguments, for_pytest = parser.parse_known_args()
    start = time.monotonic()
    rounds = 0
    while not rounds or time.monotonic() - start < 60 * arguments.minutes:
        command = [sys.executable, "-m", "pytest", str(Path(__file__).parent), "-q", "-x", "-m", "hypothesis"]
        command += ["--hypothesis-profile=exploring", f"--hypothesis-seed={secrets.randbits(32)}"]
        status = subprocess.run([*command, "-n", "auto", "--dist", "worksteal", *for_pytest]).returncode
        rounds += 1
        minutes = (time.monotonic() - start) / 60
        if status:
            print(
                f"Round {rounds} failed after {minutes:.1f} minutes. To repeat it:\n{shlex.join(command + for_pytest)}"
            )
            return status
    print(f"The laws held for {rounds} rounds in {minutes:.1f} minutes.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
