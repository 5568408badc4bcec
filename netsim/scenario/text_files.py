"""Reading the files that people write, however their editor saved them."""

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from netsim.errors import InputError, brief
from netsim.working_folder import current_folder

MAX_CSV_BYTES = 50_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNREADABLE = "\ufffd"  # stands for a byte of an unknown code page; harmless in a comment, an error anywhere else


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(content) > limit:
        raise InputError(f"{path} is larger than {limit // 10**6} MB, the limit for such a file; shorten it")
    return content


def decode(content: bytes, name: object) -> str:
    """Text with plain line ends, from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[0:200:2].count(0) else "utf-16-be"
    text = content.decode(encoding or "utf-8", errors="replace").lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not a text file; save it as plain text (CSV or TOML)")
    return re.sub(r"\r+\n|\r", "\n", text)


@dataclass(frozen=True)
class InputFile:
    """A file that a scenario refers to. It is read once, so that workers and run folders get the same bytes."""

    path: Path = field(compare=False)
    content: bytes = field(repr=False)

    @classmethod
    def read(cls, given: Any) -> "InputFile":
        if isinstance(given, InputFile):
            return given
        if not isinstance(given, str | Path):
            raise ValueError(f"should be the path of a file (got {brief(given)})")
        path = current_folder() / Path(given).expanduser()
        if not path.exists():  # a scenario written on Windows
            path = current_folder() / str(given).strip().replace("\\", "/")
        return cls(path, read_bytes(path, MAX_CSV_BYTES))

    def __str__(self) -> str:
        return self.path.name
