"""The bookkeeping as agents reach it: a diary, a book of packets, a judge and a counter, kept in step."""

from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np
import simpy

from netsim.log.tables import FrameSink
from netsim.network.counter import Counter
from netsim.network.diary import Diary
from netsim.network.floor import floor_errors
from netsim.network.frame import Attempt, FrameRecord, Overheard, those
from netsim.network.hearing import Hearing
from netsim.network.judge import Judge
from netsim.network.packets import Packet, PacketBook
from netsim.network.queue_watch import QueueWatch
from netsim.network.rows import RowMaker
from netsim.nodes import CONTROLLER, source_names
from netsim.phy.planes import Floats, Mask, Planes
from netsim.scenario.dependence import frames_per_batch, has_history
from netsim.scenario.model import Scenario
from netsim.stats.metrics import RESERVED


class Ledger:
    def __init__(
        self, env: simpy.Environment, scenario: Scenario, recorder: FrameSink | None, first_frame: int, replaying: bool
    ) -> None:
        self._recorder, self.replaying, self._warmup_frames = recorder, replaying, scenario.warmup_frames
        self._packet_bits, self._symbols = scenario.packet_bits, scenario.packet_symbols
        self._relays = range(scenario.users, scenario.users + scenario.relays)
        self.format = scenario.packet_format()
        self.diary = Diary(env, scenario.chip_rate_hz, first_frame)
        queues = None
        if has_history(scenario) or scenario.plugins():
            queues = QueueWatch(scenario.users, scenario.frames, lambda: self.diary.now)
        taken_names = {*RESERVED, *dict(scenario)}
        self.counter = Counter(self._packet_bits, scenario.frames, frames_per_batch(scenario), taken_names, queues)
        self.packets = PacketBook(self.diary, self.counter, source_names(scenario.users), first_frame * scenario.users)
        self._under_way: set[Packet] = set()  # sent, and not yet finished
        self.judge = Judge(self.format)
        self.batteries = np.full(scenario.users + scenario.relays + 1, np.nan)  # what is left, where there is a limit
        self._row_maker = RowMaker(scenario)
        self._start_counting()

    def _start_counting(self) -> None:
        self.diary.logs = self._recorder is not None and self.diary.frame >= self._warmup_frames
        self.counter.restart(len(self.packets.waiting), len(self._under_way))
        for row in self.packets.waiting.values():
            self.diary.add("packets", row)

    def begin_frame(self) -> FrameRecord:
        self.judge = self.judge.for_next_frame(self.packets.waiting)
        self.frame = FrameRecord(self.diary.frame, self.diary.now)
        self.diary.event(CONTROLLER, "frame_start")
        return self.frame

    def overheard(self, name: str, hearing: Hearing) -> None:
        flags = np.zeros((2, len(hearing.packets)), np.bool_)
        self.frame.overheard.append(Overheard(hearing, self.diary.now, flags[0], flags[1]))
        self.diary.event(name, "decode")

    def used(self, hearing: Hearing, columns: Any, *, forwarded: Any = False, kept: bool = False) -> None:
        for record in self.frame.overheard:
            if record.hearing is hearing:
                (record.kept if kept else record.forwarded)[columns] |= kept or forwarded
                return

    def attempted(
        self, hearing: Hearing | None, packets: Sequence[Packet], content: Planes, sinr: Floats, passed: Mask
    ) -> None:
        errors, counts = self.judge.errors(packets, content), self.counter.frame
        self.frame.attempts.append(Attempt(hearing, self.diary.now, packets, content, sinr, errors, passed))
        listed = errors.tolist()
        for packet, its_errors in zip(packets, listed, strict=True):
            self.packets.attempted(packet, its_errors)
        counts.attempts += len(listed)
        counts.failed_attempts += sum(bool(wrong or not ok) for wrong, ok in zip(listed, passed.tolist(), strict=True))
        counts.bits += len(listed) * self._packet_bits
        counts.bit_errors += sum(listed)

    def missed(self, packet: Packet) -> None:
        """An attempt of which the destination heard nothing: it fails, and has no bits to count."""
        self.packets.attempted(packet, None)
        self.counter.frame.attempts += 1
        self.counter.frame.failed_attempts += 1

    def _count_newly_sent(self) -> int:
        on_air: set[Packet] = set()
        for carried in self.frame.slots:
            if not on_air.issuperset(carried.slot.packets):
                on_air.update(those(carried.slot.packets, carried.energy.sum(axis=0)))
        newly_sent = on_air - self._under_way
        self._under_way = (self._under_way | on_air) & self.packets.waiting.keys()
        return len(newly_sent)

    def end_frame(self, elapsed: int, held: Mapping[int, Sized]) -> None:
        self.diary.event(CONTROLLER, "frame_end")
        frame, counts = self.frame, self.counter.frame
        helpers = [which for node, (_, which) in frame.chosen.items() if node in self._relays]
        counts.chips, counts.busy_frames, counts.selections = elapsed, int(bool(frame.slots)), len(frame.selections)
        counts.relays_chosen, counts.helpers = len(helpers), int(sum(map(np.count_nonzero, helpers)))
        counts.energy = float(sum(carried.energy.sum() for carried in frame.slots)) * self._symbols
        counts.sent = self._count_newly_sent()
        counts.capped_symbols = sum(each.capped for each in frame.passed_on()) + sum(
            each.capped for each in frame.at_the_destination()
        )
        if counts.bit_errors and not self.format.is_coded:
            counts.floor_errors = floor_errors(frame, self.judge)
        if self.diary.logs:  # first, as it may fail, and then the frame is not counted either
            blocks = self._row_maker.blocks(frame, self.judge, self.batteries, held)
            self.diary.add(
                "frames", self._row_maker.frame_row(frame, self.diary.now, counts, len(self.packets.waiting))
            )
        self.counter.end_frame()
        if self.diary.logs and self._recorder:
            self._recorder.add_frame(self.diary.turn_page() | blocks, self.counter.tally)
        self.diary.frame += 1
        if self.diary.frame == self._warmup_frames:
            self._start_counting()
