"""Counting the wrong bits that GL-SIC's floor caused, by detecting again without it."""

import numpy as np

from netsim.detectors.floor import one_at_a_time
from netsim.network.frame import FrameRecord, rearranged
from netsim.network.hearing import Hearing
from netsim.network.judge import Judge
from netsim.phy.planes import Ints


def _avoidable(hearing: Hearing, judge: Judge) -> Ints | None:
    receiver, joint, errors = (
        hearing.ear.receiver,
        hearing.parts[0].joint,
        judge.errors(hearing.packets, hearing.content),
    )
    rival = one_at_a_time(receiver.detector, joint.correlations, receiver.format.constellation, errors * joint.heard)
    if rival is None:
        return None
    symbols = receiver._replace(detector=rival).detect(joint).symbols
    return np.maximum(errors - judge.errors(hearing.packets, receiver.format.demodulate(symbols)), -errors)


def floor_errors(frame: FrameRecord, judge: Judge) -> int:
    """Of the destination's wrong bits, as many as it and the relays that forwarded to it could have avoided."""
    hearings = [*frame.passed_on(), *{attempt.hearing: None for attempt in frame.attempts if attempt.hearing}]
    found = [(h.packets, saved) for h in hearings if (saved := _avoidable(h, judge)) is not None]
    total = 0
    for attempt in frame.attempts if found else ():
        avoidable = np.sum([rearranged(each, packets, attempt.packets) for packets, each in found], axis=0)
        total += int(np.minimum(avoidable, attempt.errors).sum())
    return total
