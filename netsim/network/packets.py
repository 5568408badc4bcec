"""Packets as protocols see them, and the book of their lives."""

from typing import TYPE_CHECKING, Any

from netsim.log.tables import PacketRow

if TYPE_CHECKING:
    from netsim.network.counter import Counter
    from netsim.network.diary import Diary


class Packet:
    """A packet's header. It holds no bits: nodes have copies of those, and only the judge has the truth."""

    __slots__ = ("attempts", "created_s", "number", "source", "user")
    number: int
    user: int
    source: str
    created_s: float
    attempts: int

    def __init__(self, number: int, user: int, source: str, created_s: float) -> None:
        _set(self, "number", number)
        _set(self, "user", user)
        _set(self, "source", source)
        _set(self, "created_s", created_s)
        _set(self, "attempts", 0)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a packet cannot be changed; keep what you know of it in a dict, with it as the key")

    def __repr__(self) -> str:
        return f"packet {self.number}"


_set = object.__setattr__


class PacketBook:
    def __init__(self, diary: "Diary", counter: "Counter", sources: list[str], first_number: int) -> None:
        self._diary, self._counter, self._sources, self._next = diary, counter, sources, first_number
        self.waiting: dict[Packet, PacketRow] = {}
        self._unannounced: dict[Packet, None] = {}

    def create(self, user: int, *, on_demand: bool = False) -> Packet:
        """A saturated source makes a packet `on_demand`, and that is logged once the grants are out."""
        diary = self._diary
        packet = Packet(self._next, user, self._sources[user], diary.time_s)
        self._next += 1
        self._counter.created(user)
        self._note(packet, PacketRow(packet.number, user, diary.now, None, 0, None, "pending", None))
        self._unannounced[packet] = None
        if not on_demand:
            self.announce(packet)
        return packet

    def announce(self, packet: Packet) -> None:
        if self._unannounced.pop(packet, True) is None:
            self._diary.event(packet.source, "create", None, packet.number)

    def announce_all_but(self, granted: Any = ()) -> None:
        for packet in [packet for packet in self._unannounced if packet not in granted]:
            self.announce(packet)

    def attempted(self, packet: Packet, errors: int | None) -> None:
        """`errors` is None if the destination heard nothing of it."""
        _set(packet, "attempts", packet.attempts + 1)
        number, user, created = self.waiting[packet][:3]
        self.waiting[packet] = PacketRow(
            number, user, created, None, packet.attempts, errors, "pending", self._diary.frame
        )

    def retry(self, node: str, packet: Packet) -> None:
        self._diary.event(node, "retry", "d", packet.number)
        self._note(packet, self.waiting[packet])

    def finish(self, node: str, packet: Packet, fate: str, peer: str | None = None) -> None:
        number, user, created, _, attempts, errors, _, frame = self.waiting.pop(packet)
        now = self._diary.now
        fate = "undetected" if fate == "delivered" and errors else fate
        self._counter.finished(user, fate, created, now)
        self._diary.event(node, fate, peer, number)
        self._diary.add("packets", PacketRow(number, user, created, now, attempts, errors, fate, frame))

    def _note(self, packet: Packet, row: PacketRow) -> None:
        self.waiting[packet] = row
        self._diary.add("packets", row)
