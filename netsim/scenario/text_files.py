"""Reading the files that people write, however their editor saved them."""

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from netsim.errors import InputError, brief
from netsim.working_folder import current_folder

MAX_CSV_BYTES = 50_000_000

# What `decode` makes of a byte of an unknown code page. It is harmless in a comment, and an error anywhere else.
UNREADABLE = "\ufffd"

_ENCODING_BY_BYTE_ORDER_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",  # it comes before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BYTES_TO_GUESS_FROM = 200
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a file of at most `limit` bytes. Any failure raises an `InputError` that names the file."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read: {reason}") from None
    if len(content) > limit:
        raise InputError(f"{path} is larger than {limit // 10**6} MB, the limit for such a file; shorten it")
    return content


def _guess_encoding(content: bytes) -> str:
    for mark, encoding in _ENCODING_BY_BYTE_ORDER_MARK.items():
        if content.startswith(mark):
            return encoding

    # In UTF-16, one of the two bytes of an ASCII character is zero. UTF-8 text has no zero bytes.
    start = content[:_BYTES_TO_GUESS_FROM]
    if start.count(0) <= len(start) // 4:
        return "utf-8"
    zeros_in_first_bytes = start[0::2].count(0)
    zeros_in_second_bytes = start[1::2].count(0)
    if zeros_in_second_bytes > zeros_in_first_bytes:
        return "utf-16-le"
    return "utf-16-be"


def decode(content: bytes, name: object) -> str:
    """Turn UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, into text with plain line ends.

    `name` is what the error calls the file if it is not text at all.
    """
    text = content.decode(_guess_encoding(content), errors="replace")
    text = text.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
    if "\0" in text:
        raise InputError(f"{name} is not a text file; save it as plain text (CSV or TOML)")
    return re.sub(r"\r+\n|\r", "\n", text)


@dataclass(frozen=True)
class InputFile:
    """A file that a scenario refers to. It is read once, so that workers and run folders get the same bytes.

    Two files with the same content are equal, wherever they lie.
    """

    path: Path = field(compare=False)
    content: bytes = field(repr=False)

    @classmethod
    def read(cls, given: Any) -> "InputFile":
        """Read the file at a path, which is relative to the scenario file that is being loaded, if there is one."""
        if isinstance(given, InputFile):
            return given
        if not isinstance(given, str | Path):
            raise ValueError(f"should be the path of a file (got {brief(given)})")
        path = current_folder() / Path(given).expanduser()
        if not path.exists():  # the scenario may have been written on Windows
            path = current_folder() / str(given).strip().replace("\\", "/")
        return cls(path, read_bytes(path, MAX_CSV_BYTES))

    def __str__(self) -> str:
        return self.path.name
