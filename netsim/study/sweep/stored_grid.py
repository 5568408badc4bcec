"""Rebuilding the scenario of each stored point from the folder's scenario file and the point's labels."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netsim.errors import InputError
from netsim.log.files import SCENARIO_FILE
from netsim.scenario.grid import Sweep
from netsim.scenario.loading import load
from netsim.scenario.model import Scenario
from netsim.study.sweep.plan import grid_points


class StoredGrid:
    def __init__(self, folder: Path) -> None:
        self.settings = Sweep()
        self._grid: list[tuple[dict[str, Any], Scenario]] = []
        with contextlib.suppress(InputError):  # the counts open without it
            base = load(folder / SCENARIO_FILE)
            self.settings = base.sweep or Sweep()
            self._grid = list(grid_points(base, self.settings))
        self.labels = [labels for labels, _ in self._grid]
        self._by_labels = {repr(labels): scenario for labels, scenario in self._grid}

    def scenario(self, labels: Mapping[str, Any]) -> Scenario | None:
        """A point of a search or of an earlier grid is not in the file, and is made from the one most like it."""
        if repr(labels) in self._by_labels:
            return self._by_labels[repr(labels)]
        if not self._grid:
            return None

        def differences(others: Mapping[str, Any]) -> dict[str, Any]:
            return {key: value for key, value in labels.items() if value not in (others.get(key), "default")}

        nearest_labels, nearest = min(self._grid, key=lambda entry: len(differences(entry[0])))
        try:
            return nearest.replace(differences(nearest_labels))
        except InputError:
            return None
