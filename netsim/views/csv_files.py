"""CSV files in which text stays text."""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import pandas as pd

from netsim.errors import InputError
from netsim.explain.run import Run
from netsim.log.files import replace_file, writing_to

# Also after a semicolon or tab, where a spreadsheet set to another separator would start a new cell.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=\s*[=+\-@])|^(?=[\t\r])")


def _as_text(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running the text as a formula."""
    return _FORMULA_START.sub(lambda match: f"{match[0]}'", value) if isinstance(value, str) else value


def _write(table: pd.DataFrame, file: IO[bytes], header: bool) -> None:
    table = table.rename(columns=_as_text)
    for name in table.columns:
        if not pd.api.types.is_numeric_dtype(table[name]):
            table[name] = table[name].map({value: _as_text(value) for value in table[name].dropna().unique()})
    table.to_csv(file, index=False, header=header, lineterminator="\r\n", errors="replace")


def csv_bytes(table: pd.DataFrame) -> bytes:
    buffer = io.BytesIO()
    _write(table, buffer, header=True)
    return buffer.getvalue()


def run_tables(run: Run) -> dict[str, Iterable[pd.DataFrame]]:
    summary = pd.DataFrame([{"name": run.scenario.name, "finished": run.finished, **run.summary}])
    answers = {"summary": summary, "per_relay": run.per_relay(), "per_user": run.per_user(), "blame": run.blame()}
    return {**{name: [table] for name, table in answers.items()}, **{name: run.chunks(name) for name in run.tables}}


def export(tables: dict[str, Iterable[pd.DataFrame]], folder: Path, overwrite: bool) -> list[Path]:
    """Write each table, chunk by chunk, to folder/name.csv."""
    paths = {name: folder / f"{name}.csv" for name in tables}
    for path in paths.values():
        if path.exists() and not overwrite:
            raise InputError(f"{path} already exists; pass --force to overwrite it, or --out for another folder")
    drafts = {name: path.with_name(f".{path.name}.draft") for name, path in paths.items()}
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for name, chunks in tables.items():
                with drafts[name].open("wb") as file:
                    for index, chunk in enumerate(chunks):
                        _write(chunk, file, header=index == 0)
            for name, draft in drafts.items():
                replace_file(draft, paths[name])
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)
    return list(paths.values())
