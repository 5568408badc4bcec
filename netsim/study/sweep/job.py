"""A point as workers get it, and running one replication of it."""

from dataclasses import dataclass

from netsim.errors import PluginError, RunError
from netsim.network.engine import run_network
from netsim.plugins.packing import pack, unpack
from netsim.plugins.plugin import describe
from netsim.scenario.model import Scenario
from netsim.stats.tally import Tally
from netsim.study import fresh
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
        copied = {key for group in self.snapshots for key in group}
        uncopied = {} if copied == self.scenario.plugins().keys() else fresh.as_given(self.scenario)
        for group, given in uncopied.items():
            try:
                fresh.packed(given)  # to learn why it fails
            except Exception as error:
                names = fresh.names_of(self.scenario, group)
                raise PluginError(f"the plug-in {names} cannot be sent to workers ({error}); use workers=1") from error
        return pack(Job(fresh.without_code(self.scenario), self.snapshots))


def run_replication(job: Job, index: int, frames: int) -> Tally:
    number = job.scenario.replication * BLOCK + index
    try:
        scenario = fresh.restored(job.scenario, job.snapshots)
    except Exception as error:
        raise PluginError(f"a worker cannot load a plug-in; install what it imports there: {describe(error)}") from None
    scenario = scenario.model_copy(update={"replication": number, "frames": frames})
    memory = fresh.MemoryWatch(scenario)

    def go_on() -> bool:
        memory.after_a_frame()
        return True

    try:
        counter = run_network(scenario, go_on=go_on).counter
    except PluginError as error:
        raise PluginError(f"replication {number}, {error}") from error.__cause__
    counter.plugins_remember = memory.saw_a_change()
    return counter.tally()


def run_packed(version: str, packed: bytes, index: int, frames: int) -> Tally:
    if version != __version__:
        raise RunError(f"a worker has netsim {__version__} and this process {version}; install the same on both")
    return run_replication(unpack(packed), index, frames)
