"""An append-only file of JSON records, one a line, each with a checksum, which survives a kill in mid-line."""

import json
import os
import zlib
from pathlib import Path
from typing import Any

from netsim.log.files import damaged, writing_to


def _checksum(record: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(record, sort_keys=True).encode())


def journal_line(record: dict[str, Any]) -> bytes:
    return json.dumps({**record, "crc": _checksum(record)}, separators=(",", ":")).encode() + b"\n"


def _parse(line: bytes) -> dict[str, Any] | None:
    try:
        record = json.loads(line)
        return record if line.endswith(b"\n") and record.pop("crc") == _checksum(record) else None
    except (ValueError, KeyError, AttributeError, TypeError):
        return None


def read_journal(path: Path) -> tuple[list[dict[str, Any]], int]:
    """The sound records, and the bytes that they take. Only the last line may be torn."""
    try:
        lines = path.read_bytes().splitlines(keepends=True)
    except OSError as error:
        raise damaged(path, error.strerror) from None
    records, size = [], 0
    for number, line in enumerate(lines, 1):
        record = _parse(line)
        if record is not None:
            records.append(record)
            size += len(line)
        elif number < len(lines):
            raise damaged(path, f"line {number} fails its checksum; delete that line, and it will be run again")
    return records, size


class Journal:
    """For the one process that holds the folder's lock."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.records, size = read_journal(path)
        with writing_to(path):
            self._file = path.open("r+b", buffering=0)
            self._file.truncate(size)
            self._file.seek(size)

    def append(self, record: dict[str, Any]) -> None:
        line = journal_line(record)
        with writing_to(self._path):
            while line:
                line = line[self._file.write(line) :]

    def flush(self) -> None:
        with writing_to(self._path):
            os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()
