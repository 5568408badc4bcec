"""The log's rows that follow from a whole frame.

They go to the recorder as blocks: (count, then a scalar or an array for each column of the table).
"""

from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np

from netsim.log.tables import FrameRows
from netsim.network.frame import Attempt, Carried, FrameRecord, Overheard, rearranged
from netsim.network.hearing import Hearing
from netsim.network.judge import Judge
from netsim.network.packets import Packet
from netsim.network.propagation import SOURCES
from netsim.nodes import radio_names
from netsim.phy.planes import Floats, Ints, Mask, Planes
from netsim.scenario.model import Scenario
from netsim.stats.tally import Counts


def _only(block: tuple[Any, ...], which: Mask) -> tuple[Any, ...]:
    if all(which.tolist()):
        return block
    columns = [column[which] if isinstance(column, np.ndarray) else column for column in block[1:]]
    return (np.count_nonzero(which), *columns)


class RowMaker:
    def __init__(self, scenario: Scenario) -> None:
        self._noise_var, self._symbols = scenario.noise_var, scenario.packet_symbols
        self._detection_is_all = (scenario.coding.name, scenario.check, scenario.combining) == ("none", "ideal", "none")
        self._names = radio_names(scenario.users, scenario.relays)
        self._destination = scenario.users + scenario.relays
        self._relays = np.arange(scenario.users, self._destination)
        self._headers: tuple[Sequence[Packet], Ints, Ints] = ((), self._relays, self._relays)

    def _whose(self, packets: Sequence[Packet]) -> tuple[Ints, Ints]:
        """Users and packet numbers."""
        if self._headers[0] != packets:
            self._headers = packets, np.array([p.user for p in packets]), np.array([p.number for p in packets])
        return self._headers[1:]

    def blocks(self, frame: FrameRecord, judge: Judge, batteries: Floats, held: Mapping[int, Sized]) -> FrameRows:
        self._judge = judge
        relayed = self._relayed(frame)
        decisions = [(each.time, self._at_a_relay(frame, each)) for each in frame.overheard]
        decisions += [(each.time, self._at_the_destination(frame, each, relayed)) for each in frame.attempts]
        return {
            "links": [self._links(frame, carried) for carried in frame.slots],
            "decodes": [block for _, block in sorted(decisions, key=lambda decision: decision[0])],
            "selections": self._selections(frame),
            "energy": self._energy(frame, batteries),
            "buffers": self._buffers(frame, held, relayed),
        }

    def frame_row(self, frame: FrameRecord, now: int, counts: Counts, queued: int) -> tuple[Any, ...]:
        users = {user for each in frame.slots for user in each.slot.users[each.energy.any(axis=0)].tolist()}
        chosen = "+".join(self._names[node] for node in sorted(frame.chosen) if self._names[node][0] == "r")
        latency = counts.latency_chips / counts.delivered if counts.delivered else None
        outcome = counts.bits, counts.bit_errors, counts.delivered, counts.dropped, queued, latency
        return frame.number, frame.start, now, len(users), chosen, frame.report_age, *outcome

    def _links(self, frame: FrameRecord, carried: Carried) -> tuple[Any, ...]:
        users, numbers = self._whose(carried.slot.packets)
        present = frame.taps.present[carried.rows[:, :, None], users]
        crossed = listener, emission, column = (present & (carried.energy > 0)).nonzero()
        senders, user = np.array([each.node for each in carried.emissions])[emission], users[column]
        ends = np.where(senders == SOURCES, user, senders), np.array(carried.listeners, np.int64)[listener]
        energy = carried.energy[emission, column]
        snr = energy * carried.strength[crossed] / self._noise_var
        return len(user), carried.end, frame.number, carried.slot.phase, *ends, user, numbers[column], energy, snr

    def _relayed(self, frame: FrameRecord) -> list[tuple[Carried, int, Mask, Ints | None]]:
        """For each emission of copies: its slot and index, the packets sent, and their errors unless amplified."""
        found = []
        for carried in frame.slots:
            for index, emission in enumerate(carried.emissions):
                if emission.node != SOURCES:
                    sent, content = emission.energy > 0, emission.content
                    errors = None if content is None else self._judge.errors(carried.slot.packets, content) * sent
                    found.append((carried, index, sent, errors))
        return found

    def _course(
        self, hearing: Hearing | None, packets: Sequence[Packet], content: Planes, errors: Ints
    ) -> tuple[Any, ...]:
        """The first wrong symbol, the first round's wrong bits, and the rounds."""
        if self._detection_is_all:
            return self._judge.compare(packets, content)[1], errors, 1
        if hearing is None or not (rounds := hearing.outcome.rounds):
            return -1, 0, 0
        raw, first = self._judge.raw_errors(hearing.packets, hearing.parts, rounds[0].detections)
        return tuple(
            rearranged(each, hearing.packets, packets)
            for each in (first, raw, np.sum([done.tried for done in rounds], axis=0))
        )

    def _at_a_relay(self, frame: FrameRecord, record: Overheard) -> tuple[Any, ...]:
        hearing, node = record.hearing, record.hearing.ear.node
        packets, content = hearing.packets, hearing.content
        errors = self._judge.errors(packets, content)
        first_wrong, *course = self._course(hearing, packets, content, errors)
        decision = *self._whose(packets), hearing.sinr, errors, first_wrong
        chosen = rearranged(frame.chosen[node][1], frame.chosen[node][0], packets) if node in frame.chosen else False
        relaying = record.forwarded, chosen, "", 0, 0, 0
        more = hearing.capped, hearing.phase, record.kept, hearing.passed, *course
        return _only((len(packets), record.time, frame.number, node, *decision, *relaying, *more), hearing.heard)

    def _at_the_destination(self, frame: FrameRecord, attempt: Attempt, relayed: list[Any]) -> tuple[Any, ...]:
        packets, hearing = attempt.packets, attempt.hearing
        senders: dict[int, Mask] = {}
        wrong = []
        for carried, index, sent, errors in relayed:
            if carried.end <= attempt.time:
                emission, carried_packets = carried.emissions[index], carried.slot.packets
                sent = rearranged(sent, carried_packets, packets)
                senders[emission.node] = senders[emission.node] | sent if emission.node in senders else sent
                reaches = (
                    carried.listeners[:1] == [self._destination] and frame.taps.present[carried.rows[0, index]].any()
                )
                if reaches and errors is not None and np.count_nonzero(errors):
                    copies = rearranged(emission.content, carried_packets, packets)
                    wrong.append((copies, rearranged(errors, carried_packets, packets) > 0))
        blame = self._judge.blame(packets, attempt.content, wrong) if wrong else (0, 0, 0)
        first_wrong, *course = self._course(hearing, packets, attempt.content, attempt.errors)
        decision = *self._whose(packets), attempt.sinr, attempt.errors, first_wrong
        relaying = False, False, self._forwarders(senders), *blame
        capped = sum(each.capped for each in hearing.chain()) if hearing else 0
        more = capped, hearing.phase if hearing else 0, False, attempt.passed, *course
        return len(packets), attempt.time, frame.number, self._destination, *decision, *relaying, *more

    def _forwarders(self, senders: Mapping[int, Mask]) -> Any:
        nodes = sorted(senders)
        by_packet = list(zip(*(senders[node].tolist() for node in nodes), strict=True))
        names = {
            each: "+".join(self._names[n] for n, sent in zip(nodes, each, strict=True) if sent)
            for each in set(by_packet)
        }
        return np.array([names[each] for each in by_packet], object) if len(names) > 1 else "".join(names.values())

    def _selections(self, frame: FrameRecord) -> list[Any]:
        blocks, stages_before = [], 0
        for packets, stages, chosen in frame.selections:
            sets, scores, worst = map(np.concatenate, zip(*stages, strict=True))
            stage = np.arange(stages_before, stages_before + len(stages)).repeat([len(each.scores) for each in stages])
            taken = np.zeros(len(sets), np.bool_)
            taken[(sets == chosen.any(axis=1)).all(axis=1).nonzero()[0][-1]] = True
            blocks.append((len(sets), frame.number, stage, sets, scores, self._whose(packets)[0][worst], taken))
            stages_before += len(stages)
        return blocks

    def _energy(self, frame: FrameRecord, batteries: Floats) -> list[Any]:
        spent = np.zeros(len(self._names))
        for carried in frame.slots:
            for node, energy, *_ in carried.emissions:
                if node == SOURCES:
                    spent += np.bincount(carried.slot.users, energy, len(spent))
                else:
                    spent[node] += energy.sum()
        nodes = spent.nonzero()[0]
        return [(len(nodes), frame.number, nodes, spent[nodes] * self._symbols, batteries[nodes])]

    def _buffers(self, frame: FrameRecord, held: Mapping[int, Sized], relayed: list[Any]) -> list[Any]:
        relays = self._relays.tolist()
        counts = {relay: [len(held[relay]), 0, 0] for relay in relays}
        for carried, index, sent, errors in relayed:
            if row := counts.get(carried.emissions[index].node):
                row[1] += sum(sent.tolist())
                row[2] += 0 if errors is None else sum(errors.tolist())
        return [(len(relays), frame.number, self._relays, *np.array([*counts.values()]).T)] if relays else []
