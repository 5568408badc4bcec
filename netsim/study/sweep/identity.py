"""What makes two scenarios the same experiment, so that their replications may be added."""

import hashlib
import json
import uuid
from collections.abc import Iterator, Mapping
from typing import Any

from netsim.plugins.plugin import Reference
from netsim.plugins.sharing import Group
from netsim.plugins.state import State
from netsim.scenario.changes import DEFAULT_PARTS
from netsim.scenario.files.writing import to_data
from netsim.scenario.model import Scenario
from netsim.scenario.text_files import InputFile
from netsim.study import corrections
from netsim.study.fresh import as_given

MODEL_VERSION = 1  # raise it when a correction changes all counts, so that old replications are run again
UNKNOWN = "unknown-"  # starts the digest of what cannot be seen into, which equals no other
# A sweep with `replication` = r runs the replications r · BLOCK, r · BLOCK + 1, … No point can have more than BLOCK.
BLOCK = 10**9
_NOT_THE_EXPERIMENT = ("name", "frames", "sweep")


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def _digest_of(state: State) -> str:
    return state.digest or f"{UNKNOWN}{uuid.uuid4().hex[:12]}"


def spell_file(item: InputFile | Reference) -> str:
    return hashlib.sha256(item.content).hexdigest()[:16] if isinstance(item, InputFile) else item.label


def flatten(data: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(data, dict):
        if DEFAULT_PARTS.get(key) != data:
            yield key, data
        return
    for inner, item in data.items():
        yield from flatten(item, key if inner == "name" else f"{key}.{inner}".lstrip("."))


def experiment(scenario: Scenario) -> dict[str, Any]:
    return {key: value for key, value in scenario.to_dict(defaults=False).items() if key not in _NOT_THE_EXPERIMENT}


def _plugin_keys(scenario: Scenario, state_of: type[State]) -> Iterator[tuple[str, Any]]:
    plugins = scenario.plugins()
    for group in as_given(scenario).values():
        for key, (function, options) in group.items():
            yield key, f"{plugins[key].name} {_digest_of(state_of(function))}"
            for name, value in options.items():
                is_plain = type(value) in (int, float, str, bool)
                yield f"{key}.{name}", repr(value) if is_plain else _digest_of(state_of(value))


def identity(scenario: Scenario, state_of: type[State] = State) -> dict[str, Any]:
    """The dotted keys that are not at their default; files by their content and plug-ins by all that they hold."""
    keys = apart_from(dict(flatten(to_data(experiment(scenario), spell_file))), list(scenario.plugins()))
    return keys | dict(_plugin_keys(scenario, state_of))


def plugins_key(scenario: Scenario) -> str:
    """The same for scenarios that have the same plug-ins, with the same options."""
    return digest(knowable(dict(_plugin_keys(scenario, State))))


def shared_state(scenario: Scenario) -> list[Group]:
    """The groups of plug-ins that hold state with each other, or with a module of the user's."""
    return [
        group
        for group, given in as_given(scenario).items()
        if len(group) > 1 or State([tuple(each) for each in given.values()]).modules
    ]


def key_of(keys: Mapping[str, Any]) -> str:
    if keys.get("replication"):
        keys = {**keys, "replication": keys["replication"] * BLOCK, "in blocks": True}
    return digest([MODEL_VERSION, keys])


def _corrected_identity(scenario: Scenario) -> dict[str, Any]:
    """What was counted before a correction that touches the scenario is another experiment."""
    keys = identity(scenario)
    if touching := corrections.touching(scenario):
        keys["corrected for"] = touching
    return keys


def task_key(scenario: Scenario) -> str:
    """Plug-ins that share a dict are another experiment than the same plug-ins with a dict each."""
    keys = _corrected_identity(scenario)
    if shared := shared_state(scenario):
        keys["shared state"] = shared
    return key_of(keys)


def apart_from(keys: Mapping[str, Any], varied: list[str]) -> dict[str, Any]:
    prefixes = tuple(f"{key.removesuffix('.name')}." for key in varied)
    return {key: value for key, value in keys.items() if not f"{key}.".startswith(prefixes)}


def knowable(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Without the digests that stand for what cannot be known."""
    return {key: value.partition(UNKNOWN)[0] if isinstance(value, str) else value for key, value in keys.items()}


def experiment_key(scenario: Scenario) -> str:
    """The same for sweeps that differ in `replication` only."""
    return key_of(_corrected_identity(scenario.model_copy(update={"replication": 0})))
