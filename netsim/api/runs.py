"""`simulate`."""

import os
from collections.abc import Callable

from netsim.explain.run import Run, with_warnings
from netsim.study.simulate import ScenarioLike, as_scenario, record


def simulate(
    scenario: ScenarioLike = None,
    out: str | os.PathLike[str] | None = None,
    *,
    progress: Callable[[int, int], None] | None = None,
) -> Run:
    """Run a scenario and log it, in memory or streamed to the new folder `out`.

    `progress` is called after every frame with the frames done and the total.

    >>> simulate({"frames": 2, "users": 3, "packet_symbols": 100}).summary["bits"]
    600
    """
    scenario = as_scenario(scenario)
    store, snapshots = record(scenario, out, progress)
    return with_warnings(Run(scenario, store, snapshots=snapshots))
