"""A sentence on a packet's errors and delay. It is drawn from the log alone, so it says what was seen there."""

import math
from collections import defaultdict

from netsim.errors import listed
from netsim.explain.journey import SENDS, Journey, Step
from netsim.nodes import DESTINATION
from netsim.scenario.model import Scenario


def _count(number: int | None, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _ms(seconds: float) -> str:
    return f"{1e3 * seconds:.4g} ms"


def _wrong_copies_sent(steps: list[Step]) -> dict[str, int]:
    """Who passed on a wrong copy, earliest first, with its wrong bits."""
    latest, sent = {}, {}
    for step in steps:
        if step.step == "decode":
            latest[step.node] = step.bit_errors
        elif step.step == "forward" and (errors := latest.get(step.node)):
            sent[step.node] = errors
    return sent


def _wrong_copies_of_others(journey: Journey) -> str:
    """They interfere at d, which takes them for right ones."""
    senders = []
    for relay, users in journey.company.others_sent_wrong.items():
        sources = listed(f"s{user}" for user in users)
        senders.append(f"{relay} (of {sources})" if users else relay)
    return f"; in that frame wrong copies of other packets were sent by {listed(senders)}" if senders else ""


def _errors(journey: Journey, scenario: Scenario) -> str:
    steps = journey.steps
    if not scenario.combining_rule.keeps_llrs and not scenario.protocol.remembers:
        # Only the copies since the source last sent went into the decision.
        last_sending = max((at for at, step in enumerate(steps) if step.step == "send"), default=0)
        steps = steps[last_sending:]
    decisions = [step for step in steps if step.step == "decode" and step.node == DESTINATION]
    if not decisions or decisions[-1].frame != journey.life["last_frame"]:
        failed = [step for step in steps if step.step == "decode" and not step.passed]
        where = f"; the last copy to fail its check was at {failed[-1].node}" if failed else ""
        return f"d heard nothing of its last attempt{where}"
    last = decisions[-1]
    heard = f"d had {_count(last.bit_errors, 'wrong bit')}"
    if not last.bit_errors:
        return "d had its payload right, but the check failed"
    at = f"at an SINR of {last.sinr_db:.1f} dB" if math.isfinite(last.sinr_db or 0) else "with no signal"
    if scenario.forwarding.amplifies and any(step.step == "forward" for step in steps):
        return f"{heard} {at}; relays amplified it, so the log cannot tell their noise from d's"
    wrong_copies = _wrong_copies_sent(steps)
    senders = ", ".join(f"{node} ({_count(errors, 'wrong bit')})" for node, errors in wrong_copies.items())
    if last.blamed_errors:
        coinciding = f"{heard}, {last.blamed_errors} of them where a forwarded copy was wrong too"
        if len(wrong_copies) > 1:  # the log does not say whose errors those were
            return f"{coinciding}; wrong copies were sent by {senders}"
        return f"{coinciding}, from {senders}" if senders else coinciding
    others = _wrong_copies_of_others(journey)
    if senders:
        return (
            f"{heard} {at}; wrong copies were sent by {senders}, but none that reached d in its last frame was wrong "
            f"in the same places{others}"
        )
    began_in_the_log = journey.steps[0].frame is not None
    if not began_in_the_log:
        return f"{heard} {at}; no relay sent a wrong copy of it since the log began{others}"
    if journey.company.any_copy_was_wrong:
        return f"{heard} {at}; no relay sent a wrong copy of it{others}"
    return f"{heard} {at}; no relay had a wrong copy of any packet in its frames, so they arose at d"


def _delay(journey: Journey) -> str:
    life = journey.life
    steps = journey.steps
    total_s = life["finished_s"] - life["created_s"]
    slots = {step.time_s: step.duration_s or 0 for step in steps if step.step in SENDS}
    shares = defaultdict(float, {f"on the air in {_count(len(slots), 'slot')}": sum(slots.values())})
    for step in steps:
        if step.step == "wait":
            shares[f"waiting for {step.node} to send"] += step.duration_s or 0
    rest = "before the log began, or awaiting the answer" if steps[0].frame is None else "awaiting the answer"
    shares[rest] = total_s - sum(shares.values())
    parts = [
        f"{_ms(seconds)} {what}"
        for what, seconds in sorted(shares.items(), key=lambda share: -share[1])
        if seconds > 1e-6 * total_s
    ]
    return f"It took {_ms(total_s)}: {', '.join(parts)}."


def verdict(journey: Journey, scenario: Scenario) -> str:
    life = journey.life
    steps = journey.steps
    name, attempts = f"Packet {life['packet']} of s{life['user']}", _count(life["attempts"], "attempt")
    if life["fate"] == "dropped":
        return f"{name} was dropped, because its source's queue was full."
    if life["fate"] == "pending":
        holder = next((step.peer for step in reversed(steps) if step.step == "hand_over"), None)
        return f"{name} was still pending{f' at {holder}' if holder else ''} when the log ended, after {attempts}."
    if life["fate"] == "delivered":
        helpers = ", ".join(dict.fromkeys(step.node for step in steps if step.step == "forward"))
        how = (
            f"forwarded by {helpers}"
            if helpers
            else "with no relay"
            if steps[0].frame is not None
            else "from before the log"
        )
        return f"{name} was delivered after {attempts}, {how}. {_delay(journey)}"
    fate = f"slipped through {scenario.check}" if life["fate"] == "undetected" else "was lost"
    return f"{name} {fate} after {attempts}: {_errors(journey, scenario)}. {_delay(journey)}"
