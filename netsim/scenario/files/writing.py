"""Writing a scenario's keys as TOML, and collecting the files that a stored folder needs in order to stand alone."""

import contextlib
from collections.abc import Callable, Mapping
from pathlib import PurePosixPath
from typing import Any

import tomli_w

from netsim.errors import brief
from netsim.parts import Settings, is_a_code, plain
from netsim.plugins.reference import INPUTS_FOLDER, Reference
from netsim.scenario.text_files import InputFile

NOT_STORED = "<not stored: "  # how the text starts that stands for a value that TOML cannot hold

# A function that says what to write in place of an input file or a user's function.
Spell = Callable[[InputFile | Reference], Any]


def _path_or_label(item: InputFile | Reference) -> str:
    if isinstance(item, Reference):
        return item.label
    return str(item.path)


def _placeholder(value: Any) -> str:
    return f"{NOT_STORED}{brief(value)}>"


def to_data(value: Any, spell: Spell = _path_or_label, other: Callable[[Any], Any] = _placeholder) -> Any:
    """Turn a value into the dicts, lists, numbers and text that TOML and JSON can hold.

    Parameters
    ----------
    value : any
        A scenario, a part, or the value of any key.
    spell : callable
        Says what to write for an input file or a user's function. By default that is its path, or ``module:name``.
    other : callable
        Says what to write for any other object, such as an unusual option of a plug-in.
    """
    value = plain(value)
    if isinstance(value, Settings):
        return to_data(value.to_dict(), spell, other)
    if isinstance(value, InputFile | Reference):
        return spell(value)
    if isinstance(value, Mapping):
        return {str(key): to_data(item, spell, other) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [to_data(item, spell, other) for item in value]
    if hasattr(value, "is_directed"):  # it is a networkx graph, and only such a value is worth the slow import
        from netsim.world.graph_reading import GraphReading

        with contextlib.suppress(ValueError):  # a plug-in's option may be a graph that is no topology
            return to_data(GraphReading(value).keys, spell, other)
    if callable(value) or is_a_code(value):
        return spell(Reference.to(value))
    if isinstance(value, str | int | float):
        return value
    if value is None:  # TOML has no null
        return "none"
    return other(value)


def to_toml(keys: Mapping[str, Any]) -> str:
    """Write keys as the text of a scenario file that refers to its input files where they lie."""
    return tomli_w.dumps(to_data(keys))


class Inputs:
    """Collects copies of input files and of local plug-in modules, for the folder of a run or a sweep.

    Attributes
    ----------
    files : dict
        The content of each copy, by its path within the folder.
    """

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}

    def keep(self, item: InputFile | Reference) -> str:
        """Keep a copy of a file or of a plug-in's module, and return what the folder's scenario file is to call it."""
        if isinstance(item, Reference):
            return self._keep_module(item)
        return self._keep_file(item)

    def toml(self, keys: Mapping[str, Any]) -> bytes:
        """Write keys as a scenario file that refers to the copies, and keep those copies."""
        text = tomli_w.dumps(to_data(keys, spell=self.keep))
        return text.encode(errors="replace")

    def _keep_module(self, reference: Reference) -> str:
        path = reference.local_file()
        if path is not None:
            self.files[f"{INPUTS_FOLDER}/{path.name}"] = path.read_bytes()
        return reference.label

    def _keep_file(self, file: InputFile) -> str:
        path = PurePosixPath(INPUTS_FOLDER, file.path.name)
        # Files from different folders may have the same name.
        while str(path) in self.files and self.files[str(path)] != file.content:
            path = path.with_stem(f"{path.stem}-2")
        self.files[str(path)] = file.content
        return str(path)
