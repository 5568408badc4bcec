"""Reading the axes of a sweep's grid.

An axis is a dotted key and the values that it takes. Several keys can move together on one axis, whose name then has
commas between them. The axis "scenario" takes whole scenarios.
"""

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sized
from decimal import Decimal, InvalidOperation
from typing import Any

from netsim.errors import brief
from netsim.parts import BadKeyError, Settings, key_spelling, plain
from netsim.plugins.reference import Reference
from netsim.scenario.changes import dotted_spelling
from netsim.scenario.files.toml_text import parse_value
from netsim.scenario.part_keys import DEFAULT_PARTS, FILE_PARTS, with_reader_named
from netsim.scenario.text_files import InputFile
from netsim.working_folder import current_folder

MAX_POINTS = 10_000
_SCENARIO_AXIS = "scenario"
_EXPONENT_LIMIT = 100  # of the numbers in a range; it keeps their quotients within what a Decimal can hold


def keys_of(axis: str) -> list[str]:
    """List the keys that move together on an axis. Most axes have only one."""
    return axis.split(",")


def read_axes(table: Mapping[str, Any]) -> dict[str, tuple[Any, ...]]:
    """Turn the table `vary`, as a user wrote it, into the values of each axis."""
    axes: dict[str, tuple[Any, ...]] = {}
    varied_keys: list[str] = []
    for axis, given in _flattened(table):
        varied_keys += keys_of(axis)
        for key in varied_keys:
            if varied_keys.count(key) > 1:
                raise BadKeyError(key, "is varied twice")
        axes[axis] = _read_axis(axis, given)

    points = math.prod(len(values) for values in axes.values())
    if points > MAX_POINTS:
        raise _too_many_points("", points)
    return axes


def _too_many_points(axis: str, points: int) -> BadKeyError:
    problem = f"the grid has {points:,} points, and the limit is {MAX_POINTS:,}; use fewer values or keys"
    return BadKeyError(axis, problem)


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the name of each axis and what is given for it. TOML reads an unquoted dotted key as nested tables."""
    for key, given in table.items():
        if isinstance(given, Mapping) and key != _SCENARIO_AXIS:
            yield from _flattened(given, f"{prefix}{key}.")
        else:
            keys = keys_of(f"{prefix}{key}")
            yield ",".join(map(dotted_spelling, keys)), given


def _read_axis(axis: str, given: Any) -> tuple[Any, ...]:
    if axis == _SCENARIO_AXIS:
        return _read_scenarios(given)
    values = _listed_values(axis, given)
    if len(keys_of(axis)) > 1:
        return _read_joint_values(axis, values)
    return tuple(_with_files_found(axis, value) for value in values)


def _read_joint_values(axis: str, rows: tuple[Any, ...]) -> tuple[tuple[Any, ...], ...]:
    """Read an axis of keys that move together. Each of its rows has a value for each key."""
    keys = keys_of(axis)
    for row in rows:
        has_a_value_for_each_key = isinstance(row, list | tuple) and len(row) == len(keys)
        if not has_a_value_for_each_key or _SCENARIO_AXIS in keys:
            raise BadKeyError(axis, f"move together, so each value should be a list of {len(keys)} (got {brief(row)})")

    joint_values = []
    for row in rows:
        values = [_with_files_found(key, plain(value)) for key, value in zip(keys, row, strict=True)]
        joint_values.append(tuple(values))
    return tuple(joint_values)


def _read_scenarios(given: Any) -> tuple[Any, ...]:
    """Read the axis "scenario", which is a list of scenarios or a table of them by name."""
    if isinstance(given, Mapping):
        return tuple(_read_scenario(scenario, name) for name, scenario in given.items())
    return tuple(_read_scenario(scenario, name=None) for scenario in _listed_values(_SCENARIO_AXIS, given))


def _read_scenario(given: Any, name: str | None) -> Any:
    """Read one scenario of that axis: a file or a bundled name, a table of keys, or a `Scenario`."""
    if isinstance(given, str | os.PathLike) and name is None:
        path = current_folder() / given
        return path if path.is_file() else given

    if isinstance(given, Mapping) and (name is not None or "name" in given):
        keys = {key: _with_files_found(dotted_spelling(key), value) for key, value in given.items()}
        if name:
            keys["name"] = name
        return keys

    if isinstance(given, Settings):
        if name is None:
            return given
        return given.model_copy(update={"name": name})

    problem = f"takes scenarios, their files, or tables of keys that each have a name (got {brief(given)})"
    raise BadKeyError(_SCENARIO_AXIS, problem)


def _listed_values(axis: str, given: Any) -> tuple[Any, ...]:
    """List the values in any iterable, or in text such as ``0:8:4,20``."""
    if isinstance(given, str):
        given = _values_in_text(axis, given)
    if not isinstance(given, Iterable):
        raise BadKeyError(axis, f'should be a list of values or "START:STOP:STEP" (got {brief(given)})')
    if isinstance(given, Sized) and len(given) > MAX_POINTS:
        raise _too_many_points(axis, len(given))
    # An iterator may never end. One value over the limit is enough for the grid to be refused.
    values = tuple(plain(value) for value in itertools.islice(given, MAX_POINTS + 1))
    if not values:
        raise BadKeyError(axis, "has no values")
    return values


def _values_in_text(axis: str, text: str) -> Iterator[Any]:
    """Yield the values in text that has TOML values, names and ranges, with commas between them."""
    for piece in map(str.strip, _split_at_commas(text)):
        if not piece:
            continue
        values = _range_values(axis, piece)
        if values is None:
            yield parse_value(piece)
        else:
            yield from values


def _split_at_commas(text: str) -> Iterator[str]:
    """Split text at those commas that are outside quotes, brackets and braces."""
    open_quote = None
    open_brackets = 0
    piece_start = 0
    for index, character in enumerate(text):
        if open_quote is not None:
            if character == open_quote:
                open_quote = None
        elif character in "\"'":
            open_quote = character
        elif character in "[{":
            open_brackets += 1
        elif character in "]}":
            open_brackets -= 1
        elif character == "," and open_brackets == 0:
            yield text[piece_start:index]
            piece_start = index + 1
    yield text[piece_start:]


def _range_values(axis: str, text: str) -> list[Any] | None:
    """List the values of START:STOP:STEP, with STOP included. Return None if the text is not meant as a range.

    The arithmetic is decimal, so that steps of 0.1 are exact.
    """
    if ":" not in text:
        return None
    try:
        numbers = [Decimal(piece) for piece in text.split(":")]
    except InvalidOperation:  # it may be a plug-in's module:name
        return None
    are_usable = all(number.is_finite() and abs(number.adjusted()) < _EXPONENT_LIMIT for number in numbers)
    if len(numbers) != 3 or not are_usable:
        raise BadKeyError(axis, f"{brief(text)} should be START:STOP:STEP, three finite numbers")

    start, stop, step = numbers
    if step == 0 or (stop - start) / step < 0:
        raise BadKeyError(axis, f"steps of {step} never lead from {start} to {stop}")
    count = int((stop - start) / step) + 1
    if count > MAX_POINTS:
        raise _too_many_points(axis, count)

    values = [start + index * step for index in range(count)]
    if start == int(start) and step == int(step):
        return [int(value) for value in values]
    return [float(value) for value in values]


def _with_files_found(key: str, value: Any) -> Any:
    """Read the files and locate the plug-ins that a value names.

    That cannot wait until the points are run, because only now is it known which scenario file they are relative to.
    """
    value = with_reader_named(key, value)
    if isinstance(value, Mapping):
        found = {inner: _with_files_found(f"{key}.{key_spelling(inner)}", item) for inner, item in value.items()}
        # An option may be a dict that two plug-ins share, so it stays the same object where nothing in it is a file.
        is_unchanged = all(found[inner] is item for inner, item in value.items())
        return value if is_unchanged else found
    if key.endswith(".file") and key.removesuffix(".file") in FILE_PARTS:
        return InputFile.read(value)
    if key.removesuffix(".name") in DEFAULT_PARTS and isinstance(value, str) and ":" in value:
        return Reference.to(value)
    return value
