"""A scenario's keys as TOML, and the files that a folder needs in order to stand alone."""

import contextlib
from collections.abc import Callable, Mapping
from pathlib import PurePosixPath
from typing import Any

import tomli_w

from netsim.errors import brief
from netsim.parts import Settings, is_a_code, plain
from netsim.plugins.plugin import INPUTS_FOLDER, Reference
from netsim.scenario.text_files import InputFile

NOT_STORED = "<not stored: "
Spell = Callable[[InputFile | Reference], Any]


def _by_name(item: InputFile | Reference) -> str:
    return item.label if isinstance(item, Reference) else str(item.path)


def _unstorable(value: Any) -> str:
    return f"{NOT_STORED}{brief(value)}>"


def to_data(value: Any, spell: Spell = _by_name, other: Callable[[Any], Any] = _unstorable) -> Any:
    """Only what TOML and JSON can hold. `spell` writes files and functions; `other`, a plug-in's odd options."""
    value = plain(value)
    if isinstance(value, Settings):
        return to_data(value.to_dict(), spell, other)
    if isinstance(value, InputFile | Reference):
        return spell(value)
    if isinstance(value, Mapping):
        return {str(key): to_data(item, spell, other) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [to_data(item, spell, other) for item in value]
    if hasattr(value, "is_directed"):
        from netsim.world.graphs import GraphReading

        with contextlib.suppress(ValueError):  # a plug-in's option may be any graph
            return to_data(GraphReading(value).keys, spell, other)
    if callable(value) or is_a_code(value):
        return spell(Reference.to(value))
    return value if isinstance(value, str | int | float) else "none" if value is None else other(value)


def to_toml(keys: Mapping[str, Any]) -> str:
    return tomli_w.dumps(to_data(keys))


class Inputs:
    """Collects copies of input files and local plug-in modules, by their names in a run or sweep folder."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}

    def keep(self, item: InputFile | Reference) -> str:
        if isinstance(item, Reference):
            if path := item.local_file():
                self.files[f"{INPUTS_FOLDER}/{path.name}"] = path.read_bytes()
            return item.label
        name = PurePosixPath(INPUTS_FOLDER, item.path.name)
        while self.files.setdefault(str(name), item.content) != item.content:  # another file of the same name
            name = name.with_stem(f"{name.stem}-2")
        return str(name)

    def toml(self, keys: Mapping[str, Any]) -> bytes:
        return tomli_w.dumps(to_data(keys, self.keep)).encode(errors="replace")
