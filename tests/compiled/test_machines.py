"""Caches, threads and file systems as they are on other people's machines."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import threadpoolctl
from helpers import NETSIM, SMALL, small

import netsim
from netsim.log import files

ONE_KERNEL = """
import numpy as np
from netsim.compiled.jit import on_first_compile
from netsim.phy.signatures import energies
on_first_compile(lambda: print("compiled"))
print(energies(np.full((1, 2, 1), 3j)).item())
"""


@pytest.mark.long
def test_whatever_happens_to_the_cache_costs_one_compile(tmp_path):
    def start(**more):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), **more}
        return subprocess.check_output([sys.executable, "-c", ONE_KERNEL], env=environment, text=True).split()

    assert (start(), start()) == (["compiled", "18.0"], ["18.0"])
    (entry,) = tmp_path.rglob("*.nbc")
    sound = entry.read_bytes()
    for damaged in (b"", sound[: len(sound) // 2]):
        entry.write_bytes(damaged)
        assert start() == ["compiled", "18.0"]
    assert start(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == ["compiled", "18.0"]
    assert start() == ["18.0"] and len(list(tmp_path.rglob("*.nbc"))) == 2
    entry.unlink()
    entry.mkdir()  # it can now be neither read nor written, even by root
    assert start() == ["compiled", "18.0"]


def test_a_disabled_compiler_gets_one_message(tmp_path):
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    result = subprocess.run([*NETSIM, "run"], env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 2 and result.stderr.startswith("error: NUMBA_DISABLE_JIT")


def test_blas_has_one_thread_during_a_run_and_its_own_afterwards():
    def threads():
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"}

    seen = []
    with threadpoolctl.threadpool_limits(2, "blas"):
        small(selector=lambda *_: seen.append(threads()) or [0])
        assert seen[-1] == {1} and threads() == {2}


def test_files_are_on_disk_before_the_manifest_names_them_and_drafts_stay_out_of_tables(tmp_path, monkeypatch):
    flushed = set()
    real_sync = os.fsync
    real_replace = os.replace

    def replace(draft, path):
        assert os.stat(draft).st_ino in flushed and Path(draft).parent.parent == tmp_path
        if Path(path).name == "manifest.json":
            assert {file.parent.stat().st_ino for file in Path(path).parent.rglob("*.parquet")} <= flushed
        real_replace(draft, path)

    def sync(file):
        flushed.add(os.fstat(file).st_ino)
        real_sync(file)

    monkeypatch.setattr(os, "fsync", sync)
    monkeypatch.setattr(os, "replace", replace)
    assert small(tmp_path / "run").finished and flushed


def test_a_reader_that_blocks_a_rename_is_waited_for(tmp_path, monkeypatch):
    real = os.replace
    refusals = iter(np.ones(3))

    def as_on_windows(draft, path):
        if next(refusals, None):
            raise PermissionError(errno.EACCES, "in use")
        real(draft, path)

    monkeypatch.setattr(files.os, "replace", as_on_windows)
    small(tmp_path / "run")
    assert netsim.open_run(tmp_path / "run").finished


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_still_keeps_a_second_sweep_out(tmp_path, monkeypatch, code):
    def no_flock(*_):
        raise OSError(code, os.strerror(code))

    def intrude(*_):
        with pytest.raises(netsim.InputError, match="another sweep.*no locks"):
            netsim.sweep(SMALL, workers=1, out=tmp_path)

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", no_flock)
    assert netsim.sweep(SMALL, workers=1, out=tmp_path, progress=intrude)["frames"].item() == 6
