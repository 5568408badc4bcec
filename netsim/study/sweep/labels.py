"""Labels: the values that a point's varied keys have, as cells of the table and as words in a message."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from netsim.parts import is_a_code, plain
from netsim.plugins.reference import Reference
from netsim.scenario.files.toml_text import parse_value
from netsim.scenario.files.writing import to_data
from netsim.scenario.keys import described
from netsim.scenario.model import Scenario
from netsim.scenario.part_keys import DEFAULT_PARTS
from netsim.scenario.text_files import InputFile
from netsim.study.sweep.point import Labels


def label(value: Any) -> Any:
    """Turn a varied value into one cell of the table. Numbers stay numbers, and everything else becomes text."""
    value = plain(value)
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, InputFile):
        return str(value)
    if callable(value) or is_a_code(value):
        return Reference.to(value).label
    if isinstance(value, Mapping) and "name" in value:
        return _label_of_a_part(value)
    if isinstance(value, Mapping | list | tuple):
        return json.dumps(to_data(value, str), ensure_ascii=False)
    if value is None:
        return "none"
    return str(value)


def _label_of_a_part(table: Mapping[str, Any]) -> Any:
    """The part's name, followed by any options, as in ``gl-pic(reexamine=2)``."""
    options = {key: label(value) for key, value in table.items() if key != "name"}
    name = label(table["name"])
    if not options:
        return name
    return f"{name}({in_words(options)})"


def name_of_scenario(scenario: Any) -> Any:
    """The label of a value of the key "scenario", which is either a scenario or a table of keys."""
    if isinstance(scenario, Mapping):
        return scenario["name"]
    return scenario.name


def in_words(labels: Mapping[str, Any]) -> str:
    """Write labels as messages quote them, as in ``snr_db=4, detector=mmse``."""
    return ", ".join(f"{key}={value}" for key, value in labels.items())


def with_fixed_labels(labels: Labels, keys: list[str], fixed_values: Mapping[str, Any]) -> Labels:
    """Add a label for each of `keys` that the point's own grid did not vary.

    The point had such a key at its value in `fixed_values`, which is the identity of the sweep's scenario. An identity
    leaves out the keys that are at their default.
    """
    completed = dict(labels)
    missing = [key for key in keys if key not in labels]
    if not missing:
        return completed
    defaults = {key: default for key, default, _ in described(Scenario)}
    for key in missing:
        if key in fixed_values:
            completed[key] = label(fixed_values[key])
        else:
            completed[key] = label(parse_value(defaults.get(key, "default")))
    return completed


class GridLabels:
    """Gives each point of one grid its labels.

    Different objects can have the same label, as two functions from one factory do. Their labels then end in #1, #2
    and so on, in the order of the grid.
    """

    def __init__(self, grid: Iterable[Mapping[str, Any]]) -> None:
        """`grid` has the varied values of each point, by key."""
        self._objects: dict[tuple[str, Any], list[Any]] = {}  # by key and label: the different objects that have it
        for values in grid:
            for key, value in values.items():
                if _may_share_a_label(value):
                    objects = self._objects.setdefault(_key_and_label(key, value), [])
                    if _place_among(objects, value) is None:
                        objects.append(value)

    def of_point(self, values: Mapping[str, Any], scenario: Scenario) -> Labels:
        """The labels of the point that has these varied values, and so has this scenario."""
        labels = {}
        for key, value in values.items():
            labels[key] = _label_in_scenario(key, value, scenario)
            if _may_share_a_label(value):
                objects = self._objects[_key_and_label(key, value)]
                if len(objects) > 1:
                    labels[key] += f" #{_place_among(objects, value)}"
        return labels


def _may_share_a_label(value: Any) -> bool:
    return not isinstance(value, str | int | float | list | tuple)


def _key_and_label(key: str, value: Any) -> tuple[str, Any]:
    if key == "scenario":
        return key, name_of_scenario(value)
    return key, label(value)


def _place_among(objects: list[Any], value: Any) -> int | None:
    """The place of this very object in the list, counted from 1. A user's objects cannot be relied on to have `==`."""
    for place, candidate in enumerate(objects, start=1):
        if candidate is value:
            return place
    return None


def _label_in_scenario(key: str, value: Any, scenario: Scenario) -> Any:
    """A name can be spelt in several ways, such as "MMSE" and "mmse". The validated scenario has the right one."""
    if key == "scenario":
        return scenario.name
    is_a_name = isinstance(value, str) and (key in DEFAULT_PARTS or key == "modulation")
    if not is_a_name:
        return label(value)
    validated = scenario.channel.fading if key == "channel.fading" else getattr(scenario, key)
    if validated is None:
        return "none"
    return getattr(validated, "name", validated)
