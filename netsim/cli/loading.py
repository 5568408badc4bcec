"""Scenarios and grids, from what was typed on the command line."""

from collections.abc import Mapping
from typing import Any

import netsim
from netsim.errors import InputError, warn
from netsim.scenario.changes import dotted_spelling, parse_settings
from netsim.scenario.grid import Sweep, parse_grid
from netsim.scenario.loading import bundled
from netsim.scenario.model import Scenario


def parse_keys(settings: list[str] | None) -> dict[str, Any]:
    """The values by key, from the ``KEY=VALUE`` texts of an option such as ``--set``, which may be absent."""
    return parse_settings(settings or [])


def load_scenario(name: str | None, changes: Mapping[str, Any]) -> Scenario:
    """Load a TOML file or a bundled scenario, or the default one if there is no name, and change some of its keys."""
    source = bundled()["default"] if name is None else name
    return netsim.load(source, **changes)


def load_scenario_and_grid(
    name: str | None, settings: list[str] | None, vary: list[str] | None
) -> tuple[Scenario, dict[str, Any] | None]:
    """The scenario with ``--set`` applied, and the grid that ``--vary`` gives. Without ``--vary`` the grid is None."""
    grid = parse_grid(vary or [])
    if "scenario" in grid:
        grid["scenario"] = [_load_varied_scenario(value, settings) for value in grid["scenario"]]

    try:
        scenario = load_scenario(name, parse_keys(settings))
    except InputError:
        if not grid or "scenario" in grid:
            raise
        # Some keys are valid only together with a varied one, as Gold codes are with their lengths.
        first_point = next(Sweep(vary=grid).points())
        scenario = load_scenario(name, {**parse_keys(settings), **first_point})

    if not grid:
        return scenario, None
    return scenario, grid


def _load_varied_scenario(value: Any, settings: list[str] | None) -> Scenario | dict[str, Any]:
    """One value of ``--vary scenario=…``. A name is loaded with ``--set`` applied, and a table of keys stays one."""
    if isinstance(value, dict):
        return value
    return load_scenario(str(value), parse_keys(settings))


def warn_of_varied_settings(sweep: Sweep | None, settings: list[str] | None) -> None:
    """Warn of each ``--set`` that the sweep's grid overrides."""
    assert sweep is not None
    set_keys = set()
    for setting in settings or []:
        key, _, _ = setting.partition("=")
        set_keys.add(dotted_spelling(key))
    for key in set_keys & set(sweep.varied):
        warn(f"--set {key} has no effect, as the sweep varies that key; give the grid with --vary")
