"""The one engine: it builds the agents and lets the clock run. Runs, sweeps and replays all come through here."""

import contextlib
import functools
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
from netsim.phy.streams import Purpose, Streams
from netsim.plugins.occasion import Occasion, during
from netsim.scenario.dependence import frames_stand_alone
from netsim.scenario.model import Scenario


class Network:
    def __init__(self, scenario: Scenario, recorder: FrameSink | None = None, *, replaying: bool = False) -> None:
        first_frame = scenario.warmup_frames if frames_stand_alone(scenario) else 0  # then a warm-up changes nothing
        self._env = env = simpy.Environment(first_frame * scenario.frame_chips)
        self._end, streams = scenario.warmup_frames + scenario.frames, Streams(scenario.seed, scenario.replication)
        self.ledger = ledger = Ledger(env, scenario, recorder, first_frame, replaying)
        post = Post(env, scenario.users + scenario.relays + 1)
        surroundings = Surroundings(env, scenario, streams, post, Medium(env, scenario, streams), ledger)
        for user in range(scenario.users):
            Source(user, surroundings)
        for relay in range(scenario.relays):
            Relay(relay, surroundings)
        Destination(surroundings)
        Controller(surroundings)
        diary, generator = ledger.diary, functools.partial(streams.generator, Purpose.PLUGINS)
        self._occasion = Occasion(
            lambda: diary.frame, lambda: diary.time_s, scenario.users, diary.own_row, ledger.counter.measure, generator
        )

    @property
    def frames_left(self) -> int:
        return self._end - self.ledger.diary.frame

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """What `next_frame` has to be called in."""
        try:
            with one_thread(), during(self._occasion):
                yield
        except PluginError as error:
            cause: BaseException | None = error
            while isinstance(cause, NetsimError):  # SimPy wraps an error once for every process that it passes
                cause = cause.__cause__
            raise PluginError(f"frame {self.ledger.diary.frame}: {error}") from cause

    def next_frame(self) -> None:
        diary, step = self.ledger.diary, self._env.step
        frame = diary.frame
        while diary.frame == frame:
            step()


def run_network(
    scenario: Scenario,
    recorder: FrameSink | None = None,
    go_on: Callable[[], bool] = lambda: True,
    *,
    replaying: bool = False,
) -> Ledger:
    """Run the warm-up and the frames. `go_on` is called after each; False stops the run there."""
    network = Network(scenario, recorder, replaying=replaying)
    with network.running():
        while network.frames_left:
            network.next_frame()
            if not go_on():
                break
    return network.ledger
