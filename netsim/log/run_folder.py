"""A run on disk: a Parquet file for each chunk of each table, and a manifest that lists the chunks that count."""

import contextlib
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from netsim.log import format_1
from netsim.log.files import create_folder, write_together
from netsim.log.manifest import MANIFEST, damaged, manifest_bytes, new_manifest, read_manifest, reporting_damage
from netsim.log.own_tables import TABLE_NAME
from netsim.log.schemas import arrow_schema, with_later_columns
from netsim.log.store import Chunk, Store
from netsim.log.tables import TABLES
from netsim.stats.tally import Tally

_EMPTY_CHUNK = -1  # it comes before the first, and gives plain pandas the columns of a run that has no frames yet


def _parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    texts = [field.name for field in table.schema if field.type == pa.string()]
    pq.write_table(table, sink, use_dictionary=texts, compression="snappy", write_statistics=["frame"])
    return bytes(sink.getvalue())


def _chunk_file(table: str, chunk: int) -> str:
    return f"{table}/part-{chunk + 1:06d}.parquet"


def _pending_file(chunk: int) -> str:
    return f"packets/pending-{chunk + 1:06d}.parquet"


class RunFolder(Store):
    def __init__(self, path: Path, manifest: dict[str, Any]) -> None:
        super().__init__()
        self.path = path
        self.amplifies = False  # whoever reads the scenario sets it; format 1 does not say so in its tables
        self._adopt(manifest)

    def _adopt(self, manifest: dict[str, Any]) -> None:
        with reporting_damage(self.path / MANIFEST):
            self.spans = [range(first, last + 1) for first, last in manifest["parts"]]
            self.tally = Tally.from_json(manifest["tally"])
            self.finished = bool(manifest["finished"])
            self._stamps = {name: (int(size), int(crc)) for name, (size, crc) in manifest["files"].items()}
            self.sizes = dict(manifest["sizes"])
            if sum(map(len, self.spans)) != self.tally.frames:
                raise ValueError("its parts and its count of frames disagree")
        self.manifest = manifest
        self._is_format_1 = manifest["format_version"] == 1

    # Writing

    @classmethod
    def create(
        cls, path: Path, inputs: Mapping[str, bytes], sizes: Mapping[str, Any], corrections: Iterable[str]
    ) -> "RunFolder":
        """`inputs` are the scenario file and what it refers to, by their names in the folder.

        `sizes` are the scenario's values that reading the tables depends on.
        """
        manifest = new_manifest("run", corrections)
        manifest |= {"sizes": sizes, "tally": Tally().to_json(), "parts": [], "files": {}}
        empty = {_chunk_file(table, _EMPTY_CHUNK): _parquet(arrow_schema(table).empty_table()) for table in TABLES}
        create_folder(path, {**inputs, **empty, MANIFEST: manifest_bytes(manifest)})
        return cls(path, manifest)

    def add(self, chunk: Chunk, pending: pa.Table, tally: Tally) -> None:
        index = len(self.spans)
        files = {_chunk_file(table, index): _parquet(rows) for table, rows in chunk.tables.items()}
        if pending.num_rows:
            files[_pending_file(index)] = _parquet(pending)
        outdated = _pending_file(index - 1)

        stamps = {name: stamp for name, stamp in self.manifest["files"].items() if name != outdated}
        stamps |= {name: [len(content), zlib.crc32(content)] for name, content in files.items()}
        spans = [*self.manifest["parts"], [chunk.frames[0], chunk.frames[-1]]]
        self._commit(files, tally=tally.to_json(), parts=spans, files=stamps)
        with contextlib.suppress(FileNotFoundError, PermissionError):  # on Windows, a reader may have it open
            (self.path / outdated).unlink()

    def finish(self, tally: Tally) -> None:
        self._commit({}, finished=True, tally=tally.to_json())

    def _commit(self, new_files: Mapping[str, bytes], /, **changes: Any) -> None:
        manifest = {**self.manifest, **changes}
        everything = {**new_files, MANIFEST: manifest_bytes(manifest)}  # the manifest last: it makes the chunk count
        write_together({self.path / name: content for name, content in everything.items()})
        self._adopt(manifest)

    # Reading

    @classmethod
    def open(cls, path: Path) -> "RunFolder":
        folder = cls(path, read_manifest(path, "run"))
        stored_tables = format_1.TABLES if folder._is_format_1 else TABLES
        for chunk in range(len(folder.spans)):
            for table in stored_tables:
                folder._check_size(_chunk_file(table, chunk))
        return folder

    @property
    def names(self) -> list[str]:
        folders = [name.partition("/")[0] for name in self._stamps]
        return list(dict.fromkeys([*TABLES, *filter(TABLE_NAME.fullmatch, folders)]))

    def chunks_with(self, table: str) -> list[int]:
        chunks = range(len(self.spans))
        return [chunk for chunk in chunks if table in TABLES or _chunk_file(table, chunk) in self._stamps]

    def read(self, table: str, chunk: int) -> pa.Table:
        rows = self._recorded(table, chunk)
        return with_later_columns(table, rows) if table in TABLES else rows

    def unrecorded_columns(self, table: str) -> list[str]:
        recorded = self._recorded(table, 0).schema.names
        return [name for name in TABLES[table] if name not in recorded]

    def pending(self) -> pa.Table:
        name = _pending_file(len(self.spans) - 1)
        if name not in self._stamps:
            return super().pending()
        return with_later_columns("packets", self._read_file(name))

    def _recorded(self, table: str, chunk: int) -> pa.Table:
        """What the folder has of the table, or what can be worked out from its other tables."""

        def read_stored(stored_table: str) -> pa.Table:
            return self._read_file(_chunk_file(stored_table, chunk))

        if self._is_format_1:
            return format_1.upgraded(table, read_stored, self.sizes["relays"], self.amplifies)
        return read_stored(table)

    def _check_size(self, name: str) -> None:
        path = self.path / name
        if name not in self._stamps:
            raise damaged(self.path / MANIFEST, f"it does not list {name}")
        if not path.is_file():
            raise damaged(self.path, f"{name} is missing")
        expected_size, _ = self._stamps[name]
        if path.stat().st_size != expected_size:
            raise damaged(path, f"it has {path.stat().st_size} bytes, not {expected_size}")

    def _read_file(self, name: str) -> pa.Table:
        self._check_size(name)
        content = (self.path / name).read_bytes()
        _, expected_checksum = self._stamps[name]
        if zlib.crc32(content) != expected_checksum:
            raise damaged(self.path / name, "its checksum is not the one in the manifest")
        return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
