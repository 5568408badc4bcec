"""The controller: it starts each frame, picks relays from the last report that reached it, and grants the air."""

import functools
from collections.abc import Callable

import numpy as np

from netsim.errors import PluginError
from netsim.network.agent import Agent, Surroundings
from netsim.network.mail import Turn, wait
from netsim.network.messages import (
    Combine,
    Forward,
    Grant,
    Holding,
    Listen,
    Process,
    Report,
    Request,
    Sound,
)
from netsim.nodes import CONTROLLER, relay_names, source_names
from netsim.phy.planes import Floats, Ints, Mask
from netsim.phy.signatures import convolve_codes
from netsim.phy.streams import Purpose
from netsim.relaying.score import Situation


def _rows_in_use(array: Mask | Floats) -> list[int]:
    return sorted(set(array.nonzero()[0].tolist()))


class Controller(Agent):
    def __init__(self, surroundings: Surroundings, frames: range, go_on: Callable[[], bool]) -> None:
        """`go_on` is asked after every frame."""
        super().__init__(CONTROLLER, surroundings)
        scenario = self.scenario
        self._shares = scenario.power.table(scenario.relays)
        self._sources, self._relays = source_names(scenario.users), relay_names(scenario.relays)
        self._until_phase_2 = scenario.phase_chips + scenario.chips(scenario.delays.processing_s)
        self._up = np.ones(scenario.relays, np.bool_)
        self.finished = self.env.process(self._run(frames, go_on))

    def _run(self, frames: range, go_on: Callable[[], bool]) -> Process:
        scenario = self.scenario
        if scenario.relays and scenario.delays.report_s:
            self._report: Report = yield self.post.reports.get()
        started = self.now  # the wait for a first report is paid once, and would weigh on short replications
        for frame in frames:
            yield wait(self.env, 0, Turn.FRAME_START)
            users = self._read_mail()
            self.ledger.begin_frame(users)
            codes = scenario.codes.draw(scenario.users, scenario.spreading_gain, self.streams, frame)
            self.medium.begin_frame(frame, codes)
            if not len(users):
                skipped = scenario.phase_chips if scenario.relays and scenario.forwarding.only_if_needed else 0
                yield self.env.timeout(scenario.frame_chips - skipped)
            else:
                if scenario.relays:
                    yield from self._cooperate(frame, users, codes)
                else:
                    self._grant(frame, users, np.ones(len(users)))
                yield self.post.replies.get()  # the acknowledgement
            yield wait(self.env, 0, Turn.FRAME_END)
            self.ledger.end_frame(self.now - started)
            started = self.now
            if not go_on():
                return

    def _read_mail(self) -> Ints:
        """The users that have asked for the air."""
        users = []
        for notice in self.post.notices.drain():
            if isinstance(notice, Request):
                users.append(notice.user)
            else:
                self._up[notice.relay] = notice.up
        for report in self.post.reports.drain():
            self._report = report
        return np.array(sorted(users), np.int64)

    def _grant(self, frame: int, users: Ints, energies: Floats) -> None:
        for user, energy in zip(users.tolist(), energies.tolist(), strict=True):
            self.ledger.event(self.name, "grant", self._sources[user])
            self.post.sources[user].put(Grant(frame, energy))
        self.post.destination.put(Listen())

    def _cooperate(self, frame: int, users: Ints, codes: Floats) -> Process:
        if not self.scenario.delays.report_s:
            self.post.destination.put(Sound())
            self._report = yield self.post.reports.get()
        situation, late = self._situation(frame, users, codes), self.scenario.selector.waits_for_phase_1
        assignment = situation.usable if late else self._select(situation)
        self._grant(frame, users, self._shares[0].take(assignment.sum(axis=0)))
        # A relay that cannot be asked to send changes no count, so it need only detect for the log's sake.
        listeners = _rows_in_use(self._up if self.ledger.logs else assignment)
        for relay in listeners:
            self.post.relays[relay].put(Listen())

        yield self.env.timeout(self._until_phase_2)
        held, right, missing = np.zeros(assignment.shape, np.bool_), np.zeros(assignment.shape, np.bool_), None
        for _ in range(len(listeners) + 1):
            reply = yield self.post.replies.get()
            if not isinstance(reply, Holding):
                missing = reply.users
            elif late and reply.held is not None:
                held[reply.relay], right[reply.relay] = reply.held, reply.right
        if late:
            situation.usable, situation.decoded = situation.usable & held, right
            assignment = self._select(situation)

        energies = assignment * self._shares[1].take(assignment.sum(axis=0))
        if missing is not None:
            energies *= missing
        for relay in _rows_in_use(energies):
            self.post.relays[relay].put(Forward(energies[relay]))
        self.post.destination.put(Combine(missing is None or bool(missing.any())))

    def _situation(self, frame: int, users: Ints, codes: Floats) -> Situation:
        relays, report = self.scenario.relays, self._report
        signatures = convolve_codes(codes.take(users, axis=1), report.taps.take(users, axis=2))
        present = report.present.take(users, axis=1)
        usable = present[1 : 1 + relays] & present[1 + relays :] & self._up[:, None]
        return Situation(
            direct=signatures[0],
            to_relays=signatures[1 : 1 + relays],
            from_relays=signatures[1 + relays :],
            usable=usable,
            reachable=present[0] | usable.any(axis=0),
            shares=self._shares,
            noise_var=self.scenario.noise_var,
            generator=functools.partial(self.streams.generator, Purpose.SELECTION, 0, frame),
        )

    def _select(self, situation: Situation) -> Mask:
        selector, usable = self.scenario.selector, situation.usable
        if usable.any():
            assignment = selector.select(situation)
        else:
            assignment = usable
            situation.reachable = situation.reachable | ~situation.reachable.any()
            situation.weigh(situation.candidates[None])
        chosen = _rows_in_use(assignment)
        if self.scenario.forwarding.amplifies and (assignment[chosen] != usable[chosen]).any():
            raise PluginError(f"the plug-in {selector.name} chose per user, but an amplifying relay resends all users")
        self.ledger.selected(situation.stages, assignment, self.now - self._report.time)
        for relay in chosen:
            self.ledger.event(self.name, "grant", self._relays[relay])
        return assignment
