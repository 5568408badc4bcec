"""What makes two scenarios the same experiment, so that their replications may be added.

A scenario's *identity* is a flat dict of its dotted keys, without those that are at their default. A point's *key* is a
digest of that. Folders store both, so a change to how either is spelt would keep stored sweeps from resuming.
"""

import hashlib
import json
import uuid
from collections.abc import Iterator, Mapping
from typing import Any

from netsim.plugins.contents import Contents
from netsim.plugins.reference import Reference
from netsim.plugins.sharing import Group
from netsim.scenario.files.writing import to_data
from netsim.scenario.model import Scenario
from netsim.scenario.part_keys import DEFAULT_PARTS
from netsim.scenario.text_files import InputFile
from netsim.study import corrections
from netsim.study.fresh import as_given

# Raise this when a correction changes the counts of all scenarios, so that stored replications are run again.
MODEL_VERSION = 1
# This starts the made-up digest of a plug-in that netsim cannot see into.
UNKNOWN = "unknown-"
# With B for this, a sweep with `replication` = r runs the replications r · B, r · B + 1, … No point has more than B.
REPLICATIONS_PER_BLOCK = 10**9

_DIGEST_DIGITS = 16
_NOT_THE_EXPERIMENT = ("name", "frames", "sweep")


def digest(data: Any) -> str:
    """A short hash of anything that JSON can hold. The order of a dict's keys does not matter."""
    return _short_hash(json.dumps(data, sort_keys=True).encode())


def _short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_DIGEST_DIGITS]


# The identity


def identity(scenario: Scenario, state_of: type[Contents] = Contents) -> dict[str, Any]:
    """The dotted keys that are not at their default. Files count by their content, and plug-ins by all that they hold.

    `state_of` makes the digests of plug-ins. An older format passes the class that it had.
    """
    all_keys = dict(flatten(to_data(experiment_settings(scenario), spell_file)))
    built_in_keys = apart_from(all_keys, list(scenario.plugins()))
    return built_in_keys | _plugin_identity(scenario, state_of)


def experiment_settings(scenario: Scenario) -> dict[str, Any]:
    """The nested settings that are not at their default, and that bear on what happens in a replication."""
    settings = scenario.to_dict(defaults=False)
    return {key: value for key, value in settings.items() if key not in _NOT_THE_EXPERIMENT}


def spell_file(item: InputFile | Reference) -> str:
    """Write a data file as the hash of its content, and a reference to a plug-in as its label."""
    if isinstance(item, InputFile):
        return _short_hash(item.content)
    return item.label


def flatten(data: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value in nested dicts with its dotted key.

    A part's name goes under the part's own key, as "detector" and not "detector.name". The name of a default part is
    left out.
    """
    if not isinstance(data, dict):
        if DEFAULT_PARTS.get(key) != data:
            yield key, data
        return
    for inner_key, item in data.items():
        if inner_key == "name":
            yield from flatten(item, key)
        else:
            yield from flatten(item, f"{key}.{inner_key}".lstrip("."))


def _plugin_identity(scenario: Scenario, state_of: type[Contents]) -> dict[str, Any]:
    """The dotted keys of the scenario's plug-ins and of their options."""
    plugins = scenario.plugins()
    keys = {}
    for members in as_given(scenario).values():
        for key, given in members.items():
            keys[key] = f"{plugins[key].name} {_digest_of(state_of(given.function))}"
            for option, value in given.options.items():
                if type(value) in (int, float, str, bool):
                    keys[f"{key}.{option}"] = repr(value)
                else:
                    keys[f"{key}.{option}"] = _digest_of(state_of(value))
    return keys


def _digest_of(state: Contents) -> str:
    """What cannot be seen into gets a random digest, which equals no other, so that nothing stored is reused for it."""
    if state.digest is None:
        return f"{UNKNOWN}{uuid.uuid4().hex[:12]}"
    return state.digest


def apart_from(keys: Mapping[str, Any], left_out: list[str]) -> dict[str, Any]:
    """Return an identity without the keys `left_out`, and without the keys below them, such as a part's options."""
    prefixes = tuple(f"{key.removesuffix('.name')}." for key in left_out)
    return {key: value for key, value in keys.items() if not f"{key}.".startswith(prefixes)}


def knowable(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return an identity without its random digests, so that it can be compared with another."""
    known = dict(keys)
    for key, value in keys.items():
        if isinstance(value, str):
            before_the_digest, _, _ = value.partition(UNKNOWN)
            known[key] = before_the_digest
    return known


def shared_state(scenario: Scenario) -> list[Group]:
    """The groups of plug-ins that share state with each other, or with a module of the user's."""
    groups = []
    for group, members in as_given(scenario).items():
        functions_and_options = [(given.function, given.options) for given in members.values()]
        if len(group) > 1 or Contents(functions_and_options).modules:
            groups.append(group)
    return groups


# Keys


def key_of(keys: Mapping[str, Any]) -> str:
    """The digest of an identity."""
    if keys.get("replication"):
        # Format 1 counted on from `replication` itself and not from its block, so those keys must not match these.
        keys = {**keys, "replication": keys["replication"] * REPLICATIONS_PER_BLOCK, "in blocks": True}
    return digest([MODEL_VERSION, keys])


def _corrected_identity(scenario: Scenario) -> dict[str, Any]:
    """The identity, with the corrections that touch the scenario. Counts from before one are another experiment."""
    keys = identity(scenario)
    touching = corrections.touching(scenario)
    if touching:
        keys["corrected for"] = touching
    return keys


def task_key(scenario: Scenario) -> str:
    """The key under which the scenario's replications are filed."""
    keys = _corrected_identity(scenario)
    groups = shared_state(scenario)
    if groups:  # plug-ins that share a dict are another experiment than the same plug-ins with a dict each
        keys["shared state"] = groups
    return key_of(keys)


def experiment_key(scenario: Scenario) -> str:
    """A key that is the same for scenarios that differ only in `replication`, whose counts may be merged."""
    return key_of(_corrected_identity(scenario.model_copy(update={"replication": 0})))


def plugins_key(scenario: Scenario) -> str:
    """A key that is the same for scenarios that have the same plug-ins, with the same options."""
    return digest(knowable(_plugin_identity(scenario, Contents)))
