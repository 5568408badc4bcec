"""A run on disk: a folder of Parquet parts for each table, and a manifest that lists the parts that count."""

import contextlib
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from netsim.log import format_1
from netsim.log.files import (
    MANIFEST,
    create_folder,
    damaged,
    manifest_bytes,
    new_manifest,
    read_manifest,
    trusting,
    write_together,
)
from netsim.log.own_tables import TABLE_NAME
from netsim.log.schemas import arrow_schema
from netsim.log.store import Part, Store
from netsim.log.tables import TABLES
from netsim.stats.tally import Tally


def _parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    texts = [field.name for field in table.schema if field.type == pa.string()]
    pq.write_table(table, sink, use_dictionary=texts, compression="snappy", write_statistics=["frame"])
    return bytes(sink.getvalue())


def _stamp(content: bytes) -> list[int]:
    return [len(content), zlib.crc32(content)]


def _part_file(table: str, part: int) -> str:
    return f"{table}/part-{part + 1:06d}.parquet"


def _pending_file(part: int) -> str:
    return f"packets/pending-{part + 1:06d}.parquet"


class RunFolder(Store):
    def __init__(self, path: Path, manifest: dict[str, Any]) -> None:
        super().__init__()
        self.path = path
        self.amplifies = False  # whoever reads the scenario sets it; format 1 does not say so in its tables
        self._adopt(manifest)

    def _adopt(self, manifest: dict[str, Any]) -> None:
        with trusting(self.path / MANIFEST):
            self.spans = [range(first, last + 1) for first, last in manifest["parts"]]
            self.tally, self.finished = Tally.from_json(manifest["tally"]), bool(manifest["finished"])
            self._stamps = {name: (int(size), int(crc)) for name, (size, crc) in manifest["files"].items()}
            self.sizes = dict(manifest["sizes"])
            if sum(map(len, self.spans)) != self.tally.frames:
                raise ValueError("its parts and its count of frames disagree")
        self.manifest, self._is_format_1 = manifest, manifest["format_version"] == 1

    @classmethod
    def create(
        cls, path: Path, inputs: Mapping[str, bytes], sizes: Mapping[str, Any], corrections: Iterable[str]
    ) -> "RunFolder":
        """`inputs` are the scenario file and what it refers to, by their names in the folder.

        `sizes` are the scenario's values that reading the tables depends on.
        """
        manifest = new_manifest("run", corrections)
        manifest |= {"sizes": sizes, "tally": Tally().to_json(), "parts": [], "files": {}}
        # An empty first part gives plain pandas the columns of a run that has no frames yet.
        empty = {_part_file(table, -1): _parquet(arrow_schema(table).empty_table()) for table in TABLES}
        create_folder(path, {**inputs, **empty, MANIFEST: manifest_bytes(manifest)})
        return cls(path, manifest)

    @classmethod
    def open(cls, path: Path) -> "RunFolder":
        folder = cls(path, read_manifest(path, "run"))
        for part in range(len(folder.spans)):
            for table in format_1.TABLES if folder._is_format_1 else TABLES:
                folder._check_size(_part_file(table, part))
        return folder

    def add(self, part: Part, pending: pa.Table, tally: Tally) -> None:
        index = len(self.spans)
        files = {_part_file(table, index): _parquet(rows) for table, rows in part.tables.items()}
        if pending.num_rows:
            files[_pending_file(index)] = _parquet(pending)
        stamps = {**self.manifest["files"], **{name: _stamp(content) for name, content in files.items()}}
        stamps.pop(_pending_file(index - 1), None)
        parts = [*self.manifest["parts"], [part.frames[0], part.frames[-1]]]
        self._commit(files, tally=tally.to_json(), parts=parts, files=stamps)
        with contextlib.suppress(FileNotFoundError, PermissionError):  # on Windows, a reader may have it open
            (self.path / _pending_file(index - 1)).unlink()

    def finish(self, tally: Tally) -> None:
        self._commit({}, finished=True, tally=tally.to_json())

    def _commit(self, new_files: Mapping[str, bytes], /, **changes: Any) -> None:
        manifest = {**self.manifest, **changes}
        everything = {**new_files, MANIFEST: manifest_bytes(manifest)}  # the manifest last: it makes the part count
        write_together({self.path / name: content for name, content in everything.items()})
        self._adopt(manifest)

    def parts_with(self, table: str) -> list[int]:
        return [part for part in range(len(self.spans)) if table in TABLES or _part_file(table, part) in self._stamps]

    @property
    def names(self) -> list[str]:
        folders = (name.partition("/")[0] for name in self._stamps)
        return list(dict.fromkeys([*TABLES, *filter(TABLE_NAME.fullmatch, folders)]))

    def read(self, table: str, part: int) -> pa.Table:
        if self._is_format_1:
            return format_1.upgraded(
                table, lambda name: self._read(_part_file(name, part)), self.sizes["relays"], self.amplifies
            )
        return self._read(_part_file(table, part))

    def pending(self) -> pa.Table:
        name = _pending_file(len(self.spans) - 1)
        return self._read(name) if name in self._stamps else super().pending()

    def _check_size(self, name: str) -> None:
        path = self.path / name
        if name not in self._stamps:
            raise damaged(self.path / MANIFEST, f"it does not list {name}")
        if not path.is_file():
            raise damaged(self.path, f"{name} is missing")
        if path.stat().st_size != self._stamps[name][0]:
            raise damaged(path, f"it has {path.stat().st_size} bytes, not {self._stamps[name][0]}")

    def _read(self, name: str) -> pa.Table:
        self._check_size(name)
        content = (self.path / name).read_bytes()
        if zlib.crc32(content) != self._stamps[name][1]:
            raise damaged(self.path / name, "its checksum is not the one in the manifest")
        return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
