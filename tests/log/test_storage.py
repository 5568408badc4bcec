"""Run folders: streamed, cut short, damaged, and stored by earlier releases."""

import errno
import signal
from pathlib import Path

import pandas as pd
import pytest
from helpers import NETSIM, TABLES, assert_whole_frames, interruptible, may_warn, small, wait_until

import netsim
from netsim.log import files, recorder

QUEUED = {"frames": 40, "traffic": {"name": "poisson", "rate_hz": 7000}, "max_attempts": 2}


@pytest.fixture
def many_parts(monkeypatch):
    monkeypatch.setattr(recorder, "ROWS_PER_CHUNK", 400)


@may_warn("still growing")
def test_a_streamed_run_equals_one_in_memory_and_opens_in_plain_pandas(tmp_path, request):
    in_memory = small(**QUEUED)
    request.getfixturevalue("many_parts")
    small(tmp_path / "run", **QUEUED)
    stored = netsim.open_run(tmp_path / "run")
    assert len(list(stored.chunks("links"))) > 3
    assert (stored.summary, stored.scenario, stored.finished) == (in_memory.summary, in_memory.scenario, True)
    for table in TABLES:
        plain = pd.read_parquet(tmp_path / "run" / table)
        plain = plain.sort_values("packet", ignore_index=True) if table == "packets" else plain
        pd.testing.assert_frame_equal(getattr(stored, table), getattr(in_memory, table))
        pd.testing.assert_frame_equal(plain, getattr(in_memory, table))
    pd.testing.assert_frame_equal(stored.per_relay(), in_memory.per_relay())
    pd.testing.assert_frame_equal(stored.per_user(), in_memory.per_user())


@pytest.mark.long
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill"])
def test_a_stopped_run_opens_shows_and_reports(cli, tmp_path, stop):
    settings = ["frames=1000000", "packet_symbols=16", "traffic=poisson", "traffic.rate_hz=8000", "max_attempts=2"]
    command = [*NETSIM, "run", "--out", "run", *(f"--set={setting}" for setting in settings)]
    with interruptible(command) as process:
        try:
            wait_until((tmp_path / "run/links/part-000002.parquet").exists)
            process.send_signal(stop)
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert "Traceback" not in errors and process.returncode == (130 if stop == signal.SIGINT else -stop)
    run = netsim.open_run("run")
    assert not run.finished and run.summary["frames"] > 0
    assert_whole_frames(run)
    assert "Unfinished" in cli("show", "run").stdout
    assert "is unfinished" in Path(cli("report", "run").stdout.strip()).read_text(encoding="utf-8")


@pytest.mark.parametrize("step", ["write_bytes", "replace"])
@pytest.mark.parametrize("calls", [10, 14, 19, 22, 29, 30])
def test_a_full_disk_at_any_step_leaves_whole_frames(tmp_path, monkeypatch, many_parts, step, calls):
    owner = Path if step == "write_bytes" else files.os
    real, allowed = getattr(owner, step), iter(range(calls))

    def until_full(*arguments):
        if next(allowed, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(owner, step, until_full)
        with pytest.raises(netsim.RunError, match=r"No space left on device.*marked unfinished"):
            small(tmp_path / "run", **QUEUED)
    run = netsim.open_run(tmp_path / "run")
    assert not run.finished and not list(tmp_path.rglob("*.draft"))
    assert_whole_frames(run)


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@may_warn("sets no keys")
@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("decodes/part-000001.parquet", Path.unlink, "decodes/part-000001.parquet is missing"),
        ("decodes/part-000001.parquet", lambda path: path.write_bytes(b"PAR1"), "part-000001.parquet is damaged"),
        ("decodes/part-000001.parquet", flip_a_byte, "part-000001.parquet is damaged: its checksum"),
        ("manifest.json", lambda path: path.write_text("{"), "manifest.json is damaged"),
        ("manifest.json", lambda path: path.write_text('{"format_version": 1, "kind": "run"}'), "json is damaged"),
        ("manifest.json", lambda path: path.write_text('{"format_version": 99}'), "format version 99.*upgrade"),
        ("scenario.toml", lambda path: path.write_text(""), "scenario.toml is damaged: .* users = 3"),
        ("scenario.toml", Path.unlink, "scenario.toml is missing"),
        ("scenario.toml", lambda path: path.write_text("seed = "), "scenario.toml is not valid TOML"),
    ],
)
def test_damage_is_named(tmp_path, name, damage, message):
    small(tmp_path / "run")
    damage(tmp_path / "run" / name)
    with pytest.raises(netsim.InputError, match=message):
        netsim.open_run(tmp_path / "run").per_relay()
