"""Topologies: the ways to say where nodes are and which links exist."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from netsim.errors import Notice, listed
from netsim.nodes import node_name, radio_names
from netsim.parts import Part, Settings, one_of, plain
from netsim.world.coordinates import Places, about_units
from netsim.world.layout import Floats, Layout
from netsim.world.movement import Bouncing

Generators = Callable[[int], np.random.Generator]  # one for each address
Node = Annotated[str, BeforeValidator(node_name)]
Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
Place = Annotated[tuple[Metres, Metres], BeforeValidator(plain)]
_FIRST_RELAY_ADDRESS = 10_000  # so that adding a user moves no relay


class Topology(Part):
    @property
    def is_drawn(self) -> bool:
        """Whether each replication has a geometry of its own."""
        return False

    @property
    def moves(self) -> bool:
        return False

    def check(self, users: int, relays: int) -> None:
        """Raise ValueError if this topology lacks one of the nodes."""

    def notices(self, users: int, relays: int, kinds: Collection[str]) -> Iterator[Notice]:
        return iter(())

    def notices_after(self, end_s: float) -> Iterator[Notice]:
        """About a run that ended then."""
        return iter(())

    def lay_out(self, users: int, relays: int, generators: Generators) -> Layout:
        raise NotImplementedError


class FullTopology(Topology):
    """Every link exists and has a mean gain of 0 dB (the paper's set-up)."""

    name: ClassVar[str] = "full"

    def lay_out(self, users: int, relays: int, generators: Generators) -> Layout:
        itself = np.eye(users + relays + 1, dtype=np.bool_)
        return Layout(users, relays, np.where(itself, -np.inf, 0.0), np.zeros_like(itself))


class PlacedTopology(Topology):
    path_loss_exponent: float = Field(3.0, ge=0, le=8, description="mean gain falls as distance to this power")
    reference_m: float = Field(100.0, ge=1, le=1e5, description="the distance at which a link's mean SNR is snr_db")
    shadowing_db: float = Field(0.0, ge=0, le=30, description="spread of a log-normal gain, drawn once for each link")
    range_m: float | None = Field(None, gt=0, description="longer links are absent")
    speed_mps: float = Field(0.0, ge=0, le=1e6, description="movers go straight, and bounce at the edge of the area")
    movers: Annotated[str, one_of("set of movers", "sources", "relays", "both")] = Field(
        "sources", description="`sources`, `relays` or `both`"
    )

    @property
    def is_drawn(self) -> bool:
        return self.shadowing_db > 0 or self.speed_mps > 0

    @property
    def moves(self) -> bool:
        return self.speed_mps > 0

    def notices(self, users: int, relays: int, kinds: Collection[str]) -> Iterator[Notice]:
        if self.movers != "sources" and not self.speed_mps:
            yield Notice("movers", "topology.movers has no effect without speed_mps", unused=True)

    def _about_nodes(
        self, nodes: Iterable[str], places: Places, users: int, relays: int, where: str
    ) -> Iterator[Notice]:
        yield from PlacedTopology.notices(self, users, relays, ())
        names = radio_names(users, relays)
        # With no relays at all, a layout's relays are being left out on purpose.
        if spare := [node for node in dict.fromkeys(nodes) if node not in names and (relays or node[0] != "r")]:
            yield Notice(
                "spare nodes", f"{where}: users = {users} and relays = {relays} leave out {listed(spare)}", True
            )
        if places:
            yield from about_units({name: places[name] for name in names}, where)

    def _place(self, names: list[str], lots: Floats) -> Floats | None:
        """(nodes, 2) in metres, given two uniform numbers for each node."""
        raise NotImplementedError

    def _area(self, positions: Floats) -> Floats:
        return np.array([positions.min(axis=0), positions.max(axis=0)])

    def are_movers(self, names: list[str]) -> list[bool]:
        kinds = {"sources": "s", "relays": "r", "both": "sr"}[self.movers]
        return [name[0] in kinds for name in names]

    def _movement(self, names: list[str], positions: Floats, headings: Floats) -> Callable[[float], Floats]:
        speeds = self.speed_mps * np.array(self.are_movers(names))[:, None]
        return Bouncing(
            positions, speeds * np.column_stack([np.cos(headings), np.sin(headings)]), self._area(positions)
        )

    def _given_gains_db(self, names: list[str]) -> Floats:
        """(nodes, nodes): NaN where distance decides, −inf where there is no link."""
        return np.full((len(names), len(names)), np.nan)

    def lay_out(self, users: int, relays: int, generators: Generators) -> Layout:
        names = radio_names(users, relays)
        lots, shadows = np.full((len(names), 3), 0.5), np.zeros((len(names), len(names)))
        for node in range(users + relays):
            generator = generators(node if node < users else node - users + _FIRST_RELAY_ADDRESS)
            lots[node] = generator.random(3)
            shadows[node, users:] = np.roll(generator.standard_normal(1 + relays), -1)  # to the destination first
            if node < users:
                shadows[:node, node] = generator.standard_normal(node)
        shadows = np.triu(shadows, 1) + np.triu(shadows, 1).T
        given, positions = self._given_gains_db(names), self._place(names, lots[:, :2])
        np.fill_diagonal(given, -np.inf)
        return Layout(
            users,
            relays,
            offsets_db=np.where(np.isnan(given), 0, given) + self.shadowing_db * shadows,
            by_distance=np.isnan(given),
            start_m=positions,
            movement=self._movement(names, positions, 2 * np.pi * lots[:, 2])
            if self.moves and positions is not None
            else None,
            path_loss_exponent=self.path_loss_exponent,
            reference_m=self.reference_m,
            range_m=self.range_m,
        )


class RandomTopology(PlacedTopology):
    """Sources and relays spread evenly over a square with the destination at its centre."""

    name: ClassVar[str] = "random"
    side_m: float = Field(200.0, gt=0, le=1e7, description="the side of the square")

    @property
    def is_drawn(self) -> bool:
        return True

    def _place(self, names: list[str], lots: Floats) -> Floats:
        return (lots - 0.5) * self.side_m

    def _area(self, positions: Floats) -> Floats:
        return np.array([[-0.5, -0.5], [0.5, 0.5]]) * self.side_m


def check_all_placed(places: Mapping[str, object], users: int, relays: int, where: str) -> None:
    missing = [name for name in radio_names(users, relays) if name not in places]
    if missing:
        raise ValueError(f"{where} lacks {listed(missing)}, which users = {users} and relays = {relays} call for")


class Link(Settings):
    tx: Node
    rx: Node
    gain_db: float | None = Field(None, ge=-200, le=100)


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
        if not isinstance(positions, Mapping):
            return positions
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
        pairs = [frozenset((link.tx, link.rx)) for link in self.links or ()]
        if len(set(pairs)) < len(pairs):
            twice = next(pair for index, pair in enumerate(pairs) if pair in pairs[:index])
            raise ValueError(f"the link between {' and '.join(sorted(twice))} is listed twice")

    def notices(self, users: int, relays: int, kinds: Collection[str], where: str = "topology") -> Iterator[Notice]:
        links = self.links or ()
        nodes = [*(self.nodes or ()), *(self.positions or ()), *(node for link in links for node in (link.tx, link.rx))]
        by_distance = self.links is None or any(link.gain_db is None for link in links)
        yield from self._about_nodes(
            nodes, self.positions if self.positions and by_distance else {}, users, relays, where
        )
        unheard = [k for k in links if k.tx == k.rx or (k.tx[0] == k.rx[0] and k.tx[0] * 2 not in kinds)]
        if idle := [f"{link.tx}–{link.rx}" for link in unheard]:
            yield Notice("idle links", f"{where}: under this protocol nobody listens on {listed(idle)}", unused=True)
        given = Settings.to_dict(self, defaults=False).keys() & {"path_loss_exponent", "reference_m"}
        if given and not (self.positions and by_distance):
            reason = "every link has a gain_db" if self.positions else "there are no positions"
            yield Notice("path loss", f"topology.{min(given)} has no effect, as {reason}", unused=True)

    def _place(self, names: list[str], lots: Floats) -> Floats | None:
        return None if self.positions is None else np.array([self.positions[name] for name in names], float)

    def _given_gains_db(self, names: list[str]) -> Floats:
        if self.links is None:
            return super()._given_gains_db(names)
        gains_db, index = np.full((len(names), len(names)), -np.inf), {name: i for i, name in enumerate(names)}
        for link in self.links:
            if link.tx in index and link.rx in index:
                gain_db = np.nan if link.gain_db is None else link.gain_db
                gains_db[index[link.tx], index[link.rx]] = gains_db[index[link.rx], index[link.tx]] = gain_db
        return gains_db
