"""What the controller has been told: who holds what, who is up, and what each listener made of this frame."""

import math
from collections.abc import Callable, Mapping, Sequence

from netsim.link.hearing import Hearing
from netsim.network.control.copies import Copies, CopyQuality
from netsim.network.medium.taps import ChannelReport
from netsim.network.numbering import Nodes
from netsim.phy.planes import Floats
from netsim.protocols.packet import Packet


class Knowledge:
    codes: Floats  # (N, all users): this frame's spreading codes

    def __init__(
        self, nodes: Nodes, relay_batteries: Sequence[float], before_a_check: Callable[[Hearing], None]
    ) -> None:
        self.nodes = nodes
        users = len(nodes.sources)

        # The sources' queues, by user.
        self.queue_heads: list[Packet | None] = [None] * users
        self.queue_lengths = [0] * users
        self.offered: list[Packet | None] = [None] * users  # the heads at the frame's start, while they are still there

        # The packets that the protocol has been given, until they are finished.
        self.holder: dict[Packet, int] = {}  # who gets the acknowledgement, and tries again
        self.held: dict[int, dict[Packet, CopyQuality]] = {node: {} for node in range(len(nodes))}  # oldest first

        # The nodes and the channel.
        self.up = [True] * len(nodes)
        self.battery = [math.inf] * len(nodes)
        self.battery[nodes.relays.start : nodes.relays.stop] = relay_batteries
        self.report: ChannelReport | None = None
        self.last_frames_acks: dict[int, bool] = {}  # by user

        # This frame.
        self.in_a_frame = False  # until the protocol asks for the first one
        self.frame_start_s = 0.0
        self.slots_so_far = 0
        self.hearings: dict[int, Hearing] = {}  # each node's latest
        self.heard_nothing: set[int] = set()  # nodes that were to listen, but were down or met silence
        self._released: set[tuple[int, Packet]] = set()  # a node has handed that packet over since it last heard it
        self._acks: dict[int, bool] = {}

        self._before_a_check = before_a_check
        self.copies = self._copies_up_to(self.hearings)

    def _copies_up_to(self, hearings: Mapping[int, Hearing]) -> Copies:
        return Copies(
            originals=self.offered,
            hearings=hearings,
            released=self._released,
            held=self.held,
            before_a_check=self._before_a_check,
        )

    def copies_as_of_now(self) -> Copies:
        """Unlike `copies`, these will not show what nodes hear in later slots."""
        return self._copies_up_to(dict(self.hearings))

    def begin_frame(self, time_s: float) -> None:
        self.in_a_frame = True
        self.frame_start_s = time_s
        self.slots_so_far = 0
        self.hearings.clear()
        self.heard_nothing.clear()
        self._released.clear()
        self.last_frames_acks = self._acks
        self._acks = {}

    def offer_queue_heads(self) -> list[Packet]:
        """The packets that the protocol is given at the start of a frame."""
        self.offered[:] = self.queue_heads
        packets = [packet for packet in self.offered if packet is not None]
        for packet in packets:
            self.holder[packet] = packet.user
        return packets

    def note_queue(self, user: int, head: Packet | None, length: int) -> None:
        self.queue_heads[user] = head
        self.queue_lengths[user] = length

    def note_hearing(self, node: int, hearing: Hearing | None) -> None:
        if hearing is None:
            self.heard_nothing.add(node)
            return
        self.hearings[node] = hearing
        if self._released:
            self._released.difference_update((node, packet) for packet in hearing.reception.packets)

    def check_and_note_kept(self, node: int, packet: Packet) -> None:
        """The node checks the copy that it is to keep, and so accepts it if it passes."""
        passed = self.copies.ask_to_check(node, packet)
        self.held[node][packet] = CopyQuality(passed, self.copies.sinr(node, packet))

    def note_hand_over(self, packet: Packet, new_holder: int) -> None:
        former = self.holder[packet]
        self.holder[packet] = new_holder
        self._let_go(former, packet)
        self._released.add((former, packet))

    def note_ack(self, packet: Packet, passed: bool) -> None:
        self._acks[packet.user] = passed

    def note_finished(self, packets: Sequence[Packet]) -> None:
        for packet in packets:
            self._let_go(self.holder.pop(packet), packet)
        for kept in self.held.values():
            if kept:
                for packet in packets:
                    kept.pop(packet, None)

    def _let_go(self, node: int, packet: Packet) -> None:
        self.held[node].pop(packet, None)
        if node == packet.user and self.offered[node] is packet:
            self.offered[node] = None
            if self.queue_heads[node] is packet:  # unless the source has reported its next packet already
                self.note_queue(node, None, self.queue_lengths[node] - 1)

    def packets_held_by(self, node: int) -> list[Packet]:
        """Oldest first, after a source's own."""
        own = self.offered[node] if node in self.nodes.sources else None
        if own is None:
            return list(self.held[node])
        return [own, *self.held[node]]

    def packets_waiting_at(self, node: int) -> int:
        own = self.queue_lengths[node] if node in self.nodes.sources else 0
        return own + len(self.held[node])
