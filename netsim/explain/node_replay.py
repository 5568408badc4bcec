"""What one receiver had and did in a replayed frame."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netsim.detectors.base import Detector, Observation
from netsim.explain.notebook import section
from netsim.link.decoding import Round, System
from netsim.link.receiver import Detection
from netsim.network.hearing import Hearing
from netsim.network.judge import Judge
from netsim.phy.planes import Complex, Floats, Ints, Mask, from_planes, llrs_from_planes


@dataclass(frozen=True, repr=False)
class RoundReplay:
    """One round of detection and decoding, for the K packets that had not passed before it."""

    packets: Ints  # (K,)
    users: Ints
    llrs: Floats  # (K, P · bits): the detector's, in the order sent; of the first slot, where slots are detected apart
    code_llrs: Floats  # (K, code bits): all that the decoder was given, from every slot and earlier frame
    bits: NDArray[np.uint8]  # (K, payload bits), as decoded
    bit_errors: Ints

    def __repr__(self) -> str:
        return f"<RoundReplay: {len(self.packets)} packets, {self.bit_errors.sum()} wrong bits>"


@dataclass(frozen=True, repr=False)
class NodeReplay:
    """Its K users are those that its detector decided: heard, and not cancelled. With a code, in the first round."""

    users: Ints  # (K,)
    packets: Ints
    phase: int  # the last slot that it had heard
    windows: Complex  # (D, P), the received chips
    y: Complex  # the same as the detector got them: less what it had cancelled, or whitened
    H: Complex  # (D, K), the signatures as it knew them
    soft: Complex  # (K, P), Hᴴy / G_kk with nobody cancelled
    soft_cancelled: Complex  # (K, P), with all the other users' decisions cancelled
    decisions: Complex  # (K, P)
    symbols: Complex  # (K, P), as a right copy is sent
    bit_errors: Ints  # (K,), in the payload that it ended with
    wrong: pd.DataFrame  # user, symbol, sent, decided
    rounds: list[RoundReplay]  # none unless it works with LLRs
    apart: list["NodeReplay"]  # the same for further slots that carried other symbols
    _detector: Detector = field(compare=False)
    _seen: Observation = field(compare=False)
    _stood: Mask = field(compare=False)

    def __repr__(self) -> str:
        return f"<NodeReplay: y {self.y.shape}, H {self.H.shape}, {self.bit_errors.sum()} wrong bits>"

    def _repr_html_(self) -> str:
        table = pd.DataFrame({"user": self.users, "packet": self.packets, "wrong bits": self.bit_errors})
        return section(f"After slot {self.phase}: y {self.y.shape}, H {self.H.shape}", table) + section(
            "Wrong symbols", self.wrong
        )


def _round(hearing: Hearing, judge: Judge, done: Round) -> RoundReplay:
    form, tried, packets = hearing.ear.receiver.format, done.tried, hearing.packets
    bits = form.constellation.bits
    llrs = np.zeros((len(packets), form.symbols * bits))
    for part, detection in reversed(list(zip(hearing.parts, done.detections, strict=True))):
        if detection is not None and detection.llrs is not None:
            llrs[part.packets[detection.streams]] = llrs_from_planes(detection.llrs, bits, form.symbols)
    assert done.words is not None
    numbers, users = np.array([(packet.number, packet.user) for packet in packets])[tried].T
    payload = form.to_bits(done.content)[tried, : None if form.is_bare else form.count]
    return RoundReplay(
        numbers,
        users,
        llrs[tried],
        done.words[tried].astype(float),
        payload,
        judge.errors(packets, done.content)[tried],
    )


def _system(hearing: Hearing, judge: Judge, part: System, detection: Detection) -> NodeReplay:
    seen, streams, receiver = detection.seen, detection.streams, hearing.ear.receiver
    assert seen is not None
    y, signatures, users = from_planes(seen.chips, seen.count), seen.signatures, part.joint.users[streams]
    stood = np.isin(part.packets, list(hearing.standing()))
    decided = detection.symbols.copy()
    if receiver.format.is_bare:
        decided[stood.repeat(seen.constellation.axes)] = hearing.content[stood.repeat(seen.constellation.axes)]
    decisions, truth = (
        seen.constellation.to_complex(each, seen.count)[streams]
        for each in (decided, judge.symbols(hearing.packets, part))
    )
    outputs, energies = signatures.conj().T @ y, seen.correlations.diagonal().real[:, None]
    soft, cancelled = outputs / energies, (outputs - seen.correlations @ decisions) / energies + decisions
    if seen.constellation.axes == 1:
        soft, cancelled = soft.real.astype(complex), cancelled.real.astype(complex)
    row, symbol = np.nonzero(decisions != truth)
    wrong = {"user": users[row], "symbol": symbol, "sent": truth[row, symbol], "decided": decisions[row, symbol]}
    columns = part.packets[streams]
    return NodeReplay(
        users=users,
        packets=np.array([packet.number for packet in hearing.packets])[columns],
        phase=hearing.phase,
        windows=from_planes(receiver.chips(part.joint), seen.count),
        y=y,
        H=signatures,
        soft=soft,
        soft_cancelled=cancelled,
        decisions=decisions,
        symbols=truth,
        bit_errors=judge.errors(hearing.packets, hearing.content)[columns],
        wrong=pd.DataFrame(wrong),
        rounds=[],
        apart=[],
        _detector=receiver.detector,
        _seen=seen,
        _stood=stood[streams] & receiver.format.is_bare,
    )


def node_replay(hearing: Hearing, judge: Judge) -> NodeReplay | None:
    """None if its detector had nothing to decide."""
    rounds = hearing.outcome.rounds
    first = zip(hearing.parts, rounds[0].detections, strict=True) if rounds else ()
    systems = [_system(hearing, judge, part, each) for part, each in first if each is not None and each.streams.any()]
    if not systems:
        return None
    return replace(
        systems[0],
        rounds=[_round(hearing, judge, each) for each in rounds if each.words is not None],
        apart=systems[1:],
    )
