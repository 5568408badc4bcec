"""What a receiver gets, with the symbols that were meant: training data for a learned detector."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from netsim.errors import InputError, warn
from netsim.network.engine import Network
from netsim.nodes import node_name, radio_names
from netsim.phy.planes import Complex, Ints, from_planes
from netsim.scenario.model import Scenario
from netsim.study import fresh
from netsim.study.preflight import check_runnable
from netsim.study.simulate import ScenarioLike, as_scenario
from netsim.study.warnings.setup import before_a_run


@dataclass(frozen=True, repr=False)
class Sample:
    """It unpacks as (y, H, symbols, noise_var)."""

    y: Complex  # (D, P)
    H: Complex  # (D, K), as the receiver knows it
    symbols: Complex  # (K, P), as a right copy is sent
    noise_var: float
    frame: int
    users: Ints  # (K,)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.y, self.H, self.symbols, self.noise_var))

    def __repr__(self) -> str:
        return f"<Sample of frame {self.frame}: y {self.y.shape}, H {self.H.shape}>"


def samples(scenario: ScenarioLike = None, node: str = "d") -> Iterator[Sample]:
    """One for each system that `node` has to detect in the scenario's frames. Nothing is kept, and nothing is logged.

    >>> [sample.y.shape for sample in samples({"frames": 2, "packet_symbols": 10}, node="r0")]
    [(18, 10), (18, 10)]
    """
    scenario = as_scenario(scenario)
    names = radio_names(scenario.users, scenario.relays)
    try:
        index = names.index(node_name(node))
    except ValueError:
        raise InputError(
            f"node: there is no {node!r} among {scenario.users} users, {scenario.relays} relays and d"
        ) from None
    check_runnable(scenario)
    for notice in before_a_run(scenario):
        warn(notice.text)
    return _stream(fresh.restored(scenario, fresh.snapshots(scenario)), index)


def _stream(scenario: Scenario, node: int) -> Iterator[Sample]:
    network, count, found = Network(scenario), scenario.packet_symbols, False
    while network.frames_left:
        with network.running():
            network.next_frame()
        frame, judge = network.ledger.frame, network.ledger.judge
        hearings = [
            *(each.hearing for each in frame.overheard),
            *{each.hearing: None for each in frame.attempts if each.hearing},
        ]
        for hearing in hearings if frame.number >= scenario.warmup_frames else ():
            for part in hearing.parts if hearing.ear.node == node else ():
                if (heard := part.joint.heard).any():
                    y, found = from_planes(hearing.ear.receiver.chips(part.joint), count), True
                    symbols = scenario.constellation.to_complex(judge.symbols(hearing.packets, part), count)[heard]
                    yield Sample(
                        y,
                        part.joint.signatures[:, heard],
                        symbols,
                        scenario.noise_var,
                        frame.number,
                        part.joint.users[heard],
                    )
    if not found:
        warn("that node heard nothing in this scenario, so there are no samples")
