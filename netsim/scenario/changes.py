"""Changing keys by their dotted names, and reading values from the command line."""

import os
import tomllib
from collections.abc import Mapping
from typing import Any

from netsim.errors import InputError, brief, warn
from netsim.parts import BadKeyError, Settings, key_spelling
from netsim.scenario.text_files import InputFile

DEFAULT_PARTS = {
    "detector": "gl-sic",
    "relay_detector": None,
    "protocol": "two-phase",
    "selector": "greedy",
    "power": "per-link",
    "power_control": "none",
    "forwarding": "decode",
    "codes": "random",
    "coding": "none",
    "channel.fading": "unit-norm",
    "traffic": "saturated",
    "topology": "full",
}
FILE_PARTS = ("traffic", "topology", "codes", "channel.fading")
_SECTIONS = ("channel", "delays", "receiver")
MAX_NESTING = 16


def dotted_spelling(key: object) -> str:
    return ".".join(map(key_spelling, str(key).split(".")))


def with_file_named(key: str, spec: Any) -> Any:
    """A bare path, or a `file` under a name that takes none, means the part that reads files with that ending."""
    options = dict(spec) if isinstance(spec, Mapping) else {"file": spec}
    file = options.get("file")
    kind = str(file).rpartition(".")[2].lower() if isinstance(file, str | os.PathLike | InputFile) else ""
    unnamed = not any(key_spelling(option) == "name" for option in options)
    takes_any = unnamed or (key == "topology" and options.get("name") in ("full", "graph", "csv", "graphml", "gml"))
    if key in FILE_PARTS and "." in str(file) and kind in ("csv", "graphml", "gml") and takes_any:
        return {**options, "name": kind}
    return spec


def check_nesting(value: Any, where: object, depth: int = 0) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"{where} nests tables or lists more than {MAX_NESTING} deep; flatten it")
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        check_nesting(item, where, depth + 1)


def apply_changes(keys: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`keys` with each dotted key set. A part is replaced whole; a section keeps the keys that are not named."""
    # A part before its options, in whichever order they were given.
    for dotted, value in sorted(changes.items(), key=lambda change: str(change[0]).count(".")):
        path = [step.strip() for step in str(dotted).split(".")]
        path[:-1] = map(key_spelling, path[:-1])  # the last step may be a plug-in's option, whose case matters
        if len(path) > MAX_NESTING or not all(path):
            raise BadKeyError("", f"{brief(dotted)} is not a key")
        if path[0] == "relay_detector" and len(path) > 1 and keys.get("relay_detector") is None:
            keys = {**keys, "relay_detector": keys.get("detector", DEFAULT_PARTS["detector"])}
        if len(path) == 1 and key_spelling(path[0]) in _SECTIONS and isinstance(value, Mapping):
            keys = apply_changes(keys, {f"{path[0]}.{key}": item for key, item in value.items()})
        else:
            keys = _with_value(keys, path, 0, value)
    return keys


def _with_value(table: Any, path: list[str], depth: int, value: Any) -> Any:
    if depth == len(path):
        return value
    step, above = path[depth], ".".join(path[:depth])
    if isinstance(table, Settings):
        table = table.to_dict(defaults=False)
    if above in DEFAULT_PARTS and not isinstance(table, Mapping):
        table = with_file_named(above, table)
    if above in DEFAULT_PARTS and not isinstance(table, Mapping):
        table = {"name": DEFAULT_PARTS[above] if table is None else table}
    if isinstance(table, list | tuple):
        if not step.isdecimal() or int(step) >= len(table):
            raise BadKeyError(f"{above}.{step}", f"{above} is a list of {len(table)}, whose items count from 0")
        return [_with_value(item, path, depth + 1, value) if i == int(step) else item for i, item in enumerate(table)]
    if not isinstance(table, Mapping | None):
        raise BadKeyError(f"{above}.{step}", f"{above} has no keys of its own")
    table = dict(table or {})
    step = next((key for key in table if key_spelling(key) == key_spelling(step)), step)
    return {**table, step: _with_value(table.get(step), path, depth + 1, value)}


def parse_value(text: str) -> Any:
    """A TOML value if it is one, and otherwise the text itself."""
    text = text.strip()
    try:
        parsed = tomllib.loads(f"value = {text}")
    except RecursionError:
        raise InputError(f"{brief(text)} is nested too deeply") from None
    except ValueError as error:
        if text.startswith(("{", "[")):
            example = """as in '{name="gl-pic", reexamine=5}'"""
            raise InputError(f"{brief(text)} is not a TOML list or table ({error}); quote text, {example}") from None
        return text
    check_nesting(parsed, brief(text))
    return parsed["value"] if len(parsed) == 1 else text


def split_assignment(text: str, flag: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip() or not value.strip():
        raise InputError(f"{flag} {brief(text)} should be written KEY=VALUE")
    return key.strip(), value


def parse_settings(assignments: list[str]) -> dict[str, Any]:
    """``["channel.fading=rayleigh"]`` -> changes."""
    pairs = [split_assignment(text, "--set") for text in assignments]
    last = {dotted_spelling(key): value for key, value in pairs}
    for key in dict.fromkeys(key for key, value in pairs if value != last[dotted_spelling(key)]):
        warn(f"--set gives {key} twice; the last value, {last[dotted_spelling(key)].strip()}, is used")
    return {key: _as_text(value) if key_spelling(key) == "name" else parse_value(value) for key, value in pairs}


def _as_text(text: str) -> str:
    quoted = parse_value(text) if text.startswith(('"', "'")) else text
    return quoted if isinstance(quoted, str) else text
