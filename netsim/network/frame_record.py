"""Everything that is true of one frame, as the ledger gathers it, and the log rows that follow from it.

Receivers are rows: 0 is the destination and 1 + l is relay l. Columns are the frame's active users.
"""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netsim.network.propagation import Taps
from netsim.network.receiver import Detection
from netsim.phy.constellations import count_at_marks, mark_wrong_symbols
from netsim.phy.planes import Floats, Ints, Mask, Planes
from netsim.relaying.score import Stage
from netsim.scenario.model import Scenario


@dataclass
class FrameRecord:
    number: int
    start: int
    users: Ints
    chosen: Mask  # (L, K)
    relay_energy: Floats  # (L, K), as really sent
    errors: Ints  # (1 + L, K)
    first_wrong: Ints  # (1 + L, K); −1 for a packet that is right
    sinr: Floats  # (1 + L, K)
    decided_at: Ints  # (1 + L,)
    capped: Ints  # (1 + L,)
    codes: Floats = field(init=False)
    taps: Taps = field(init=False)
    packets: Ints = field(init=False)
    truth: Planes = field(init=False)
    source_energy: Floats = field(init=False)
    link_energy: Floats = field(init=False)  # (1 + 2L, K): of each true signature, at unit transmit energy
    listeners: list[int] = field(default_factory=list)
    phase_ends: list[int] = field(default_factory=list)
    report_age: int | None = None
    stages: list[Stage] = field(default_factory=list)
    symbols: dict[int, Planes] = field(default_factory=dict)
    detections: dict[int, Detection] = field(default_factory=dict)  # kept for a replay only
    early: tuple[Detection, Mask] | None = None  # the destination's try after phase 1, and whom it failed

    @classmethod
    def begin(cls, number: int, start: int, users: Ints, relays: int) -> "FrameRecord":
        by_relay, by_receiver = (relays, len(users)), (1 + relays, len(users))
        return cls(
            number,
            start,
            users,
            chosen=np.zeros(by_relay, np.bool_),
            relay_energy=np.zeros(by_relay),
            errors=np.zeros(by_receiver, np.int64),
            first_wrong=np.zeros(by_receiver, np.int64),
            sinr=np.zeros(by_receiver),
            decided_at=np.zeros(1 + relays, np.int64),
            capped=np.zeros(1 + relays, np.int64),
        )


@functools.lru_cache(maxsize=64)
def _cells_in_time(relays: int, users: int) -> tuple[Ints, Ints, Ints]:
    """Every cell of a (1 + L, K) array, the relays' first since they decide first: flat index, row and column."""
    cells = np.roll(np.arange((1 + relays) * users), -users)
    return cells, cells // users, cells % users


class RowMaker:
    """Blocks of rows for the recorder: (count, then a scalar or an array for each column of the table)."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._noise_var = scenario, scenario.noise_var
        self._destination = scenario.users + scenario.relays
        self._relay_nodes = scenario.users + np.arange(scenario.relays)
        self._receiver_nodes = np.concatenate([[self._destination], self._relay_nodes])

    def links(self, frame: FrameRecord) -> list[Any]:
        relays, present = self._scenario.relays, frame.taps.present.take(frame.users, axis=1)
        listeners = np.array(frame.listeners)
        row, column = present[listeners].nonzero()
        link = listeners[row]
        crossings = [(link, column, frame.users[column], self._receiver_nodes[link], frame.source_energy[column])]
        if len(frame.phase_ends) == 2:
            relay, column = ((frame.relay_energy > 0) & present[1 + relays :]).nonzero()
            receiver, energy = np.full(len(relay), self._destination), frame.relay_energy[relay, column]
            crossings.append((1 + relays + relay, column, self._relay_nodes[relay], receiver, energy))
        blocks = []
        for phase, (link, column, sender, receiver, energy) in enumerate(crossings, 1):
            snr = energy * frame.link_energy[link, column] / self._noise_var
            whose = frame.users[column], frame.packets[column]
            blocks.append(
                (len(link), frame.phase_ends[phase - 1], frame.number, phase, sender, receiver, *whose, energy, snr)
            )
        return blocks

    def decodes(self, frame: FrameRecord) -> list[Any]:
        users, sent = len(frame.users), frame.relay_energy > 0
        cell, receiver, column = _cells_in_time(len(sent), users)
        if np.count_nonzero(frame.sinr[1:]) < sent.size:  # some relay did not hear somebody
            kept = (frame.sinr.take(cell) > 0) | (receiver == 0)
            cell, receiver, column = cell[kept], receiver[kept], column[kept]
        flags = np.zeros((2, len(cell)), np.bool_)
        at_relays = cell[:-users] - users
        flags[0, :-users], flags[1, :-users] = sent.take(at_relays), frame.chosen.take(at_relays)
        forwarders, blame = np.zeros((len(cell), len(sent)), np.bool_), np.zeros((3, len(cell)), np.int64)
        forwarders[-users:], blame[:, -users:] = sent.T, self._blame(frame, sent)
        when_and_who = frame.decided_at[receiver], frame.number, self._receiver_nodes[receiver]
        whose = frame.users[column], frame.packets[column]
        outcome = frame.sinr.take(cell), frame.errors.take(cell), frame.first_wrong.take(cell), flags[0], flags[1]
        relaying = forwarders, blame[0], blame[1], blame[2]
        return [(len(cell), *when_and_who, *whose, *outcome, *relaying, frame.capped[receiver])]

    def _blame(self, frame: FrameRecord, sent: Mask) -> Ints | int:
        """The destination's errors where a forwarded symbol was wrong; such symbols; those that it survived."""
        wrong = sent & (frame.errors[1:] > 0) & frame.taps.present[1 + len(sent) :, :1]
        culprits = set(wrong.nonzero()[0].tolist())
        if not culprits or self._scenario.forwarding.amplifies:  # an amplifier sends no decisions
            return 0
        marks = np.zeros((len(frame.users), self._scenario.packet_symbols), np.bool_)
        for relay in culprits:
            mark_wrong_symbols(marks, frame.truth, frame.symbols[1 + relay], wrong[relay])
        return count_at_marks(marks, frame.truth, frame.symbols[0])

    def selections(self, frame: FrameRecord) -> list[Any]:
        if not frame.stages:
            return []
        sets, scores, worst = map(np.concatenate, zip(*frame.stages, strict=True))
        stage = np.arange(len(frame.stages)).repeat([len(stage.scores) for stage in frame.stages])
        taken = np.zeros(len(sets), np.bool_)
        taken[(sets == frame.chosen.any(axis=1)).all(axis=1).nonzero()[0][-1]] = True
        return [(len(sets), frame.number, stage, sets, scores, frame.users[worst], taken)]

    def energy(self, frame: FrameRecord, batteries: Floats) -> list[Any]:
        by_relay = frame.relay_energy.sum(axis=1)
        relays = by_relay.nonzero()[0]
        nodes = np.concatenate([frame.users, self._relay_nodes[relays]])
        spent = np.concatenate([frame.source_energy, by_relay[relays]]) * self._scenario.packet_symbols
        left = np.concatenate([np.full(len(frame.users), np.nan), batteries[relays]])
        return [(len(nodes), frame.number, nodes, spent, left)]
