"""Reading scenario files, and the ones that come with the package."""

import os
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from netsim.errors import InputError, offer, warn
from netsim.parts import BadKeyError, key_spelling
from netsim.scenario.changes import MAX_NESTING, apply_changes, check_nesting, with_file_named
from netsim.scenario.model import Scenario
from netsim.scenario.text_files import UNREADABLE, decode, read_bytes
from netsim.working_folder import relative_to

MAX_TOML_BYTES = 16_000_000
_DECEPTIVE = ("Zs", "Zl", "Zp", "Cc", "Cf", "Pi", "Pf")  # spaces, invisible marks and curly quotes
_PACKAGE = Path(__file__).parent.parent


def bundled() -> dict[str, Path]:
    """By name. A wheel carries them inside the package; a checkout has them beside it."""
    folder = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find(source: str | os.PathLike[str]) -> Path:
    path = Path(source).expanduser()
    if os.path.isfile(path) or (os.path.exists(path) and not os.path.isdir(path)):
        return path
    names = {key_spelling(name): file for name, file in bundled().items()}
    if key_spelling(source) in names:
        return names[key_spelling(source)]
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder; name a scenario file, such as {path / 'scenario.toml'}")
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{path}: no such file")
    raise InputError(f"{path}: no such file or bundled scenario; {offer(str(source).lower(), bundled())}")


def _hidden_cause(text: str, error: str) -> str:
    """Names a character that cannot be seen, or that looks like another, on the line that the error is about."""
    number = re.search(r"at line (\d+), column (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip("\n").rpartition("\n")[2]
    start = int(number[2]) - 1 if number else 0
    for character in line[start:].partition("#")[0] or line[start:]:
        if (character not in " \t" and unicodedata.category(character) in _DECEPTIVE) or character in "−–＝":
            name = unicodedata.name(character, "control character").lower()
            return f". That line has a {name} (U+{ord(character):04X}); delete it, or retype it as a plain character"
    return ""


def _parse(text: str, path: Path) -> dict[str, Any]:
    # tomllib takes quadratic time and memory over a long dotted key.
    if deep := re.search(rf"""^[ \t\[]*(?:[\w"' -]++\.){{{MAX_NESTING}}}""", text, re.MULTILINE):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"{path}, line {line}: nests tables more than {MAX_NESTING} deep; flatten it")
    try:
        keys = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} nests tables or lists more than {MAX_NESTING} deep; flatten it") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}{_hidden_cause(text, str(error))}") from None
    check_nesting(keys, path)
    if UNREADABLE in repr(keys):
        lines = enumerate(text.split("\n"), 1)
        line = next((n for n, content in lines if UNREADABLE in re.sub(r"#[^\"']*$|^\s*#.*", "", content)), 1)
        raise InputError(f"{path}, line {line}: a value has letters in an unknown encoding; save the file as UTF-8")
    return keys


def _line_of(key: str, text: str) -> str:
    """Where a dotted key stands, if that is plain to see."""
    steps = re.sub(r"\[\d+\]", "", key).split(".")
    for step in reversed(steps):
        spelt = re.escape(key_spelling(step)).replace("_", "[_ -]")
        pattern = re.compile(rf"""^[^#]*?(?<![\w-]){spelt}["']?\s*[=\]]""", re.IGNORECASE)
        lines = [number for number, line in enumerate(text.split("\n"), 1) if pattern.match(line[:2000])]
        if len(lines) == 1:
            return f", line {lines[0]}"
    return ""


def load(source: str | os.PathLike[str] = "default", /, **changes: Any) -> Scenario:
    """A scenario from a TOML file or a bundled name, with `changes` (dotted keys too) applied before it is checked.

    Paths in the file are relative to the file; paths in `changes`, to the working folder.
    """
    path = find(source)
    text = decode(read_bytes(path, MAX_TOML_BYTES), path)
    keys = _parse(text, path)
    if not keys:
        warn(f"{path} sets no keys, so every key has its default")
    if "name" not in map(key_spelling, keys):
        keys["name"] = path.stem[:200]
    changed = [key_spelling(key) for key in changes]
    try:
        with relative_to(path.parent):
            return Scenario(**apply_changes(keys, {key: _anchored(key, value) for key, value in changes.items()}))
    except BadKeyError as error:
        if any(f"{error.key}.".startswith(f"{key}.") or key.startswith(f"{error.key}.") for key in changed):
            raise
        line = _line_of(error.key, text)
        if changes and (not line or path in bundled().values()):
            raise
        raise InputError(f"{path}{line}: {error}") from None


def _anchored(key: str, value: Any) -> Any:
    value = with_file_named("channel.fading" if key == "fading" else key_spelling(key), value)
    if isinstance(value, dict):
        anchored = {inner: _anchored(str(inner), item) for inner, item in value.items()}
        # An option may be a dict that two plug-ins share, so it stays the same object where nothing in it is a file.
        return value if all(anchored[inner] is item for inner, item in value.items()) else anchored
    if key_spelling(key).rpartition(".")[2] == "file" and isinstance(value, str | Path):
        return str(Path(value).expanduser().absolute())
    return value
