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
from netsim.study.sweep.plan import GridPoint, grid_points


class StoredGrid:
    """The grid in a folder's scenario file. It is empty if that file cannot be loaded, since counts open without it."""

    def __init__(self, folder: Path) -> None:
        self.settings = Sweep()
        self._points: list[GridPoint] = []
        with contextlib.suppress(InputError):
            base = load(folder / SCENARIO_FILE)
            self.settings = base.sweep or Sweep()
            self._points = list(grid_points(base, self.settings))
        self.labels = [point.labels for point in self._points]
        self._scenario_by_labels = {repr(point.labels): point.scenario for point in self._points}

    def scenario(self, labels: Mapping[str, Any]) -> Scenario | None:
        """The scenario of the point with these labels, or None if it cannot be rebuilt.

        A point of a search or of an earlier grid is not in the file. It is made from the one that is most like it.
        """
        if repr(labels) in self._scenario_by_labels:
            return self._scenario_by_labels[repr(labels)]
        if not self._points:
            return None
        nearest = min(self._points, key=lambda point: len(_changes(point.labels, labels)))
        try:
            return nearest.scenario.replace(_changes(nearest.labels, labels))
        except InputError:
            return None


def _changes(start: Mapping[str, Any], goal: Mapping[str, Any]) -> dict[str, Any]:
    """The keys to set, to get from one point's labels to another's. The label "default" is not a value to set."""
    return {key: value for key, value in goal.items() if value not in (start.get(key), "default")}
