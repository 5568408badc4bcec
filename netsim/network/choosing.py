"""The scenario's selector and power rule, applied to what the controller knows."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.errors import PluginError
from netsim.network.frame import FrameRecord, Selection
from netsim.network.knowledge import Knowledge
from netsim.network.ledger import Ledger
from netsim.network.packets import Packet
from netsim.network.propagation import SOURCES
from netsim.nodes import CONTROLLER
from netsim.phy.planes import Floats, Mask
from netsim.phy.streams import Purpose, Streams
from netsim.relaying.score import Situation
from netsim.scenario.model import Scenario


class Choice(NamedTuple):
    """Energies a symbol, in the form that `net.slot` takes with `packets`."""

    source_energy: Floats  # (K,)
    relay_energy: Floats  # (L, K); 0 where the relay is not chosen
    relays: list[int]  # those chosen for any packet
    provisional: bool  # the selector waits to know who decoded what: select again after the first slot


class Chooser:
    def __init__(self, scenario: Scenario, streams: Streams, knowledge: Knowledge, ledger: Ledger) -> None:
        self._selector, self._power, self._noise_var = scenario.selector, scenario.power, scenario.noise_var
        self._amplifies = scenario.forwarding.name == "amplify"
        self._streams, self._knowledge, self._diary = streams, knowledge, ledger.diary
        self._relays, destination = range(scenario.users, knowledge.destination), knowledge.destination
        self._to_d = [(SOURCES, destination), *((relay, destination) for relay in self._relays)]
        self._to_relays = [(SOURCES, relay) for relay in self._relays]
        self._shares: Floats | None = None

    def begin_frame(self, frame: FrameRecord, codes: Floats) -> None:
        self._frame, self._codes = frame, codes
        self._up = np.array(self._knowledge.up[self._relays.start : self._relays.stop], np.bool_)

    def choose(self, packets: Sequence[Packet], before_any_slot: bool) -> Choice:
        if not packets or not self._relays:
            return Choice(np.ones(len(packets)), np.zeros((len(self._relays), len(packets))), [], False)
        situation, waits = self._situation(packets), self._selector.waits_for_phase_1
        if waits and not before_any_slot:
            known = self._knowledge
            has, situation.decoded = (
                np.array([known.of(what, relay, packets, known.hearings.get(relay)) for relay in self._relays])
                for what in ("heard", "passed")
            )
            situation.usable = situation.usable & has
        chosen = situation.usable if waits and before_any_slot else self._select(situation, packets)
        shares = situation.shares.take(chosen.sum(axis=0), axis=1)
        return Choice(shares[0], chosen * shares[1], _rows_in_use(chosen), waits and before_any_slot)

    def _situation(self, packets: Sequence[Packet]) -> Situation:
        known, relays, users = self._knowledge, len(self._relays), np.array([packet.user for packet in packets])
        assert known.report is not None
        at_d, reach_d = known.report.channel.of(self._to_d, self._codes, users)
        at_relays, reach_relays = known.report.channel.of(self._to_relays, self._codes, users)
        usable = reach_relays & reach_d[1:] & self._up[:, None]
        if self._shares is None or self._power.varies:
            self._shares = self._power.table(relays)
        return Situation(
            direct=at_d[0],
            to_relays=at_relays,
            from_relays=at_d[1:],
            usable=usable,
            reachable=reach_d[0] | usable.any(axis=0),
            shares=self._shares,
            noise_var=self._noise_var,
            generator=functools.partial(
                self._streams.generator, Purpose.SELECTION, len(self._frame.selections), self._frame.number
            ),
            facts={
                "users": users.copy,
                "battery": lambda: np.array(known.battery[self._relays.start : self._relays.stop]),
                "queued": lambda: np.array(known.lengths)[users],
                "acks": known.acks.copy,
            },
        )

    def _select(self, situation: Situation, packets: Sequence[Packet]) -> Mask:
        usable, frame, report = situation.usable, self._frame, self._knowledge.report
        if usable.any():
            chosen = self._selector.select(situation)
        else:
            chosen = usable
            situation.reachable = situation.reachable | ~situation.reachable.any()
            situation.weigh(situation.candidates[None])
        rows = _rows_in_use(chosen)
        if self._amplifies and (chosen[rows] != usable[rows]).any():
            raise PluginError(
                f"the plug-in {self._selector.name} chose per user, but an amplifying relay resends all users"
            )
        frame.selections.append(Selection(packets, situation.stages, chosen))
        frame.report_age = self._diary.now - report.time if report else None
        self._diary.event(CONTROLLER, "select")
        for row in rows:
            frame.choose(self._relays[row], packets, chosen[row])
            self._diary.event(CONTROLLER, "grant", self._knowledge.names[self._relays[row]])
        return chosen


def _rows_in_use(array: Mask) -> list[int]:
    return sorted(set(array.nonzero()[0].tolist()))
