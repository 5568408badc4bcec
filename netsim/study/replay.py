"""One frame again, through the same agents, with everything that the log leaves out."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netsim.errors import InputError, warn
from netsim.log.recorder import Recorder
from netsim.log.store import Store
from netsim.network.engine import run_network
from netsim.network.frame_record import FrameRecord
from netsim.network.receiver import Detection
from netsim.nodes import DESTINATION, node_name, relay_names
from netsim.phy.planes import Complex, Floats, Ints, from_planes
from netsim.scenario import fresh
from netsim.scenario.model import Scenario
from netsim.study.explain import Explanation, explain
from netsim.study.preflight import check_runnable
from netsim.study.run import Run, open_run
from netsim.study.snapshots import stored_snapshot


@dataclass(frozen=True, repr=False)
class NodeReplay:
    """What one receiver had and did. Its K users are those that it heard."""

    users: Ints  # (K,)
    y: Complex  # (D, P), the received chips
    H: Complex  # (D, K), the signatures as it knew them
    soft: Complex  # (K, P), Hᴴy / G_kk with nobody cancelled
    soft_cancelled: Complex  # (K, P), with all the other users' decisions cancelled
    decisions: Complex  # (K, P)
    bit_errors: Ints  # (K,)
    wrong: pd.DataFrame  # user, symbol, sent, decided

    def __repr__(self) -> str:
        return f"<NodeReplay: y {self.y.shape}, H {self.H.shape}, {self.bit_errors.sum()} wrong bits>"


@dataclass(frozen=True, repr=False)
class Replay:
    """Arrays run over the frame's K active users, listed in `users`."""

    frame: int
    users: Ints
    packets: Ints
    relays: list[str]  # those chosen
    codes: Floats  # (N, K)
    taps: dict[tuple[str, str], Complex]  # (tx, rx): (Lp,), or (Lp, K) from a relay
    estimated_taps: dict[tuple[str, str], Complex]
    bits: NDArray[np.uint8]  # (K, bits in a packet)
    symbols: Complex  # (K, P)
    source_energy: Floats  # (K,)
    relay_energy: Floats  # (L, K), as sent
    nodes: dict[str, NodeReplay]
    differences: list[str]  # from the stored log; none if the replay is faithful
    _scenario: Scenario = field(compare=False)
    _record: FrameRecord = field(compare=False)

    def __repr__(self) -> str:
        state = "differs from the log" if self.differences else "matches the log"
        return f"<Replay of frame {self.frame}: relays {'+'.join(self.relays) or 'none'}, {state}>"

    def node(self, name: str) -> NodeReplay:
        try:
            return self.nodes[node_name(name)]
        except (KeyError, ValueError):
            those = f"choose from {', '.join(self.nodes)}" if self.nodes else "nobody sent in it"
            raise InputError(f"node {name!r} decided nothing in frame {self.frame}; {those}") from None

    def explain(self, node: str, symbol: int) -> Explanation:
        """How `node`'s detector decided symbol number `symbol` of its users."""
        view, node, count = self.node(node), node_name(node), self._scenario.packet_symbols
        if not isinstance(symbol, int | np.integer) or not 0 <= symbol < count:
            raise InputError(f"there is no symbol {symbol}: a packet has symbols 0 to {count - 1}")
        receiver = 0 if node == DESTINATION else 1 + int(node[1:])
        detection, scenario = self._record.detections[receiver], self._scenario
        detector = (scenario.relay_detector if receiver else None) or scenario.detector
        kept = np.zeros(len(view.users), np.bool_)
        if self._record.early and not receiver and self._record.early[0].seen is not detection.seen:
            kept = ~self._record.early[1][detection.heard]
        truth = self.symbols[detection.heard, symbol]
        return explain(detector, detection.seen, int(symbol), view.users, truth, view.decisions[:, symbol], kept)


def _node_replay(record: FrameRecord, receiver: int, detection: Detection, truth: Complex) -> NodeReplay:
    seen, heard = detection.seen, detection.heard
    y, signatures, users = from_planes(seen.chips, seen.count), seen.signatures, record.users[heard]
    decisions, truth = seen.constellation.to_complex(detection.symbols, seen.count)[heard], truth[heard]
    outputs, energies = signatures.conj().T @ y, seen.correlations.diagonal().real[:, None]
    soft, cancelled = outputs / energies, (outputs - seen.correlations @ decisions) / energies + decisions
    if seen.constellation.axes == 1:
        soft, cancelled = soft.real.astype(complex), cancelled.real.astype(complex)
    row, symbol = np.nonzero(decisions != truth)
    wrong = {"user": users[row], "symbol": symbol, "sent": truth[row, symbol], "decided": decisions[row, symbol]}
    errors = record.errors[receiver, heard]
    return NodeReplay(users, y, signatures, soft, cancelled, decisions, errors, pd.DataFrame(wrong))


def _named_taps(taps: Complex, record: FrameRecord, relays: list[str]) -> dict[tuple[str, str], Complex]:
    named: dict[tuple[str, str], Complex] = {}
    present = record.taps.present
    for link, receiver in enumerate([DESTINATION, *relays]):
        named |= {(f"s{user}", receiver): taps[link, :, user] for user in record.users if present[link, user]}
    for link, relay in enumerate(relays, 1 + len(relays)):
        if present[link, 0]:
            named[relay, DESTINATION] = taps[link][:, record.users]
    return named


def _differences(stored: Mapping[str, pd.DataFrame], again: Mapping[str, pd.DataFrame]) -> list[str]:
    found = []
    for table in ("frames", "selections", "links", "decodes"):
        old, new = stored[table], again[table]
        if len(old) != len(new):
            found.append(f"{table} has {len(old)} rows in the log and {len(new)} now")
            continue
        for column in old.columns.intersection(new.columns):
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
    snapshots = dict(run._snapshots or {})
    for key in plugins.keys() - parts.keys() if run._snapshots is None and run.folder else ():
        if run.folder and (content := stored_snapshot(run.folder, key)):
            snapshots[key] = content
    scenario = fresh.restored(run.scenario, {key: snapshots[key] for key in snapshots.keys() - parts.keys()})
    scenario = scenario.replace({key if isinstance(f, Mapping) else f"{key}.name": f for key, f in parts.items()})
    return fresh.restored(scenario, fresh.snapshots(scenario))


def replay(
    run: Run | str | os.PathLike[str], frame: int, *, trust: bool = False, parts: Mapping[str, Any] | None = None
) -> Replay:
    """Run one frame of a run again, and check it against the log; a difference is a `NetsimWarning`.

    A stored run that used a plug-in needs `trust`, or the function itself, as in ``parts={"detector": f}``.
    Where frames depend on each other, the earlier ones are run first, without a log.
    """
    run = run if isinstance(run, Run) else open_run(run)
    stored, frame = run.frame(frame), int(frame)
    scenario = _trusted_scenario(run, trust, parts or {}).replace(warmup_frames=frame, frames=1)
    check_runnable(scenario, replaying=True)
    store = Store()
    recorder = Recorder(store, scenario.users, scenario.relays, scenario.chip_rate_hz)
    record = run_network(scenario, recorder, replaying=True).frame
    recorder.flush(finished=True)
    differences = _differences(stored, Run(scenario, store).frame(frame))
    if differences:
        warn(
            f"the replay of frame {frame} differs from the stored log ({'; '.join(differences[:4])}): "
            "the scenario file, a plug-in or a library has changed since the run"
        )
    return _replay_of(record, scenario, differences)


def _replay_of(record: FrameRecord, scenario: Scenario, differences: list[str]) -> Replay:
    count, constellation, relays = scenario.packet_symbols, scenario.constellation, relay_names(scenario.relays)
    busy, names = len(record.users) > 0, [DESTINATION, *relays]
    symbols = constellation.to_complex(record.truth, count) if busy else np.empty((0, count), np.complex128)
    detections = sorted(record.detections.items(), key=lambda item: (item[0] == 0, item[0]))
    return Replay(
        frame=record.number,
        users=record.users,
        packets=record.packets if busy else record.users,
        relays=[name for name, row in zip(relays, record.chosen, strict=True) if row.any()],
        codes=record.codes[:, record.users],
        taps=_named_taps(record.taps.true, record, relays),
        estimated_taps=_named_taps(record.taps.estimated, record, relays),
        bits=constellation.to_bits(symbols),
        symbols=symbols,
        source_energy=record.source_energy if busy else np.empty(0),
        relay_energy=record.relay_energy,
        nodes={names[i]: _node_replay(record, i, found, symbols) for i, found in detections if found.heard.any()},
        differences=differences,
        _scenario=scenario,
        _record=record,
    )
