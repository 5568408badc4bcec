"""`net`: all that a protocol can see and do. docs/protocols.md is its manual."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from netsim.network.choosing import Choice
from netsim.network.hearing import Hearing
from netsim.network.knowledge import Knowledge
from netsim.network.packets import Packet
from netsim.network.propagation import SOURCES
from netsim.network.requests import NextFrame, Rules, SlotPlan, Verdicts
from netsim.phy.planes import Complex
from netsim.phy.signatures import gram, matched_filter_sinr
from netsim.phy.streams import Purpose
from netsim.scenario.layout import lay_out
from netsim.world.routes import Route, Routes

if TYPE_CHECKING:
    from netsim.network.controller import Controller

ValueT = TypeVar("ValueT")
RequestT = TypeVar("RequestT")


class ByNode(Mapping[str, ValueT], Generic[ValueT]):
    def __init__(self, rules: Rules, names: list[str], value: Callable[[int], ValueT]) -> None:
        self._rules, self._names, self._value = rules, names, value

    def __getitem__(self, name: str) -> ValueT:
        return self._value(self._rules.node(name))

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return repr(dict(self))


class ByNodeAndPacket:
    """``[node, packet]`` gives one value. Either can be a list, which gives an array with an axis for it."""

    def __init__(self, what: str, rules: Rules, knowledge: Knowledge, hearings: Mapping[int, Hearing]) -> None:
        self._what, self._rules, self._known, self._hearings = what, rules, knowledge, hearings

    def __getitem__(self, key: tuple[Any, Any]) -> Any:
        if type(key) is not tuple or len(key) != 2 or not isinstance(key[1], Packet | list | tuple):
            raise self._rules.broken(f"looked up {key!r} in what was heard; write [node, packet]")
        name, packets = key
        if isinstance(name, list | tuple):
            return np.array([self[each, packets] for each in name])
        node = self._rules.node(name)
        if isinstance(packets, Packet):
            value = self._known.of_one(self._what, node, packets, self._hearings.get(node))
            return (10 * math.log10(value) if value else -math.inf) if self._what == "sinr" else value
        values = self._known.of(self._what, node, list(packets), self._hearings.get(node))
        if self._what != "sinr":
            return values.copy()
        with np.errstate(divide="ignore"):
            return 10 * np.log10(values)


class Heard:
    """What each node made of all that it had of each packet, when a slot ended."""

    def __init__(self, rules: Rules, knowledge: Knowledge) -> None:
        self._about = rules, knowledge, dict(knowledge.hearings)

    @property
    def sinr_db(self) -> ByNodeAndPacket:
        """At the matched filter; −inf if it has nothing of the packet."""
        return ByNodeAndPacket("sinr", *self._about)

    @property
    def passed(self) -> ByNodeAndPacket:
        """The error check."""
        return ByNodeAndPacket("passed", *self._about)

    @property
    def has(self) -> ByNodeAndPacket:
        """Whether it has a copy, right or wrong."""
        return ByNodeAndPacket("heard", *self._about)


class Net:
    def __init__(self, controller: "Controller", rules: Rules, known: Knowledge) -> None:
        self._controller, self._rules, self._known, self._diary = controller, rules, known, controller.diary
        self._unyielded: Any = None
        self._rng: np.random.Generator | None = None
        scenario = controller.scenario
        self._routes = Routes(lay_out(scenario), scenario.topology.moves)
        self.noise_var, self.forwarding = scenario.noise_var, scenario.forwarding.name
        self.sources, self.relays = known.names[: known.users], known.names[known.users : -1]
        self.log, self.measure = self._diary.own_row, controller.ledger.counter.measure
        self.held = ByNode(
            rules, known.names, lambda node: [*filter(None, known.first[node : node + 1]), *known.held[node]]
        )
        self.queued = ByNode(
            rules, known.names, lambda node: len(known.held[node]) + sum(known.lengths[node : node + 1])
        )
        self.battery = ByNode(rules, known.names, known.battery.__getitem__)
        self.up = ByNode(rules, known.names, known.up.__getitem__)

    # To yield

    def next_frame(self) -> NextFrame:
        """End this frame and begin the next. Gives the first packet of each source that has one."""
        return self._request(NextFrame())

    def slot(
        self,
        sends: Any,
        listeners: Iterable[str] = (),
        *,
        packets: Sequence[Packet] | None = None,
        amplify: bool = False,
    ) -> SlotPlan:
        """Carry one slot. Gives a `Heard`.

        `sends` maps (node, packet) to energy a symbol. With `packets` it is an array: (K,) from their sources, or
        (L, K) from the relays.
        """
        self._check_frame("slot")
        return self._request(self._rules.slot(sends, listeners, packets, amplify))

    def decide(self, packets: Iterable[Packet], *, guess: bool = False) -> Verdicts:
        """One attempt for each: the destination decides and acknowledges. Gives {packet: acknowledged}.

        With `guess`, a packet that it listened for but could not hear has its bits guessed and counted.
        """
        self._check_frame("decide")
        return self._request(Verdicts(self._rules.packets(packets, "asked d to decide"), guess))

    def _request(self, request: RequestT) -> RequestT:
        if self._unyielded is not None:
            raise self._rules.broken("called net.next_frame, net.slot or net.decide without yielding the result")
        self._unyielded = request
        return request

    def _check_frame(self, name: str) -> None:
        if not self._controller.in_a_frame:
            raise self._rules.broken(f"called net.{name} before its first yield net.next_frame()")

    # To call

    def keep(self, node: str, packet: Packet) -> None:
        """This node's copy outlives the frame, until the packet is finished."""
        self._controller.keep(self._holding(node, packet, "keep"), packet)

    def hand_over(self, packet: Packet, node: str) -> None:
        """The same, and the former holder lets go: a source moves on to its next packet."""
        self._controller.hand_over(self._holding(node, packet, "take over"), packet)

    def _holding(self, name: str, packet: Packet, action: str) -> int:
        self._rules.packet(packet, f"asked {name} to {action}")
        node = self._rules.node(name)
        if not self._known.of_one("heard", node, packet, self._known.hearings.get(node)):
            raise self._rules.broken(f"asked {name} to {action} {packet}, of which it has no copy; see heard.has")
        return node

    def select(self, packets: Iterable[Packet]) -> Choice:
        """The scenario's selector and power rule; the sets weighed go into the log."""
        self._check_frame("select")
        return self._controller.select(self._rules.packets(packets, "asked to select relays for"))

    def signatures(self, tx: str, rx: str, packets: Iterable[Packet]) -> Complex:
        """(M, K) at unit energy, from the last report; zeros without a link. `tx` may be "sources": each one's own."""
        self._check_frame("signatures")
        users, report = [p.user for p in self._rules.packets(packets, "asked for the signature of")], self._known.report
        assert report is not None
        sender, listener = SOURCES if tx == "sources" else self._rules.node(tx), self._rules.node(rx)
        if (frame := self._controller.ledger.frame).report_age is None:
            frame.report_age = self._diary.now - report.time
        columns, codes = np.array(users, np.int64), self._controller.codes
        own = columns == sender  # a source's own packets go over the link of all sources
        signatures = report.channel.of([(SOURCES if own.all() else sender, listener)], codes, columns)[0][0]
        if own.any() and not own.all():
            signatures[:, own] = report.channel.of([(SOURCES, listener)], codes, columns[own])[0][0]
        return np.asarray(signatures)

    def score(self, tx: str, rx: str, packets: Iterable[Packet], energy: Any = 1.0) -> float:
        """The least matched-filter SINR, as a plain ratio, if `tx` sent these packets together to `rx`."""
        signatures = self.signatures(tx, rx, packets) * np.sqrt(energy)
        return float(matched_filter_sinr(gram(signatures), self.noise_var).min(initial=math.inf))

    def route(self, node: str) -> Route:
        """The shortest path from there to d over relays that are up, where a link weighs 1/(mean gain)."""
        return self._routes.to_destination(
            self._known.names[self._rules.node(node)],
            self._controller.frame_start_s,
            {n for n, up in zip(self._known.names, self._known.up, strict=True) if not up},
        )

    # To read

    @property
    def frame(self) -> int:
        return self._diary.frame

    @property
    def time_s(self) -> float:
        return self._diary.time_s

    @property
    def graph(self) -> Any:
        """A networkx graph of the links at this frame's start. Edges have `gain_db`, and `weight` = 1/(mean gain)."""
        return self._routes.graph(self._controller.frame_start_s)

    @property
    def rng(self) -> np.random.Generator:
        """One generator for the whole run, which belongs to this seed and replication."""
        if self._rng is None:
            self._rng = self._controller.streams.generator(Purpose.PROTOCOL, 0)
        return self._rng
