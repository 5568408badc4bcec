"""One frame again, through the same agents, with everything that the log leaves out."""

import contextlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netsim.errors import InputError, listed, warn
from netsim.explain.node_replay import NodeReplay, node_replay
from netsim.explain.notebook import section
from netsim.explain.reasoning import Explanation, explain
from netsim.explain.run import Run, read_run
from netsim.log.recorder import Recorder
from netsim.log.store import Store
from netsim.network.engine import Network
from netsim.network.frame import rearranged
from netsim.network.ledger import Ledger
from netsim.network.propagation import SOURCES, Taps
from netsim.nodes import node_name, radio_names
from netsim.phy.planes import Complex, Floats, Ints
from netsim.progress import frames_progress
from netsim.scenario.model import Scenario
from netsim.study import fresh
from netsim.study.corrections import faults
from netsim.study.preflight import check_runnable
from netsim.study.snapshots import stored_snapshots

_FRAMES_IN_SILENCE = 1000


@dataclass(frozen=True, repr=False)
class Replay:
    """Arrays run over the K packets that were on the air, whose users are listed in `users`."""

    frame: int
    users: Ints
    packets: Ints
    relays: list[str]  # those chosen
    codes: Floats  # (N, K)
    taps: dict[
        tuple[Any, ...], Complex
    ]  # (tx, rx), or (tx, rx, antenna) past the first: (Lp,), or (Lp, K) from a relay
    estimated_taps: dict[tuple[Any, ...], Complex]  # as reported to the controller
    bits: NDArray[np.uint8]  # (K, payload bits)
    symbols: Complex  # (K, P), of each packet's first transmission
    source_energy: Floats  # (K,)
    relay_energy: Floats  # (L, K), as sent
    nodes: dict[str, NodeReplay]  # each node's last decision
    decisions: dict[str, dict[int, NodeReplay]]  # all of them, by phase
    differences: list[str]  # from the stored log; none if the replay is faithful
    _scenario: Scenario = field(compare=False)

    def __repr__(self) -> str:
        state = "differs from the log" if self.differences else "matches the log"
        return f"<Replay of frame {self.frame}: relays {'+'.join(self.relays) or 'none'}, {state}>"

    def _repr_html_(self) -> str:
        table = pd.DataFrame({"user": self.users, "packet": self.packets, "energy": self.source_energy})
        for name, node in self.nodes.items():
            errors = dict(zip(node.packets.tolist(), node.bit_errors.tolist(), strict=True))
            table[name] = [errors.get(packet, "–") for packet in self.packets.tolist()]
        return section(f"{repr(self)[1:-1]}. Wrong bits at each node:", table)

    def node(self, name: str, phase: int | None = None) -> NodeReplay:
        """Its last decision, or the one that it made after that slot."""
        try:
            decisions = self.decisions[node_name(name)]
        except (KeyError, ValueError):
            those = f"choose from {', '.join(self.nodes)}" if self.nodes else "nothing was heard in it"
            raise InputError(f"node {name!r} decided nothing in frame {self.frame}; {those}") from None
        if phase is not None and phase not in decisions:
            raise InputError(f"{name} decided nothing after slot {phase}; choose from {listed(decisions)}")
        return decisions[max(decisions) if phase is None else phase]

    def explain(self, node: str, symbol: int, phase: int | None = None) -> Explanation:
        """How `node`'s detector decided symbol number `symbol` of its users."""
        view, count = self.node(node, phase), self._scenario.packet_symbols
        if not isinstance(symbol, int | np.integer) or not 0 <= symbol < count:
            raise InputError(f"there is no symbol {symbol}: a packet has symbols 0 to {count - 1}")
        truth, decided = view.symbols[:, symbol], view.decisions[:, symbol]
        return explain(view._detector, view._seen, int(symbol), view.users, truth, decided, view._stood)


def _named_taps(taps: Complex, channel: Taps, users: Ints, names: list[str]) -> dict[tuple[Any, ...], Complex]:
    named: dict[tuple[Any, ...], Complex] = {}
    for (sender, listener, antenna), row in channel.row_of.items():
        rest = (names[listener], antenna) if antenna else (names[listener],)
        if sender == SOURCES:
            named |= {(names[user], *rest): taps[row, :, user] for user in users if channel.present[row, user]}
        elif channel.present[row].any():
            named.setdefault((names[sender], *rest), taps[row][:, users])
    return named


def _differences(
    stored: Mapping[str, pd.DataFrame], again: Mapping[str, pd.DataFrame], ignored: list[str]
) -> list[str]:
    found = []
    for table in ("frames", "selections", "links", "decodes"):
        old, new = stored[table], again[table]
        if len(old) != len(new):
            found.append(f"{table} has {len(old)} rows in the log and {len(new)} now")
            continue
        for column in old.columns.intersection(new.columns).difference(ignored):
            if old[column].dtype == float:
                same = np.allclose(old[column], new[column], rtol=1e-6, atol=1e-9, equal_nan=True)
            else:
                same = old[column].equals(new[column])
            if not same:
                found.append(f"{table}.{column} differs")
    return found


def _trusted_scenario(run: Run, trust: bool, parts: Mapping[str, Any]) -> Scenario:
    plugins = run.scenario.plugins()
    for key in parts.keys() - plugins.keys():
        raise InputError(f"parts: the run's {key} is not a plug-in")
    untrusted = [plugin.name for key, plugin in plugins.items() if key not in parts]
    if untrusted and run._snapshots is None and not trust:
        raise InputError(
            f"this run used the plug-in {', '.join(untrusted)}, and replaying it would import and run that code; "
            "if you trust it, pass trust=True (--trust on the command line)"
        )
    if run._snapshots is not None:
        # A part that is given again may share state with the others of its group, so those are taken as they are too.
        snapshots = {group: content for group, content in run._snapshots.items() if parts.keys().isdisjoint(group)}
    else:
        assert run.folder is not None
        snapshots = stored_snapshots(run.folder, plugins.keys() - parts.keys())
    scenario = fresh.restored(run.scenario, snapshots)
    scenario = scenario.replace({key if isinstance(f, Mapping) else f"{key}.name": f for key, f in parts.items()})
    return fresh.restored(scenario, fresh.snapshots(scenario))


def _why_it_differs(run: Run, scenario: Scenario) -> str:
    """`scenario` is the one that was replayed."""
    changed = "the scenario file, a plug-in or a library has changed since the run"
    if run._lacked:
        return f"this comes with a correction, unless {changed}: {faults(run._lacked)}; simulate it again"
    if not run._store.tally.older_frames:
        return changed
    for group in fresh.as_given(scenario):
        if len(group) > 1:
            return (
                f"this comes with a correction, unless {changed}. The plug-ins {fresh.names_of(scenario, group)} share "
                "state, which the older release that made this run could keep from them; simulate it again"
            )
    if len(scenario.plugins()) > 1:
        return (
            f"{changed}; or its plug-ins share state, and need a correction that the older release's copies of them "
            "lack, so give them all with parts="
        )
    return changed


def replay(
    run: Run | str | os.PathLike[str],
    frame: int,
    *,
    trust: bool = False,
    parts: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Replay:
    """Run one frame of a run again, and check it against the log; a difference is a `NetsimWarning`.

    A stored run that used a plug-in needs `trust`, or the function itself, as in ``parts={"detector": f}``.
    Where frames depend on each other, the earlier ones are run first, without a log; `progress` is told of them,
    or else standard error if they are many.
    """
    run = run if isinstance(run, Run) else read_run(run)
    stored, frame = run.frame(frame), int(frame)
    scenario = _trusted_scenario(run, trust, parts or {}).replace(warmup_frames=frame, frames=1)
    check_runnable(scenario, replaying=True)
    store = Store()
    recorder = Recorder(store, scenario.users, scenario.relays, scenario.chip_rate_hz)
    network = Network(scenario, recorder, replaying=True)
    ledger, total = network.ledger, network.frames_left
    with (
        network.running(),
        contextlib.nullcontext(progress) if progress or total < _FRAMES_IN_SILENCE else frames_progress() as tell,
    ):
        while network.frames_left:
            network.next_frame()
            if tell:
                tell(total - network.frames_left, total)
    recorder.flush(finished=True)
    differences = _differences(
        stored, Run(scenario, store).frame(frame), [] if run._store.tally.is_whole else ["phase"]
    )
    if differences:
        found = "; ".join(differences[:4])
        warn(f"the replay of frame {frame} differs from the stored log ({found}): {_why_it_differs(run, scenario)}")
    return _replay_of(ledger, scenario, differences)


def _replay_of(ledger: Ledger, scenario: Scenario, differences: list[str]) -> Replay:
    record, count, constellation = ledger.frame, scenario.packet_symbols, scenario.constellation
    names = radio_names(scenario.users, scenario.relays)
    packets = sorted({p for each in record.slots for p in each.slot.packets}, key=lambda p: (p.user, p.number))
    users, energy = np.array([p.user for p in packets], np.int64), np.zeros((len(names), len(packets)))
    for carried in record.slots:
        for emission in carried.emissions:
            energy[0 if emission.node == SOURCES else emission.node] += rearranged(
                emission.energy, carried.slot.packets, packets
            ) * (emission.node == SOURCES or emission.node >= scenario.users)
    symbols, bits = np.empty((0, count), complex), np.empty((0, scenario.packet_bits), np.uint8)
    if packets:
        content = ledger.judge.truth(packets)
        symbols = constellation.to_complex(ledger.format.modulate(content, users.tolist(), None), count)
        bits = ledger.format.to_bits(content)[:, : scenario.packet_bits]
    decisions: dict[str, dict[int, NodeReplay]] = {}
    for hearing in [
        *sorted((each.hearing for each in record.overheard), key=lambda h: h.ear.node),
        *record.at_the_destination(),
    ]:
        if hearing.outcome_so_far and (view := node_replay(hearing, ledger.judge)):
            decisions.setdefault(names[hearing.ear.node], {})[hearing.phase] = view
    return Replay(
        frame=record.number,
        users=users,
        packets=np.array([p.number for p in packets], np.int64),
        relays=[names[node] for node in sorted(record.chosen) if names[node][0] == "r"],
        codes=record.codes[:, users],
        taps=_named_taps(record.taps.true, record.taps, users, names),
        estimated_taps=_named_taps(record.taps.estimated, record.taps, users, names),
        bits=bits,
        symbols=symbols,
        source_energy=energy[0],
        relay_energy=energy[scenario.users : -1],
        nodes={name: by_phase[max(by_phase)] for name, by_phase in decisions.items()},
        decisions=decisions,
        differences=differences,
        _scenario=scenario,
    )
