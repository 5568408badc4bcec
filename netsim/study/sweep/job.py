"""A point as workers get it, and running one replication of it."""

from dataclasses import dataclass

from netsim.errors import PluginError, RunError
from netsim.log.tally import Tally
from netsim.network.engine import run_network
from netsim.scenario import fresh
from netsim.scenario.model import Scenario
from netsim.scenario.plugin import describe
from netsim.scenario.plugin_state import pack, unpack
from netsim.study.sweep.identity import BLOCK
from netsim.version import __version__


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    snapshots: fresh.Snapshots

    @classmethod
    def of(cls, scenario: Scenario) -> "Job":
        return cls(scenario, fresh.snapshots(scenario))

    def packed(self) -> bytes:
        """Functions from a script or notebook travel by value, so workers never import the caller."""
        for key, plugin in self.scenario.plugins().items():
            try:
                if key not in self.snapshots:
                    unpack(pack(fresh.as_given(plugin)))
            except Exception as error:
                raise PluginError(
                    f"the plug-in {plugin.name} cannot be sent to workers ({error}); use workers=1"
                ) from error
        return pack(Job(fresh.without_code(self.scenario), self.snapshots))


def run_replication(job: Job, index: int, frames: int) -> Tally:
    number = job.scenario.replication * BLOCK + index
    try:
        scenario = fresh.restored(job.scenario, job.snapshots)
    except Exception as error:
        raise PluginError(f"a worker cannot load a plug-in; install what it imports there: {describe(error)}") from None
    scenario = scenario.model_copy(update={"replication": number, "frames": frames})
    states = [fresh.held_state(scenario)]

    def look_after_one_frame() -> bool:  # a state that goes round may be back at its start in the end
        if len(states) == 1:
            states.append(fresh.held_state(scenario))
        return True

    try:
        tally = run_network(scenario, go_on=look_after_one_frame).counter.tally()
    except PluginError as error:
        raise PluginError(f"replication {number}, {error}") from error.__cause__
    tally.remembering = int(not states[0] == states[1] == fresh.held_state(scenario))
    return tally


def run_packed(version: str, packed: bytes, index: int, frames: int) -> Tally:
    if version != __version__:
        raise RunError(f"a worker has netsim {__version__} and this process {version}; install the same on both")
    return run_replication(unpack(packed), index, frames)
