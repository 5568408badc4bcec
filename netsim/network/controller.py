"""The controller: it runs the protocol, and turns what that yields into orders for the other agents."""

import inspect
from collections.abc import Generator, Sequence
from typing import Any

import numpy as np
import simpy

from netsim.errors import brief
from netsim.network.agent import Agent, Surroundings
from netsim.network.choosing import Choice, Chooser
from netsim.network.knowledge import Knowledge
from netsim.network.mail import Turn, wait
from netsim.network.messages import Decide, Forward, Keep, Listen, Process, Queue, Release, Send, Slot, Sound
from netsim.network.net import Heard, Net
from netsim.network.packets import Packet
from netsim.network.requests import NextFrame, Rules, SlotPlan, Verdicts
from netsim.network.rings import Rings
from netsim.nodes import CONTROLLER

MOST_SLOTS = 1024  # in a frame
_MOST_STEPS_IN_AN_INSTANT = 10_000
Answer = Generator[simpy.Event, Any, Any]


class Controller(Agent):
    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__(CONTROLLER, surroundings)
        scenario = self.scenario
        self._known = Knowledge(scenario.users, scenario.batteries)
        self._rules = Rules(scenario.protocol.name, self._known, scenario.forwarding.name == "amplify")
        self._chooser = Chooser(scenario, self.streams, self._known, self.ledger)
        self._rings = Rings(scenario, self.ledger.format) if scenario.combining == "redundancy" else None
        self._slot_chips, self._processing_chips = scenario.slot_chips, scenario.chips(scenario.delays.processing_s)
        self._asks_for_reports = scenario.has_reports and not scenario.delays.report_s
        self.in_a_frame, self.frame_start_s = False, 0.0
        self._net = Net(self, self._rules, self._known)
        self.env.process(self._run())

    def _run(self) -> Process:
        if self.scenario.has_reports and not self._asks_for_reports:
            self._known.report = yield self.post.reports.get()
        started = self.now  # the wait for a first report is paid once, and would weigh on short replications
        steps, answer, last_time, idle_steps = (
            self.scenario.protocol.run(self._net, self.scenario.forwarding),
            None,
            -1,
            0,
        )
        while True:
            request = self._next_request(steps, answer)
            last_time, idle_steps = self.now, idle_steps + 1 if self.now == last_time else 0
            if idle_steps > _MOST_STEPS_IN_AN_INSTANT:
                raise self._rules.broken("never lets time pass; yield net.next_frame() or net.slot(…) in its loop")
            if type(request) is SlotPlan:
                answer = yield from self._carry_slot(request)
            elif type(request) is Verdicts:
                answer = yield from self._decide(request)
            else:
                if self.in_a_frame:
                    yield from self._finish_frame()
                    self.ledger.end_frame(self.now - started, self._known.held)
                    started = self.now
                answer = yield from self._begin_frame()

    def _next_request(self, steps: Generator[Any, Any, None], answer: Any) -> NextFrame | SlotPlan | Verdicts:
        try:
            request = steps.send(answer)
        except StopIteration:
            raise self._rules.broken(
                "ended; it should go on for ever, as in: while True: yield net.next_frame()"
            ) from None
        if request is None or request is not self._net._unyielded:
            if inspect.isgenerator(request):
                raise self._rules.broken(
                    f"yielded the generator {request.__name__}; write: yield from {request.__name__}(…)"
                )
            raise self._rules.broken(
                f"yielded {brief(request)}; yield a new net.next_frame(), net.slot(…) or net.decide(…)"
            )
        self._net._unyielded = None
        return request  # type: ignore[no-any-return]

    def _begin_frame(self) -> Answer:
        yield wait(self.env, 0, Turn.FRAME_START)
        scenario, known = self.scenario, self._known
        known.read(self.post.notices.drain())
        known.begin_frame()
        for report in self.post.reports.drain():
            known.report = report
        record = self.ledger.begin_frame()
        self.in_a_frame, self._phase, self.frame_start_s = True, 0, self.diary.time_s
        self.codes = scenario.codes.draw(scenario.users, scenario.spreading_gain, self.streams, record.number)
        self.medium.begin_frame(record, self.codes)
        self._chooser.begin_frame(record, self.codes)
        if scenario.traffic.saturated:
            create = self.ledger.packets.create
            known.read([Queue(user, create(user, on_demand=True), 1) for user, p in enumerate(known.heads) if not p])
        known.first[:] = known.heads
        packets = [packet for packet in known.first if packet]
        known.holder.update({packet: packet.user for packet in packets})
        if self._asks_for_reports and (packets or scenario.protocol.always_sounds):
            self.post.nodes[known.destination].put(Sound())
            known.report = yield self.post.reports.get()
        return packets

    def _finish_frame(self) -> Process:
        self.ledger.packets.announce_all_but()
        if not self._phase:
            yield self.env.timeout(self._slot_chips)
        yield wait(self.env, 0, Turn.FRAME_END)

    def _carry_slot(self, plan: SlotPlan) -> Answer:
        known, mail, record, packets = self._known, self.post.nodes, self.ledger.frame, plan.packets
        self._phase += 1
        if self._phase > MOST_SLOTS:
            raise self._rules.broken(
                f"went past {MOST_SLOTS:,} slots in one frame; yield net.next_frame() now and then"
            )
        versions = self._rings.stretches(plan, known, self.frame_start_s) if self._rings else None
        slot = Slot(
            record.number, self._phase, packets, versions, np.array([packet.user for packet in packets], np.int64)
        )
        self.medium.open_slot(slot)
        granted = [(column, packets[column]) for column, energy in enumerate(plan.own) if energy]
        self.ledger.packets.announce_all_but({packet for _, packet in granted})
        self.diary.events(self.name, "grant", [packet.source for _, packet in granted], [None] * len(granted))
        for column, packet in granted:
            mail[packet.user].put(Send(slot, column, plan.own[column]))
        only_listener = known.names[plan.listeners[0]] if len(plan.listeners) == 1 else None
        for node, energy in plan.copies.items():
            if not record.selections or node not in record.chosen:  # selection has granted the others
                self.diary.event(self.name, "grant", known.names[node])
            record.choose(node, packets, energy > 0)
            mail[node].put(Forward(slot, energy, plan.amplify, only_listener))
        order = Listen(slot)
        for node in plan.listeners:
            mail[node].put(order)
        relays_listen = bool(plan.listeners) and plan.listeners[0] != known.destination
        yield self.env.timeout(self._slot_chips + self._processing_chips * relays_listen)
        for node, hearing in (yield self.post.replies.gather(len(plan.listeners))):
            if hearing is None:
                known.missed.add(node)
            else:
                known.hearings[node] = hearing
                known.released -= {(node, packet) for packet in packets} if known.released else set()
                if self._rings:
                    self._rings.note(node, hearing)
        known.read(self.post.notices.drain())
        return Heard(self._rules, known)

    def _decide(self, request: Verdicts) -> Answer:
        known, packets = self._known, request.packets
        self.ledger.packets.announce_all_but()
        holders = [known.holder[packet] for packet in packets]
        self.post.nodes[known.destination].put(Decide(self.diary.frame, packets, holders, request.guess))
        verdicts = yield self.post.replies.get()
        for packet in packets:
            known.new_acks[packet.user] = verdicts[packet]
            if verdicts[packet] or packet.attempts >= self.scenario.max_attempts:
                known.finish(packet)
                if self._rings:
                    self._rings.forget(packet)
        known.tidy()
        known.read(self.post.notices.drain())
        return {packet: verdicts[packet] for packet in packets}

    def select(self, packets: Sequence[Packet]) -> Choice:
        return self._chooser.choose(packets, before_any_slot=not self._phase)

    def keep(self, node: int, packet: Packet) -> None:
        known = self._known
        if node != packet.user:
            if packet not in known.held[node]:
                self.diary.event(self.name, "keep", known.names[node], packet.number)
            hearing = known.hearings.get(node)
            known.held[node][packet] = {
                what: known.of_one(what, node, packet, hearing) for what in ("heard", "passed", "sinr")
            }
            self.post.nodes[node].put(Keep(packet))

    def hand_over(self, node: int, packet: Packet) -> None:
        known, former = self._known, self._known.holder[packet]
        self.keep(node, packet)
        if former != node:
            self.diary.event(known.names[former], "hand_over", known.names[node], packet.number)
            known.holder[packet] = node
            known.let_go(former, packet)
            known.released.add((former, packet))
            self.post.nodes[former].put(Release(packet))
