"""The bookkeeper: the only one who compares decisions with the true bits. It counts, and writes the log."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import simpy

from netsim.detectors.floor import one_at_a_time
from netsim.log.tables import FrameSink, PacketRow, no_rows
from netsim.log.tally import Clusters, Tally
from netsim.network.frame_record import FrameRecord, RowMaker
from netsim.network.messages import Relayed
from netsim.network.propagation import Taps
from netsim.network.receiver import Detection
from netsim.nodes import CONTROLLER, DESTINATION, relay_names, relay_set_name
from netsim.phy.constellations import count_bit_errors, note_first_errors
from netsim.phy.planes import Complex, Floats, Ints, Mask, Planes
from netsim.phy.signatures import energies
from netsim.relaying.score import Stage
from netsim.scenario.dependence import frames_per_batch
from netsim.scenario.model import Scenario


@dataclass(slots=True)
class Packet:
    number: int
    user: int
    created: int
    attempts: int = 0


def _with_open_batch(counts: dict[str, int], clusters: dict[str, int], batch: tuple[int, int, int]) -> Tally:
    tally = Tally(**counts | {"clusters": Clusters(**clusters)})  # type: ignore[arg-type]
    tally.clusters.include(*batch)
    return tally


class Ledger:
    def __init__(
        self, env: simpy.Environment, scenario: Scenario, recorder: FrameSink | None, first_frame: int, replaying: bool
    ) -> None:
        self._env, self._scenario, self._recorder, self._replaying = env, scenario, recorder, replaying
        self._row_maker, self._receivers = RowMaker(scenario), [DESTINATION, *relay_names(scenario.relays)]
        self._axes, self._packet_bits = scenario.constellation.axes, scenario.packet_bits
        self._batch_frames = frames_per_batch(scenario)
        self.frame_number, self._next_packet = first_frame, first_frame * scenario.users
        self._batteries = np.full(scenario.relays, np.nan)
        self._waiting: dict[int, PacketRow] = {}
        self._user_errors: dict[int, int] = {}
        self._start_counting()

    def _start_counting(self) -> None:
        """Called again when the warm-up ends, which forgets all but the packets still waiting."""
        self.logs = self._recorder is not None and self.frame_number >= self._scenario.warmup_frames
        self._tally, self._batch = Tally(created=len(self._waiting)), (0, 0, 0)
        self._before = (0, 0, 0)
        self._rows = no_rows()
        self._rows["packets"] += self._waiting.values()

    def tally(self) -> Tally:
        return self._snapshot()()

    def _snapshot(self) -> "functools.partial[Tally]":
        return functools.partial(_with_open_batch, {**vars(self._tally)}, {**vars(self._tally.clusters)}, self._batch)

    def event(self, node: str, event: str, peer: str | None = None, packet: int | None = None) -> None:
        if self.logs:
            self._rows["events"].append((self._env.now, self.frame_number, node, event, peer, packet))

    # A packet's life

    def create(self, node: str, user: int) -> Packet:
        packet = Packet(self._next_packet, user, int(self._env.now))
        self._next_packet += 1
        self._tally.created += 1
        self.event(node, "create", None, packet.number)
        self._waiting[packet.number] = self._note(packet, None, "pending")
        return packet

    def retry(self, node: str, packet: Packet) -> None:
        self.event(node, "retry", DESTINATION, packet.number)
        self._waiting[packet.number] = self._note(packet, None, "pending")

    def finish(self, node: str, packet: Packet, fate: str, peer: str | None = None) -> None:
        tally, now = self._tally, int(self._env.now)
        setattr(tally, fate, getattr(tally, fate) + 1)
        if fate == "delivered":
            tally.delivered_bits += self._packet_bits
            tally.latency_chips += now - packet.created
        self.event(node, fate, peer, packet.number)
        self._note(packet, now, fate)
        del self._waiting[packet.number]

    def _note(self, packet: Packet, finished: int | None, fate: str) -> PacketRow:
        errors, frame = (self._user_errors[packet.user], self.frame_number) if packet.attempts else (None, None)
        row = PacketRow(packet.number, packet.user, packet.created, finished, packet.attempts, errors, fate, frame)
        if self.logs:
            self._rows["packets"].append(row)
        return row

    # A frame's course

    def begin_frame(self, users: Ints) -> None:
        self.frame = FrameRecord.begin(self.frame_number, int(self._env.now), users, self._scenario.relays)
        self._avoidable = np.zeros(len(users), np.int64)
        self.event(CONTROLLER, "frame_start")

    def channel_drawn(self, codes: Floats, taps: Taps) -> None:
        self.frame.codes, self.frame.taps = codes, taps

    def selected(self, stages: list[Stage], assignment: Mask, report_age: int) -> None:
        self.frame.stages, self.frame.chosen, self.frame.report_age = stages, assignment, report_age
        self.event(CONTROLLER, "select")

    def phase_1_carried(
        self, packets: Ints, symbols: Planes, energy: Floats, signatures: Complex, listeners: list[int]
    ) -> None:
        frame = self.frame
        frame.packets, frame.truth, frame.source_energy, frame.listeners = packets, symbols, energy, listeners
        frame.phase_ends.append(int(self._env.now))
        if self.logs:
            frame.link_energy = energies(signatures)

    def phase_2_carried(self, sent: list[Relayed]) -> None:
        self.frame.phase_ends.append(int(self._env.now))
        for transmission in sent:
            self.frame.relay_energy[transmission.relay] = transmission.energy

    def battery_left(self, relay: int, energy: float) -> None:
        self._batteries[relay] = energy if math.isfinite(energy) else np.nan

    def _bit_errors(self, symbols: Planes) -> Ints:
        return count_bit_errors(self.frame.truth, symbols, self._axes, self._scenario.packet_symbols)

    def error_check(self, symbols: Planes) -> Mask:
        """The ideal check, which costs no bits and never errs: which packets are right."""
        return self._bit_errors(symbols) == 0

    def tried_early(self, detection: Detection, missing: Mask) -> None:
        self.event(DESTINATION, "check", CONTROLLER)
        if self._replaying:
            self.frame.early = detection, missing

    def decided(self, receiver: int, detection: Detection) -> None:
        frame = self.frame
        frame.capped[receiver] = detection.capped
        frame.errors[receiver] = self._bit_errors(detection.symbols)
        if receiver == 0 or (frame.chosen[receiver - 1].any() and not self._scenario.forwarding.amplifies):
            self._look_for_a_floor(receiver, detection)
        if receiver == 0:
            self._user_errors = dict(zip(frame.users.tolist(), frame.errors[0].tolist(), strict=True))
        if self.logs:
            frame.sinr[receiver], frame.decided_at[receiver] = detection.sinr, self._env.now
            frame.symbols[receiver] = detection.symbols
            note_first_errors(frame.first_wrong[receiver], frame.errors[receiver], frame.truth, detection.symbols)
            self.event(self._receivers[receiver], "decode")
            if self._replaying:
                frame.detections[receiver] = detection

    def _look_for_a_floor(self, receiver: int, detection: Detection) -> None:
        errors, scenario = self.frame.errors[receiver][detection.heard], self._scenario
        detector = (scenario.relay_detector if receiver else None) or scenario.detector
        if errors.any() and (rival := one_at_a_time(detector, detection.seen, errors)):
            truth = self.frame.truth[detection.heard.repeat(self._axes)]
            left = count_bit_errors(truth, rival.decide(detection.seen).symbols, self._axes, scenario.packet_symbols)
            self._avoidable[detection.heard] += errors - left
        if receiver == 0:
            self._tally.floor_errors += int(np.minimum(self._avoidable, self.frame.errors[0]).sum())

    def end_frame(self, elapsed: int) -> None:
        self.event(CONTROLLER, "frame_end")
        frame, tally = self.frame, self._tally
        bits, errors = len(frame.users) * self._packet_bits, int(frame.errors[0].sum())
        chosen = sorted(set(frame.chosen.nonzero()[0].tolist()))
        tally.frames += 1
        tally.chips += elapsed
        if bits:
            tally.busy_frames += 1
            tally.bits += bits
            tally.bit_errors += errors
            tally.attempts += len(frame.users)
            tally.failed_attempts += int(np.count_nonzero(frame.errors[0]))
            tally.relays_chosen += len(chosen)
            tally.energy += float(frame.source_energy.sum() + frame.relay_energy.sum()) * self._scenario.packet_symbols
            if np.count_nonzero(frame.capped):
                forwarded = frame.relay_energy.any(axis=1) & (not self._scenario.forwarding.amplifies)
                tally.capped_symbols += int(frame.capped[0] + frame.capped[1:][forwarded].sum())
            self._batch = (self._batch[0] + errors, self._batch[1] + bits, self._batch[2] + self._packet_bits)
        # Frames left over at the end join the last batch, which would otherwise be too short to be independent.
        if tally.frames % self._batch_frames == 0 and self._scenario.frames - tally.frames >= self._batch_frames:
            tally.clusters.include(*self._batch)
            self._batch = (0, 0, 0)
        if self.logs:
            self._record(bits, errors, chosen)
        self.frame_number += 1
        if self.frame_number == self._scenario.warmup_frames:
            self._start_counting()

    def _record(self, bits: int, errors: int, chosen: list[int]) -> None:
        assert self._recorder is not None
        frame, tally, maker = self.frame, self._tally, self._row_maker
        rows, self._rows = self._rows, no_rows()
        if bits:
            rows["links"], rows["decodes"] = maker.links(frame), maker.decodes(frame)
            rows["selections"], rows["energy"] = maker.selections(frame), maker.energy(frame, self._batteries)
        before, self._before = self._before, (tally.delivered, tally.dropped, tally.latency_chips)
        delivered, dropped, latency = (now - then for now, then in zip(self._before, before, strict=True))
        timing = frame.number, frame.start, self._env.now
        choice = len(frame.users), relay_set_name(chosen), frame.report_age
        outcome = bits, errors, delivered, dropped, len(self._waiting), latency / delivered if delivered else None
        rows["frames"].append((*timing, *choice, *outcome))
        self._recorder.add_frame(rows, self._snapshot())
