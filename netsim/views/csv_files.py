"""Writing CSV files, in which a spreadsheet will not take any text for a formula."""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import pandas as pd

from netsim.errors import InputError
from netsim.explain.run import Run
from netsim.log.files import replace_file, writing_to

# Tables by name. Each comes in chunks of rows, so that a long log never has to be in memory all at once.
ChunkedTables = dict[str, Iterable[pd.DataFrame]]

_BEFORE_A_FORMULA = re.compile(
    r"""
    (^|[;\t\r\n])       # where a cell starts, or would start in a spreadsheet that is set to another separator,
    (?=\s*[=+\-@])      # if a sign that opens a formula follows;
    | ^(?=[\t\r])       # or the start of a text that begins with a tab or a carriage return
    """,
    re.VERBOSE,
)


def _escape_formulas(value: Any) -> Any:
    """Put an apostrophe before whatever a spreadsheet would run as a formula. Only text is changed."""
    if not isinstance(value, str):
        return value
    return _BEFORE_A_FORMULA.sub(lambda match: f"{match.group()}'", value)


def _write(table: pd.DataFrame, file: IO[bytes], header: bool) -> None:
    table = table.rename(columns=_escape_formulas)  # this is a copy, so the caller's table stays as it is
    for name in table.columns:
        if not pd.api.types.is_numeric_dtype(table[name]):
            # A long column has few distinct texts, so each is escaped only once.
            escaped = {value: _escape_formulas(value) for value in table[name].dropna().unique()}
            table[name] = table[name].map(escaped)
    table.to_csv(file, index=False, header=header, lineterminator="\r\n", errors="replace")


def csv_bytes(table: pd.DataFrame) -> bytes:
    """The content of a CSV file that holds the table."""
    buffer = io.BytesIO()
    _write(table, buffer, header=True)
    return buffer.getvalue()


def run_tables(run: Run) -> ChunkedTables:
    """What is exported of a run: its summary, the ready answers, and every table of its log."""
    summary = pd.DataFrame([{"name": run.scenario.name, "finished": run.finished, **run.summary}])
    tables: ChunkedTables = {
        "summary": [summary],
        "per_relay": [run.per_relay()],
        "per_user": [run.per_user()],
        "blame": [run.blame()],
    }
    for name in run.tables:
        tables[name] = run.chunks(name)
    return tables


def export(tables: ChunkedTables, folder: Path, overwrite: bool) -> list[Path]:
    """Write each table to ``folder/name.csv``, and return the paths.

    All tables are first written as drafts, so that a failure on the way leaves any earlier export whole.
    """
    paths = {name: folder / f"{name}.csv" for name in tables}
    for path in paths.values():
        if path.exists() and not overwrite:
            raise InputError(f"{path} already exists; pass --force to overwrite it, or --out for another folder")

    drafts = {name: path.with_name(f".{path.name}.draft") for name, path in paths.items()}
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for name, chunks in tables.items():
                _write_chunks(chunks, drafts[name])
            for name, draft in drafts.items():
                replace_file(draft, paths[name])
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)
    return list(paths.values())


def _write_chunks(chunks: Iterable[pd.DataFrame], path: Path) -> None:
    with path.open("wb") as file:
        for index, chunk in enumerate(chunks):
            _write(chunk, file, header=index == 0)
