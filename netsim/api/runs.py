"""`simulate`: one run of one scenario, with a full log."""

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
    """Run one scenario, and log all that happens in it.

    The scenario's `seed` and `replication` decide every random draw, so the same scenario gives the same run. Its
    ``[sweep]`` table, if it has one, is not used.

    Parameters
    ----------
    scenario : Scenario, dict, str or path, optional
        A scenario, a dict of its keys, the path of a scenario file, or the name of a bundled scenario. Without it, the
        default scenario runs.
    out : str or path, optional
        A new or empty folder, to which the log is written as the run goes on. `open_run` reads it again, also if the
        run was cut short. Without it, the log is kept in memory.
    progress : callable, optional
        It is called after every frame as ``progress(frames_done, total_frames)``. Both include the warm-up.

    Returns
    -------
    Run
        The run, with its figures as `summary`, and its log as tables such as `packets` and `decodes`.

    Raises
    ------
    InputError
        If the scenario is invalid, if one of its frames would not fit in memory, or if `out` holds files already.
    PluginError
        If a plug-in fails, or returns something unusable.
    RunError
        If the log cannot be written, as on a full disk.

    Warns
    -----
    NetsimWarning
        For each setting that has no effect, and each result that must not be taken at face value.

    See Also
    --------
    sweep : Run a grid of scenarios on many cores, keeping only their counts.
    replay : Look at the signals and decisions of one frame of a run.

    Examples
    --------
    Three users each send a packet of 100 BPSK symbols in each of two frames.

    >>> import netsim
    >>> run = netsim.simulate(netsim.Scenario(users=3, packet_symbols=100, frames=2))
    >>> run.summary["bits"]
    600
    >>> len(run.packets)
    6

    A dict of keys serves too, and `out` stores the run.

    >>> run = netsim.simulate({"users": 3, "packet_symbols": 100, "frames": 2}, out="runs/first")
    >>> netsim.open_run("runs/first").summary["frames"]
    2
    """
    scenario = as_scenario(scenario)
    store, snapshots = record(scenario, out, progress)
    return with_warnings(Run(scenario, store, snapshots=snapshots))
