"""The one engine: it builds the agents and lets the clock run. Runs, sweeps and replays all come through here."""

import contextlib
from collections.abc import Callable, Iterator

import simpy

from netsim.compiled.threads import one_thread
from netsim.errors import NetsimError, PluginError
from netsim.log.tables import FrameSink
from netsim.network.agent import Surroundings
from netsim.network.controller import Controller
from netsim.network.destination import Destination
from netsim.network.ledger import Ledger
from netsim.network.mail import Post
from netsim.network.medium import Medium
from netsim.network.relay import Relay
from netsim.network.source import Source
from netsim.phy.streams import Streams
from netsim.scenario.dependence import frames_stand_alone
from netsim.scenario.model import Scenario


def run_network(
    scenario: Scenario,
    recorder: FrameSink | None = None,
    go_on: Callable[[], bool] = lambda: True,
    *,
    replaying: bool = False,
) -> Ledger:
    """Run the warm-up and the frames. `go_on` is called after each; False stops the run there."""
    first_frame = scenario.warmup_frames if frames_stand_alone(scenario) else 0  # then a warm-up changes nothing
    env = simpy.Environment(first_frame * scenario.frame_chips)
    streams = Streams(scenario.seed, scenario.replication)
    ledger = Ledger(env, scenario, recorder, first_frame, replaying)
    post = Post(env, scenario.users, scenario.relays)
    surroundings = Surroundings(env, scenario, streams, post, Medium(env, scenario, streams, ledger), ledger)
    for user in range(scenario.users):
        Source(user, surroundings)
    for relay in range(scenario.relays):
        Relay(relay, surroundings)
    Destination(surroundings)
    controller = Controller(surroundings, range(first_frame, scenario.warmup_frames + scenario.frames), go_on)
    with _naming_the_frame(ledger), one_thread():
        env.run(until=controller.finished)
    return ledger


@contextlib.contextmanager
def _naming_the_frame(ledger: Ledger) -> Iterator[None]:
    try:
        yield
    except PluginError as error:
        cause: BaseException | None = error
        while isinstance(cause, NetsimError):  # SimPy wraps an error once for every process that it passes
            cause = cause.__cause__
        raise PluginError(f"frame {ledger.frame_number}: {error}") from cause
