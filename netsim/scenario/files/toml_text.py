"""Reading TOML text, from a scenario file or the command line, with messages that point to the mistake."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from netsim.errors import InputError, brief
from netsim.parts import key_spelling
from netsim.scenario.text_files import UNREADABLE

MAX_NESTING = 16

# A line that starts with a dotted key, or the title of a table, of more than MAX_NESTING steps.
_TOO_LONG_A_KEY = re.compile(rf"""^[ \t\[]*(?:[\w"' -]++\.){{{MAX_NESTING}}}""", re.MULTILINE)
# A whole line of comment, or a comment at the end of a line. A # that has a quote after it may be inside a string.
_COMMENT = re.compile(r"#[^\"']*$|^\s*#.*")
_PLACE_IN_AN_ERROR = re.compile(r"at line (?P<line>\d+), column (?P<column>\d+)")

# Unicode's categories of spaces, invisible marks and curly quotes, which word processors put into text.
_DECEPTIVE_CATEGORIES = ("Zs", "Zl", "Zp", "Cc", "Cf", "Pi", "Pf")
_LOOKALIKES = "\N{MINUS SIGN}\N{EN DASH}\N{FULLWIDTH EQUALS SIGN}"

_MOST_CHARACTERS_SEARCHED = 2000  # of one line, which may hold a whole table of codes


def parse_document(text: str, path: Path) -> dict[str, Any]:
    """Read the keys in the text of a scenario file. `path` is only for error messages."""
    _check_length_of_keys(text, path)
    try:
        keys = tomllib.loads(text)
    except RecursionError:
        raise _nested_too_deeply(path) from None
    except ValueError as error:
        hint = _hint_at_a_deceptive_character(text, str(error))
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    _check_nesting(keys, path)
    if UNREADABLE in repr(keys):
        line = _first_unreadable_line(text)
        raise InputError(f"{path}, line {line}: a value has letters in an unknown encoding; save the file as UTF-8")
    return keys


def parse_value(text: str) -> Any:
    """Read one value from the command line: a TOML value if the text is one, and otherwise the text itself."""
    text = text.strip()
    try:
        document = tomllib.loads(f"value = {text}")
    except RecursionError:
        raise InputError(f"{brief(text)} is nested too deeply") from None
    except ValueError as error:
        if text.startswith(("{", "[")):
            example = """as in '{name="gl-pic", reexamine=5}'"""
            raise InputError(f"{brief(text)} is not a TOML list or table ({error}); quote text, {example}") from None
        return text
    _check_nesting(document, brief(text))
    if len(document) > 1:  # the text has further lines, which TOML took for further keys
        return text
    return document["value"]


def line_of_key(key: str, text: str) -> int | None:
    """Find the number of the line that sets a dotted key. Return None if that is not plain to see.

    The steps of the key are tried from the innermost outwards, until one is found that stands on exactly one line.
    """
    lines = text.split("\n")
    steps = re.sub(r"\[\d+\]", "", key).split(".")  # without the indices of lists
    for step in reversed(steps):
        any_spelling = re.escape(key_spelling(step)).replace("_", "[_ -]")
        # The step is a whole word outside a comment, and is followed by "=" or by the "]" of a table's title.
        pattern = re.compile(rf"""^[^#]*?(?<![\w-]){any_spelling}["']?\s*[=\]]""", re.IGNORECASE)
        numbers = [
            number for number, line in enumerate(lines, start=1) if pattern.match(line[:_MOST_CHARACTERS_SEARCHED])
        ]
        if len(numbers) == 1:
            return numbers[0]
    return None


def _nested_too_deeply(source: object) -> InputError:
    return InputError(f"{source} nests tables or lists more than {MAX_NESTING} deep; flatten it")


def _check_length_of_keys(text: str, path: Path) -> None:
    """Refuse a very long dotted key before tomllib sees it, because tomllib would take quadratic time and memory."""
    match = _TOO_LONG_A_KEY.search(text)
    if match:
        line = text.count("\n", 0, match.start()) + 1
        raise InputError(f"{path}, line {line}: nests tables more than {MAX_NESTING} deep; flatten it")


def _check_nesting(value: Any, source: object, depth: int = 0) -> None:
    if depth > MAX_NESTING:
        raise _nested_too_deeply(source)
    if isinstance(value, dict):
        for item in value.values():
            _check_nesting(item, source, depth + 1)
    elif isinstance(value, list):
        for item in value:
            _check_nesting(item, source, depth + 1)


def _first_unreadable_line(text: str) -> int:
    """Find the number of the first line that has a byte of an unknown code page outside its comment."""
    for number, line in enumerate(text.split("\n"), start=1):
        if UNREADABLE in _COMMENT.sub("", line):
            return number
    return 1


def _hint_at_a_deceptive_character(text: str, error: str) -> str:
    """Name a character that cannot be seen, or that looks like another, where tomllib stopped, if there is one."""
    for character in _text_at_error(text, error):
        if character in " \t":
            continue
        if unicodedata.category(character) in _DECEPTIVE_CATEGORIES or character in _LOOKALIKES:
            name = unicodedata.name(character, "control character").lower()
            return f". That line has a {name} (U+{ord(character):04X}); delete it, or retype it as a plain character"
    return ""


def _text_at_error(text: str, error: str) -> str:
    """Return the rest of the line from where tomllib stopped. A comment is left out, unless it is all that is there."""
    place = _PLACE_IN_AN_ERROR.search(error)
    if place:
        line = text.split("\n")[int(place["line"]) - 1]
        rest = line[int(place["column"]) - 1 :]
    else:  # the error is at the end of the document
        _, _, rest = text.rstrip("\n").rpartition("\n")
    before_the_comment, _, _ = rest.partition("#")
    if before_the_comment:
        return before_the_comment
    return rest
