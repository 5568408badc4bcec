"""What the controller has been told: who holds what, who is up, and what each listener made of this frame."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.network.hearing import Hearing
from netsim.network.messages import Queue, Report, Status
from netsim.network.packets import Packet
from netsim.nodes import radio_names

_NOTHING = {"heard": False, "passed": False, "sinr": 0.0}
_ORIGINAL = {"heard": True, "passed": True, "sinr": math.inf}


class Knowledge:
    def __init__(self, users: int, batteries: Sequence[float]) -> None:
        self.names = radio_names(users, len(batteries))
        self.nodes = {name: node for node, name in enumerate(self.names)}
        self.users, self.destination = users, len(self.names) - 1
        self.heads: list[Packet | None] = [None] * users  # of each source's queue
        self.first = [*self.heads]  # those that were there when the frame began, and still are
        self.lengths = [0] * users
        self.holder: dict[Packet, int] = {}  # of each packet that the protocol has been given, until it is finished
        # What each node keeps, oldest first, with what it said of that copy.
        self.held: dict[int, dict[Packet, dict[str, Any]]] = {node: {} for node in range(len(self.names))}
        self.up = [True] * len(self.names)
        self.battery = [*[math.inf] * users, *batteries, math.inf]
        self.report: Report | None = None
        self.acks: dict[int, bool] = {}  # by user, of the last frame
        self.new_acks: dict[int, bool] = {}
        self.begin_frame()

    def begin_frame(self) -> None:
        self.hearings: dict[int, Hearing] = {}  # each node's latest
        self.missed: set[int] = set()  # nodes that were asked to listen, and heard nothing
        self.released: set[tuple[int, Packet]] = set()
        self.acks, self.new_acks = self.new_acks, {}

    def read(self, notices: list[Queue | Status]) -> None:
        for notice in notices:
            if isinstance(notice, Queue):
                self.heads[notice.user], self.lengths[notice.user] = notice.first, notice.length
            else:
                self.up[notice.node], self.battery[notice.node] = notice.up, notice.battery

    def let_go(self, node: int, packet: Packet) -> None:
        self.held[node].pop(packet, None)
        if node < self.users and self.first[node] is packet:
            self.first[node] = None
            if self.heads[node] is packet:
                self.heads[node], self.lengths[node] = None, self.lengths[node] - 1

    def finish(self, packet: Packet) -> None:
        self.let_go(self.holder.pop(packet), packet)

    def tidy(self) -> None:
        for node, held in self.held.items():
            if held:
                self.held[node] = {packet: said for packet, said in held.items() if packet in self.holder}

    def of(self, what: str, node: int, packets: Sequence[Packet], hearing: Hearing | None) -> np.ndarray:
        """`heard`, `passed` or `sinr` of the node's copy of each packet, up to that hearing."""
        if hearing and hearing.packets == packets and not (self.held[node] or self.released or node < self.users):
            return getattr(hearing, what)  # type: ignore[no-any-return]
        return np.array([self.of_one(what, node, packet, hearing) for packet in packets], type(_NOTHING[what]))

    def of_one(self, what: str, node: int, packet: Packet, hearing: Hearing | None) -> Any:
        if node < self.users and packet.user == node:
            return (_ORIGINAL if self.first[node] is packet else _NOTHING)[what]
        if hearing and (node, packet) not in self.released and (found := hearing.find(packet)):
            return getattr(found[0], what)[found[1]].item()
        return self.held[node].get(packet, _NOTHING)[what]
