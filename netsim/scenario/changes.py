"""Changing a scenario's keys by their dotted names, as `Scenario.replace` and ``--set`` do."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from netsim.errors import InputError, brief, warn
from netsim.parts import BadKeyError, Settings, key_spelling
from netsim.scenario.files.toml_text import MAX_NESTING, parse_value
from netsim.scenario.part_keys import DEFAULT_PARTS, with_reader_named

_SECTIONS = ("channel", "delays", "receiver")


def dotted_spelling(key: object) -> str:
    """Spell each step of a dotted key in the standard way."""
    return ".".join(key_spelling(step) for step in str(key).split("."))


def apply_changes(keys: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `keys` with each dotted key of `changes` set. Nothing in `keys` is modified, and no value is validated.

    A part is replaced whole, while a section such as `channel` keeps those of its keys that are not named.
    """
    # A part is set before its options, in whichever order they were given.
    for dotted_key in sorted(changes, key=lambda key: str(key).count(".")):
        value = changes[dotted_key]
        path = _steps_of(dotted_key)
        top_key, *inner_keys = path

        # Relays have the destination's detector unless they are given one, so that is the one whose option changes.
        if top_key == "relay_detector" and inner_keys and keys.get("relay_detector") is None:
            keys = {**keys, "relay_detector": keys.get("detector", DEFAULT_PARTS["detector"])}

        sets_a_section = not inner_keys and key_spelling(top_key) in _SECTIONS and isinstance(value, Mapping)
        if sets_a_section:
            keys = apply_changes(keys, {f"{top_key}.{key}": item for key, item in value.items()})
        else:
            keys = _with_value(keys, path, value, depth=0)
    return keys


def _steps_of(dotted_key: object) -> list[str]:
    """Split a dotted key. The last step keeps its spelling, since it may be a plug-in's option, whose case matters."""
    *outer_steps, last_step = str(dotted_key).split(".")
    steps = [key_spelling(step) for step in outer_steps]
    steps.append(last_step.strip())
    if len(steps) > MAX_NESTING or "" in steps:
        raise BadKeyError("", f"{brief(dotted_key)} is not a key")
    return steps


def _with_value(current: Any, path: Sequence[str], value: Any, depth: int) -> Any:
    """Copy `current`, which is what the first `depth` steps of `path` lead to, and put `value` at the path's end."""
    if depth == len(path):
        return value
    current_key = ".".join(path[:depth])
    step = path[depth]
    current = _written_out(current_key, current)

    if isinstance(current, list | tuple):
        if not step.isdecimal() or int(step) >= len(current):
            problem = f"{current_key} is a list of {len(current)}, whose items count from 0"
            raise BadKeyError(f"{current_key}.{step}", problem)
        items = list(current)
        index = int(step)
        items[index] = _with_value(items[index], path, value, depth + 1)
        return items

    if current is None:
        current = {}
    if not isinstance(current, Mapping):
        raise BadKeyError(f"{current_key}.{step}", f"{current_key} has no keys of its own")
    table = dict(current)
    key = _as_spelt_in(table, step)
    table[key] = _with_value(table.get(key), path, value, depth + 1)
    return table


def _written_out(key: str, value: Any) -> Any:
    """Turn a part or a section into a table whose keys can be set, however briefly it was given."""
    if isinstance(value, Settings):
        value = value.to_dict(defaults=False)
    if key not in DEFAULT_PARTS or isinstance(value, Mapping):
        return value
    if value is None:
        return {"name": DEFAULT_PARTS[key]}
    value = with_reader_named(key, value)
    if isinstance(value, Mapping):
        return value
    return {"name": value}


def _as_spelt_in(table: Mapping[str, Any], wanted: str) -> str:
    """Return the table's own spelling of a key, so that a change replaces the key instead of standing beside it."""
    for key in table:
        if key_spelling(key) == key_spelling(wanted):
            return key
    return wanted


class Assignment(NamedTuple):
    """The argument KEY=VALUE of a flag."""

    key: str
    text: str  # the value, as it was typed


def split_assignment(argument: str, flag: str) -> Assignment:
    """Split KEY=VALUE. `flag` is the one that had this argument, for the error message."""
    key, equals_sign, text = argument.partition("=")
    if not equals_sign or not key.strip() or not text.strip():
        raise InputError(f"{flag} {brief(argument)} should be written KEY=VALUE")
    return Assignment(key.strip(), text)


def parse_settings(assignments: list[str]) -> dict[str, Any]:
    """Turn the arguments of ``--set``, such as ``["channel.fading=rayleigh"]``, into changes for `apply_changes`."""
    settings = [split_assignment(argument, "--set") for argument in assignments]
    _warn_of_repeated_keys(settings)
    changes = {}
    for key, text in settings:
        if key_spelling(key) == "name":
            changes[key] = _parse_name(text)
        else:
            changes[key] = parse_value(text)
    return changes


def _warn_of_repeated_keys(settings: Sequence[Assignment]) -> None:
    last_texts = {dotted_spelling(key): text for key, text in settings}
    warned_of = set()
    for key, text in settings:
        last_text = last_texts[dotted_spelling(key)]
        if text != last_text and key not in warned_of:
            warn(f"--set gives {key} twice; the last value, {last_text.strip()}, is used")
            warned_of.add(key)


def _parse_name(text: str) -> str:
    """Read a scenario's name, which stays text even if it looks like a number. Only its quotes are removed."""
    if text.startswith(('"', "'")):
        unquoted = parse_value(text)
        if isinstance(unquoted, str):
            return unquoted
    return text
