"""The `[sweep]` table: which keys vary over which values, and when a point stops."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sized
from decimal import Decimal, InvalidOperation
from typing import Any

from pydantic import Field, field_validator

from netsim.errors import brief
from netsim.parts import BadKeyError, Settings, key_spelling, plain
from netsim.plugins.plugin import Reference
from netsim.scenario.changes import (
    DEFAULT_PARTS,
    FILE_PARTS,
    dotted_spelling,
    parse_value,
    split_assignment,
    with_file_named,
)
from netsim.scenario.text_files import InputFile
from netsim.working_folder import current_folder

MAX_POINTS = 10_000
MAX_FRAMES = 10**9


def _too_many(key: str, count: object) -> BadKeyError:
    return BadKeyError(key, f"the grid has {count} points, and the limit is {MAX_POINTS:,}; use fewer values or keys")


def _range_values(key: str, text: str) -> list[Any] | None:
    """START:STOP:STEP with its end included; None if the text is no range. Decimals keep 0.1 steps exact."""
    try:
        numbers = [Decimal(piece) for piece in text.split(":")]
    except InvalidOperation:
        return None
    if len(numbers) == 1:
        return None
    if len(numbers) != 3 or not all(n.is_finite() and abs(n.adjusted()) < 100 for n in numbers):
        raise BadKeyError(key, f"{brief(text)} should be START:STOP:STEP, three finite numbers")
    start, stop, step = numbers
    if step == 0 or (stop - start) / step < 0:
        raise BadKeyError(key, f"steps of {step} never lead from {start} to {stop}")
    count = int((stop - start) / step) + 1
    if count > MAX_POINTS:
        raise _too_many(key, f"{count:,}")
    kind = int if start == int(start) and step == int(step) else float
    return [kind(start + index * step) for index in range(count)]


def _split_at_commas(text: str) -> Iterator[str]:
    depth, start, quote = 0, 0, ""
    for index, character in enumerate(text):
        if quote:
            quote = "" if character == quote else quote
        elif character in "\"'":
            quote = character
        elif character == "," and depth == 0:
            yield text[start:index]
            start = index + 1
        else:
            depth += (character in "[{") - (character in "]}")
    yield text[start:]


def _values(key: str, given: Any) -> tuple[Any, ...]:
    if isinstance(given, str):
        pieces = [piece.strip() for piece in _split_at_commas(given) if piece.strip()]
        given = (value for piece in pieces for value in _range_values(key, piece) or [parse_value(piece)])
    if not isinstance(given, Iterable):
        raise BadKeyError(key, f'should be a list of values or "START:STOP:STEP" (got {brief(given)})')
    if isinstance(given, Sized) and len(given) > MAX_POINTS:
        raise _too_many(key, f"{len(given):,}")
    values = tuple(map(plain, itertools.islice(given, MAX_POINTS + 1)))
    if not values:
        raise BadKeyError(key, "has no values")
    return values


def _anchored(key: str, value: Any) -> Any:
    """Files and plug-ins are found now, while it is known which scenario file they are relative to."""
    value = with_file_named(key, value)
    if isinstance(value, Mapping):
        anchored = {inner: _anchored(f"{key}.{key_spelling(inner)}", item) for inner, item in value.items()}
        # An option may be a dict that two plug-ins share, so it stays the same object where nothing in it is a file.
        return value if all(anchored[inner] is item for inner, item in value.items()) else anchored
    if key.endswith(".file") and key.removesuffix(".file") in FILE_PARTS:
        return InputFile.read(value)
    if key.removesuffix(".name") in DEFAULT_PARTS and isinstance(value, str) and ":" in value:
        return Reference.to(value)
    return value


def keys_of(axis: str) -> list[str]:
    """Keys that move together are written with commas between them."""
    return axis.split(",")


def _named_scenario(name: str | None, given: Any) -> Any:
    if isinstance(given, str | os.PathLike) and name is None:
        beside = current_folder() / given
        return beside if beside.is_file() else given
    if isinstance(given, Mapping) and (name is not None or "name" in given):
        return {key: _anchored(dotted_spelling(key), value) for key, value in given.items()} | (
            {"name": name} if name else {}
        )
    if isinstance(given, Settings):
        return given if name is None else given.model_copy(update={"name": name})
    raise BadKeyError(
        "scenario", f"takes scenarios, their files, or tables of keys that each have a name (got {brief(given)})"
    )


def _axis(axis: str, given: Any) -> tuple[Any, ...]:
    keys = keys_of(axis)
    if axis == "scenario":
        pairs = given.items() if isinstance(given, Mapping) else [(None, each) for each in _values(axis, given)]
        return tuple(_named_scenario(name, each) for name, each in pairs)
    values = _values(axis, given)
    if len(keys) == 1:
        return tuple(_anchored(axis, value) for value in values)
    for value in values:
        if not isinstance(value, list | tuple) or len(value) != len(keys) or "scenario" in keys:
            raise BadKeyError(
                axis, f"move together, so each value should be a list of {len(keys)} (got {brief(value)})"
            )
    return tuple(tuple(_anchored(key, plain(each)) for key, each in zip(keys, value, strict=True)) for value in values)


def _flatten(table: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping) and key != "scenario":
            yield from _flatten(value, f"{above}{key}.")
        else:
            yield ",".join(map(dotted_spelling, keys_of(f"{above}{key}"))), value


class Sweep(Settings):
    vary: dict[str, Any] = Field(default_factory=dict, description='dotted keys, each with a list or "START:STOP:STEP"')
    precision: float | None = Field(
        None, gt=0, description="stop a point once its interval's half-width is at most this share of its metric"
    )
    metric: str = Field("ber", description="what `precision` and `floor` look at: any that has an interval")
    floor: float | None = Field(
        None, gt=0, description="spare the points of a curve beyond one whose metric is under this"
    )
    max_frames: int = Field(
        100_000, ge=1, le=MAX_FRAMES, description="where a point stops if it never gets that precise"
    )
    replication_frames: int | None = Field(
        None, ge=1, le=MAX_FRAMES, description="frames in one replication; unless given, chosen from the scenario"
    )
    replications: int | None = Field(
        None, ge=1, le=10**6, description="run at least this many full replications, in place of the scenario's frames"
    )

    @classmethod
    def _tidy(cls, keys: Mapping[str, Any]) -> dict[str, Any]:
        """A list that stands directly in the table is a key to vary."""
        loose = {
            key: value
            for key, value in keys.items()
            if key_spelling(key) not in cls.model_fields and isinstance(value, list | str | Mapping)
        }
        tidy = super()._tidy({key: value for key, value in keys.items() if key not in loose})
        if isinstance(tidy.get("vary", {}), Mapping):
            axes = {**loose, **tidy.get("vary", {})}
            tidy["vary"] = {
                ",".join(map(str, key)) if isinstance(key, tuple) else key: value for key, value in axes.items()
            }
        return tidy

    @field_validator("vary")
    @classmethod
    def _expand(cls, table: dict[str, Any]) -> dict[str, Any]:
        grid: dict[str, Any] = {}
        for key, given in _flatten(table):
            names = [name for axis in (*grid, key) for name in keys_of(axis)]
            for name in (name for name in names if names.count(name) > 1):
                raise BadKeyError(name, "is varied twice")
            grid[key] = _axis(key, given)
        count = math.prod(map(len, grid.values()))
        if count > MAX_POINTS:
            raise _too_many("", f"{count:,}")
        return grid

    @property
    def varied(self) -> list[str]:
        return [key for axis in self.vary for key in keys_of(axis)]

    def points(self) -> Iterator[dict[str, Any]]:
        """The last key changes fastest."""
        for values in itertools.product(*self.vary.values()):
            by_axis = (
                zip(keys_of(axis), value if "," in axis else [value], strict=True)
                for axis, value in zip(self.vary, values, strict=True)
            )
            yield dict(itertools.chain(*by_axis))


def parse_grid(assignments: list[str]) -> dict[str, Any]:
    """``["snr_db=0:8:4"]`` -> the values of each key."""
    pairs = [split_assignment(text, "--vary") for text in assignments]
    for index, (key, _) in enumerate(pairs):
        if key in dict(pairs[:index]):
            raise BadKeyError(key, "is varied twice; list all its values in one --vary")
    return Sweep(vary=dict(pairs)).vary
