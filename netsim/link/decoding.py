"""From joint systems to packets: detection alone, or rounds of detection and decoding."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netsim.detectors.soft import MmsePic
from netsim.link.format import Places, add_to_words, priors_from
from netsim.link.receiver import Detection, Receiver, rows_of
from netsim.link.reception import Joint
from netsim.phy.planes import Ints, Mask, Planes

_LATER_ROUNDS = MmsePic()


class System(NamedTuple):
    """A joint system, and which packet and which stretch of its ring each stream carries."""

    joint: Joint
    packets: Ints
    versions: Ints


class Round(NamedTuple):
    detections: list[Detection | None]  # for each part that had anything left to decide
    words: Planes | None  # (packets, code bits): the LLRs that the decoder was given; kept for a replay only
    content: Planes
    tried: Mask


class Outcome(NamedTuple):
    content: Planes
    rounds: list[Round]
    words: Planes | None  # all that it has heard of each code bit, if it works with LLRs
    capped: int


def _with_standing(content: Planes, standing: Mapping[int, Planes], axes: int) -> Planes:
    if standing:
        content = content.copy()
        content[rows_of(list(standing), axes)] = np.concatenate(list(standing.values()))
    return content


def _for_combining(receiver: Receiver, joint: Joint) -> Detection:
    """Without a code, decisions take an estimate as it is. The LLRs beside them must allow for its error."""
    detection = receiver.detect(joint, soft=True)
    tap_errors = joint.tap_errors()
    if tap_errors is None:
        return detection
    return detection._replace(llrs=receiver.detect(joint, soft=True, tap_errors=tap_errors).llrs)


def detect_only(
    receiver: Receiver, part: System, standing: Mapping[int, Planes], remembered: Mapping[int, Planes]
) -> Outcome:
    """Without a code. The detector's decisions stand, unless there are LLRs from earlier frames to add."""
    form, words = receiver.format, None
    detection = _for_combining(receiver, part.joint) if receiver.combines else receiver.detect(part.joint)
    content = form.demodulate(detection.symbols)
    if receiver.combines:
        words = _remembered_words(len(part.packets), form.codec.length, remembered)
        _add(receiver, words, part, detection)
        again = {packet: form.from_bits(form.codec.decode(words[[packet]]).bits) for packet in remembered}
        content = _with_standing(content, again, form.axes)
    content = _with_standing(content, standing, form.axes)
    return Outcome(content, [Round([detection], words, content, detection.streams)], words, detection.capped)


def _remembered_words(packets: int, length: int, remembered: Mapping[int, Planes]) -> Planes:
    words = np.zeros((packets, length), np.float32)
    for packet, word in remembered.items():
        words[packet] = word
    return words


def _places(receiver: Receiver, part: System, streams: Mask) -> Places:
    return receiver.format.places(part.joint.users[streams].tolist(), part.versions[streams].tolist())


def _add(receiver: Receiver, words: Planes, part: System, detection: Detection) -> None:
    if detection.llrs is not None:
        add_to_words(words, part.packets[detection.streams], detection.llrs, _places(receiver, part, detection.streams))


def decode_in_rounds(
    receiver: Receiver,
    parts: Sequence[System],
    heard: Mask,
    standing: Mapping[int, Planes],
    remembered: Mapping[int, Planes],
    check: Callable[[Planes], Mask],
) -> Outcome:
    """Later rounds take the decoders' extrinsics as priors. A packet that has passed is cancelled, and left alone."""
    form, codec = receiver.format, receiver.format.codec
    content = _with_standing(np.ones((len(heard), form.width), np.float32), standing, 1)
    settled = np.zeros(len(heard), np.bool_)
    settled[list(standing)] = True
    words = _remembered_words(len(heard), codec.length, remembered)
    chips, rounds = [receiver.chips(part.joint) for part in parts], list[Round]()
    tap_errors = [part.joint.tap_errors() for part in parts]
    posterior: Planes | None = None
    while (trying := heard & ~settled).any():
        detections: list[Detection | None] = []
        for packet in trying.nonzero()[0].tolist() if rounds else ():
            words[packet] = remembered.get(packet, 0)
        for index, part in enumerate(parts):
            known, streams = settled[part.packets] & part.joint.heard, trying[part.packets] & part.joint.heard
            if not streams.any():
                detections.append(None)
                continue
            cancelled = prior = None
            if known.any():
                sent = form.modulate(
                    content[part.packets[known]], part.joint.users[known].tolist(), part.versions[known].tolist()
                )
                cancelled = known, sent
            if posterior is not None and (last := rounds[-1].detections[index]) and last.llrs is not None:
                own = last.llrs[streams[last.streams].repeat(form.constellation.bits)]
                prior = priors_from(
                    posterior, (trying.cumsum() - 1)[part.packets[streams]], own, _places(receiver, part, streams)
                )
            detection = receiver.detect(
                part.joint, chips[index], soft=True, known=cancelled, prior=prior, tap_errors=tap_errors[index]
            )
            detections.append(detection)
            _add(receiver, words, part, detection)
        decoded = codec.decode(words if trying.all() else words[trying])
        content = content.copy()  # the last round's is kept, and may have been judged
        content[trying] = form.from_bits(decoded.bits)
        passed = check(content) & trying
        settled |= passed
        rounds.append(Round(detections, words.copy() if receiver.keeps_chips else None, content, trying))
        if len(rounds) == receiver.rounds or (passed == trying).all() or _nothing_to_learn(receiver, detections):
            break
        posterior = decoded.posterior(~passed[trying])
        receiver = receiver if receiver.detector.takes_priors else receiver._replace(detector=_LATER_ROUNDS)
    return Outcome(content, rounds, words, sum(one.capped for each in rounds for one in each.detections if one))


def _nothing_to_learn(receiver: Receiver, detections: list[Detection | None]) -> bool:
    """A stream that was alone in its system, with one bit on an axis, would get the same LLRs again."""
    alone = all(each is None or np.count_nonzero(each.streams) == 1 for each in detections)
    return alone and not receiver.equaliser and len(receiver.format.constellation.sizes) == 1
