"""Topologies: the ways to say where nodes are and which links exist.

A topology is a part of the scenario. Its `lay_out` makes the `Layout` of one replication.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from netsim.errors import Notice, listed
from netsim.nodes import node_name, radio_names
from netsim.parts import Part, Settings, one_of, plain
from netsim.world.coordinates import Places, about_units
from netsim.world.layout import Floats, Layout, kind_of
from netsim.world.movement import Bouncing
from netsim.world.placement import Generators, draw_placement

Node = Annotated[str, BeforeValidator(node_name)]
Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
Place = Annotated[tuple[Metres, Metres], BeforeValidator(plain)]

_KINDS_OF_MOVERS = {"sources": ("s",), "relays": ("r",), "both": ("s", "r")}


class Topology(Part):
    """A description of the network's geometry."""

    @property
    def is_drawn(self) -> bool:
        """Whether each replication has a geometry of its own."""
        return False

    @property
    def moves(self) -> bool:
        """Whether positions change during a run."""
        return False

    def check(self, users: int, relays: int) -> None:
        """Raise ValueError if this topology lacks one of the nodes, or if its options do not fit together."""

    def notices(self, users: int, relays: int, kinds: Collection[str]) -> Iterator[Notice]:
        """What to warn of before a run. `kinds` are the kinds of link that the protocol uses, such as "sr"."""
        return iter(())

    def notices_after(self, end_s: float) -> Iterator[Notice]:
        """What to warn of after a run that ended at `end_s`."""
        return iter(())

    def lay_out(self, users: int, relays: int, generators: Generators) -> Layout:
        """Make the geometry of one replication, with its random generators."""
        raise NotImplementedError


class FullTopology(Topology):
    """Every link exists and has a mean gain of 0 dB (the paper's set-up)."""

    name: ClassVar[str] = "full"

    def lay_out(self, users: int, relays: int, generators: Generators) -> Layout:
        nodes = users + relays + 1
        offsets_db = np.zeros((nodes, nodes))
        np.fill_diagonal(offsets_db, -np.inf)  # a node has no link to itself
        return Layout(users, relays, offsets_db=offsets_db, by_distance=np.zeros((nodes, nodes), np.bool_))


class PlacedTopology(Topology):
    """A topology whose nodes can have positions, and so path loss and movement. A subclass defines `_place`."""

    path_loss_exponent: float = Field(3.0, ge=0, le=8, description="mean gain falls as distance to this power")
    reference_m: float = Field(100.0, ge=1, le=1e5, description="the distance at which a link's mean SNR is snr_db")
    shadowing_db: float = Field(0.0, ge=0, le=30, description="spread of a log-normal gain, drawn once for each link")
    range_m: float | None = Field(None, gt=0, description="longer links are absent")
    speed_mps: float = Field(0.0, ge=0, le=1e6, description="movers go straight, and bounce at the edge of the area")
    movers: Annotated[str, one_of("set of movers", *_KINDS_OF_MOVERS)] = Field(
        "sources", description="`sources`, `relays` or `both`"
    )

    @property
    def is_drawn(self) -> bool:
        return self.shadowing_db > 0 or self.speed_mps > 0  # the movers' headings are random

    @property
    def moves(self) -> bool:
        return self.speed_mps > 0

    def are_movers(self, names: list[str]) -> list[bool]:
        """Whether `speed_mps` applies to each of those nodes."""
        return [kind_of(name) in _KINDS_OF_MOVERS[self.movers] for name in names]

    def lay_out(self, users: int, relays: int, generators: Generators) -> Layout:
        names = radio_names(users, relays)
        draws = draw_placement(users, relays, generators)

        given_db = self._given_gains_db(names)
        np.fill_diagonal(given_db, -np.inf)  # a node has no link to itself
        by_distance = np.isnan(given_db)

        positions = self._place(names, draws.coordinates)
        movement = None
        if self.moves and positions is not None:
            movement = self._movement(names, positions, draws.headings)

        return Layout(
            users,
            relays,
            offsets_db=np.where(by_distance, 0, given_db) + self.shadowing_db * draws.shadowing,
            by_distance=by_distance,
            start_m=positions,
            movement=movement,
            path_loss_exponent=self.path_loss_exponent,
            reference_m=self.reference_m,
            range_m=self.range_m,
        )

    def _given_gains_db(self, names: list[str]) -> Floats:
        """The gains (nodes, nodes) that replace path loss: NaN where distance decides, and −inf for no link."""
        return np.full((len(names), len(names)), np.nan)

    def _place(self, names: list[str], uniforms: Floats) -> Floats | None:
        """The positions (nodes, 2) in metres at the start, if any. `uniforms` has two random numbers for each node."""
        raise NotImplementedError

    def _area(self, positions: Floats) -> Floats:
        """Two opposite corners (2, 2) of the box that movers stay in. This is the smallest box around all nodes."""
        return np.array([positions.min(axis=0), positions.max(axis=0)])

    def _movement(self, names: list[str], positions: Floats, headings: Floats) -> Callable[[float], Floats]:
        """How the nodes move on from their `positions`. The `headings` (nodes,) are random angles, in radians."""
        speeds = np.where(self.are_movers(names), self.speed_mps, 0.0)
        directions = np.column_stack([np.cos(headings), np.sin(headings)])
        return Bouncing(start_m=positions, velocity_mps=speeds[:, None] * directions, area_m=self._area(positions))

    def notices(self, users: int, relays: int, kinds: Collection[str]) -> Iterator[Notice]:
        yield from self._about_movers()

    def _about_movers(self) -> Iterator[Notice]:
        if self.movers != "sources" and self.speed_mps == 0:
            yield Notice("movers", "topology.movers has no effect without speed_mps", unused=True)

    def _about_nodes(
        self, nodes: Iterable[str], places: Places, users: int, relays: int, where: str
    ) -> Iterator[Notice]:
        """Warn about the `nodes` that a user has listed in `where`, and about the unit of their `places`, if any."""
        yield from self._about_movers()

        names = radio_names(users, relays)
        spare = [node for node in dict.fromkeys(nodes) if node not in names]
        if relays == 0:  # this is a run of the direct link, which leaves the listed relays out on purpose
            spare = [node for node in spare if kind_of(node) != "r"]
        if spare:
            text = f"{where}: users = {users} and relays = {relays} leave out {listed(spare)}"
            yield Notice("spare nodes", text, unused=True)

        if places:
            yield from about_units({name: places[name] for name in names}, where)


class RandomTopology(PlacedTopology):
    """Sources and relays spread evenly over a square with the destination at its centre."""

    name: ClassVar[str] = "random"
    side_m: float = Field(200.0, gt=0, le=1e7, description="the side of the square")

    @property
    def is_drawn(self) -> bool:
        return True

    def _place(self, names: list[str], uniforms: Floats) -> Floats:
        return (uniforms - 0.5) * self.side_m

    def _area(self, positions: Floats) -> Floats:
        return np.array([[-0.5, -0.5], [0.5, 0.5]]) * self.side_m


def check_all_placed(places: Mapping[str, object], users: int, relays: int, where: str) -> None:
    """Raise ValueError unless `places` has every node of the run. `where` names the file or key that gave them."""
    missing = [name for name in radio_names(users, relays) if name not in places]
    if missing:
        raise ValueError(f"{where} lacks {listed(missing)}, which users = {users} and relays = {relays} call for")


class Link(Settings):
    """A link between the nodes `tx` and `rx`, which holds both ways. A `gain_db` replaces its path loss."""

    tx: Node
    rx: Node
    gain_db: float | None = Field(None, ge=-200, le=100)


def _is_idle(link: Link, kinds: Collection[str]) -> bool:
    """Whether a link joins a node to itself, or two nodes of one kind between which the protocol never sends."""
    if link.tx == link.rx:
        return True
    joins_one_kind = kind_of(link.tx) == kind_of(link.rx)
    return joins_one_kind and kind_of(link.tx) + kind_of(link.rx) not in kinds


class GraphTopology(PlacedTopology):
    """Positions and links that you list, or pass as a networkx graph."""

    name: ClassVar[str] = "graph"
    nodes: tuple[Node, ...] | None = Field(None, description="if given, checked against users and relays")
    positions: dict[str, Place] | None = Field(None, description="`{ s0 = [x, y], … }` in metres")
    links: tuple[Link, ...] | None = Field(
        None,
        description="`[{ tx, rx, gain_db }, …]`, where a gain_db replaces path loss; unless given, all links exist",
    )

    @field_validator("positions", mode="before")
    @classmethod
    def _name_nodes(cls, positions: Any) -> Any:
        """Give each node's name its one right spelling."""
        if not isinstance(positions, Mapping):
            return positions  # pydantic says what is wrong with it
        named = {node_name(node): place for node, place in positions.items()}
        if len(named) < len(positions):
            raise ValueError("a node is given twice, in two spellings")
        return named

    def check(self, users: int, relays: int) -> None:
        if self.nodes is not None:
            check_all_placed(dict.fromkeys(self.nodes), users, relays, "the graph")
        if self.positions is not None:
            check_all_placed(self.positions, users, relays, "positions")
        elif self.moves or self.range_m is not None:
            raise ValueError("speed_mps and range_m need positions")

        seen = set()
        for link in self.links or ():
            ends = frozenset((link.tx, link.rx))
            if ends in seen:
                raise ValueError(f"the link between {' and '.join(sorted(ends))} is listed twice")
            seen.add(ends)

    def _place(self, names: list[str], uniforms: Floats) -> Floats | None:
        if self.positions is None:
            return None
        return np.array([self.positions[name] for name in names], float)

    def _given_gains_db(self, names: list[str]) -> Floats:
        if self.links is None:
            return super()._given_gains_db(names)
        index_of = {name: index for index, name in enumerate(names)}
        gains_db = np.full((len(names), len(names)), -np.inf)
        for link in self.links:
            if link.tx in index_of and link.rx in index_of:
                gain_db = np.nan if link.gain_db is None else link.gain_db
                gains_db[index_of[link.tx], index_of[link.rx]] = gain_db
                gains_db[index_of[link.rx], index_of[link.tx]] = gain_db
        return gains_db

    def notices(self, users: int, relays: int, kinds: Collection[str], where: str = "topology") -> Iterator[Notice]:
        places = self._places_that_set_gains()
        yield from self._about_nodes(self._mentioned_nodes(), places, users, relays, where)

        idle = [f"{link.tx}–{link.rx}" for link in self.links or () if _is_idle(link, kinds)]
        if idle:
            yield Notice("idle links", f"{where}: under this protocol nobody listens on {listed(idle)}", unused=True)

        changed_options = Settings.to_dict(self, defaults=False).keys()
        path_loss_options = changed_options & {"path_loss_exponent", "reference_m"}
        if path_loss_options and not places:
            reason = "every link has a gain_db" if self.positions else "there are no positions"
            yield Notice("path loss", f"topology.{min(path_loss_options)} has no effect, as {reason}", unused=True)

    def _places_that_set_gains(self) -> Places:
        """The positions, or nothing if no link has path loss."""
        every_gain_is_given = self.links is not None and all(link.gain_db is not None for link in self.links)
        if self.positions is None or every_gain_is_given:
            return {}
        return self.positions

    def _mentioned_nodes(self) -> list[str]:
        """Every node that any of the options names, perhaps several times."""
        nodes = list(self.nodes or ())
        nodes.extend(self.positions or ())
        for link in self.links or ():
            nodes.extend([link.tx, link.rx])
        return nodes
