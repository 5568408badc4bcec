"""A journal: a file of JSON records, one on each line, to which records are only ever appended.

Each line carries a checksum. So a line that was cut short, because its process was killed, is recognised and left out.
"""

import json
import os
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from netsim.log.files import writing_to
from netsim.log.manifest import damaged


class JournalContent(NamedTuple):
    """What a journal holds, without a last line that was cut short."""

    records: list[dict[str, Any]]
    size: int  # the bytes that these records take, from the start of the file


def _checksum(record: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(record, sort_keys=True).encode())


def journal_line(record: dict[str, Any]) -> bytes:
    """The line that stores a record, with its checksum under the key "crc"."""
    with_checksum = {**record, "crc": _checksum(record)}
    return json.dumps(with_checksum, separators=(",", ":")).encode() + b"\n"


def _parse_line(line: bytes) -> dict[str, Any] | None:
    """The record on a line, or None if the line is incomplete or fails its checksum."""
    if not line.endswith(b"\n"):
        return None
    try:
        record = json.loads(line)
        stored_checksum = record.pop("crc")
    except (ValueError, KeyError, AttributeError, TypeError):  # it is not JSON, or not an object with that key
        return None
    if stored_checksum != _checksum(record):
        return None
    return record


def read_journal(path: Path) -> JournalContent:
    """Read all sound records. A bad last line is what a kill leaves, but any other bad line means damage."""
    try:
        lines = path.read_bytes().splitlines(keepends=True)
    except OSError as error:
        raise damaged(path, error.strerror) from None
    records = []
    size = 0
    for number, line in enumerate(lines, start=1):
        record = _parse_line(line)
        if record is not None:
            records.append(record)
            size += len(line)
        elif number < len(lines):
            raise damaged(path, f"line {number} fails its checksum; delete that line, and it will be run again")
    return JournalContent(records, size)


class Journal:
    """A journal that is open for appending. Only the process that holds the folder's lock may have one.

    Attributes
    ----------
    records : list of dict
        The records that the file held when it was opened.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        content = read_journal(path)
        self.records = content.records
        with writing_to(path):
            self._file = path.open("r+b", buffering=0)
            self._file.truncate(content.size)  # this removes a last line that was cut short
            self._file.seek(content.size)

    def append(self, record: dict[str, Any]) -> None:
        """Hand a record to the operating system, so that it survives a kill of this process."""
        unwritten = journal_line(record)
        with writing_to(self._path):
            while unwritten:  # a file without a buffer may take only some of the bytes at a time
                bytes_written = self._file.write(unwritten)
                unwritten = unwritten[bytes_written:]

    def flush(self) -> None:
        """Wait until all records are on disk, so that they survive a loss of power too."""
        with writing_to(self._path):
            os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()
