"""The manual's cluster commands, run as they stand but for the ports."""

import contextlib
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import psutil
import pytest
from helpers import ROOT, wait_until

import netsim


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


@contextlib.contextmanager
def started(command, **options):
    program, *arguments = command.split()
    environment = {**os.environ, "DASK_TEMPORARY_DIRECTORY": os.getcwd()}
    with subprocess.Popen([Path(sys.executable).with_name(program), *arguments], env=environment, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                for each in (process, *psutil.Process(process.pid).children(recursive=True)):
                    each.kill()


@pytest.mark.long
def test_a_sweep_says_that_it_waits_for_workers_and_then_uses_one_thread_of_each(tmp_path, monkeypatch):
    from distributed import Client

    monkeypatch.chdir(tmp_path)
    block = re.search(
        r"```text\n(dask scheduler.*?)```", (ROOT / "docs/sweeps.md").read_text(encoding="utf-8"), re.DOTALL
    )[1]
    port, notes = free_port(), tmp_path / "notes"
    scheduler, worker, sweep = block.replace("8786", port).replace("8787", free_port()).splitlines()
    sweep += " --set frames=4 --vary snr_db=0,4 --out sweep"
    with started(scheduler), Client(f"tcp://127.0.0.1:{port}", timeout=60) as client:
        with notes.open("w") as file, started(sweep, stderr=file) as sweeping:
            wait_until(lambda: "has no workers" in notes.read_text())
            with started(worker):
                assert sweeping.wait(timeout=300) == 0
                assert set(client.nthreads().values()) == {1}
    alone = netsim.sweep(netsim.load("direct", frames=4), {"snr_db": [0, 4]}, workers=1)
    pd.testing.assert_frame_equal(netsim.open_sweep("sweep"), alone)
