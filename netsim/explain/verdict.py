"""A sentence or two on a packet's errors and delay.

They are drawn from the log alone, so they say what was seen there, and not what would have happened otherwise.
"""

import math
from collections import defaultdict

from netsim.errors import listed
from netsim.explain.journey import Journey
from netsim.explain.steps import TRANSMISSIONS, Step
from netsim.nodes import DESTINATION

_LEAST_SHARE_OF_DELAY = 1e-6  # a smaller share is a rounding error, and is not listed


def verdict(journey: Journey, *, check: str, uses_earlier_copies: bool, amplifies: bool) -> str:
    """Say what became of a packet, where its errors were seen if it was lost, and what its time went on.

    `check` is the name of the run's error check, and `amplifies` tells whether its relays amplify.
    """
    life = journey.life
    fate = life["fate"]
    name = f"Packet {life['packet']} of s{life['user']}"
    attempts = _counted(life["attempts"], "attempt")
    if fate == "dropped":
        return f"{name} was dropped, because its source's queue was full."
    if fate == "pending":
        holder = _last_holder(journey.steps)
        where = f" at {holder}" if holder else ""
        return f"{name} was still pending{where} when the log ended, after {attempts}."
    if fate == "delivered":
        return f"{name} was delivered after {attempts}, {_about_route(journey)}. {_about_delay(journey)}"

    errors = _about_errors(journey, uses_earlier_copies=uses_earlier_copies, amplifies=amplifies)
    outcome = f"slipped through {check}" if fate == "undetected" else "was lost"
    return f"{name} {outcome} after {attempts}: {errors}. {_about_delay(journey)}"


def _counted(number: int | None, noun: str) -> str:
    """The number with its noun, as in "1 slot" and "2 slots"."""
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


def _in_ms(seconds: float) -> str:
    return f"{1e3 * seconds:.4g} ms"


def _last_holder(steps: list[Step]) -> str | None:
    """The node to which the packet was last handed over, or None if its source still holds it."""
    for step in reversed(steps):
        if step.step == "hand_over":
            return step.peer
    return None


def _about_route(journey: Journey) -> str:
    """Say which relays forwarded a delivered packet."""
    forwarders = dict.fromkeys(step.node for step in journey.steps if step.step == "forward")
    if forwarders:
        return f"forwarded by {', '.join(forwarders)}"
    if journey.began_in_the_log:
        return "with no relay"
    return "from before the log"


def _about_errors(journey: Journey, *, uses_earlier_copies: bool, amplifies: bool) -> str:
    """Say what the destination made of a lost packet, and what the relays had to do with that.

    `uses_earlier_copies` tells whether copies from before the source last sent can have gone into the decision.
    """
    steps = journey.steps
    if not uses_earlier_copies:
        steps = _since_the_source_last_sent(steps)
    decisions = [step for step in steps if step.step == "decode" and step.node == DESTINATION]
    if not decisions or decisions[-1].frame != journey.life["last_frame"]:
        return _about_an_unheard_attempt(steps)

    decision = decisions[-1]
    if not decision.bit_errors:
        return "d had its payload right, but the check failed"
    errors = f"d had {_counted(decision.bit_errors, 'wrong bit')}"
    sinr = _about_sinr(decision.sinr_db)
    if amplifies and any(step.step == "forward" for step in steps):
        return f"{errors} {sinr}; relays amplified it, so the log cannot tell their noise from d's"

    wrong_copies = _wrong_copies_forwarded(steps)
    if decision.blamed_errors:
        return f"{errors}, {_about_blamed_errors(decision.blamed_errors, wrong_copies)}"
    return f"{errors} {sinr}; {_about_unblamed_errors(journey, wrong_copies)}"


def _since_the_source_last_sent(steps: list[Step]) -> list[Step]:
    sendings = [index for index, step in enumerate(steps) if step.step == "send"]
    if not sendings:
        return steps
    return steps[sendings[-1] :]


def _about_an_unheard_attempt(steps: list[Step]) -> str:
    text = "d heard nothing of its last attempt"
    failures = [step for step in steps if step.step == "decode" and not step.passed]
    if failures:
        text += f"; the last copy to fail its check was at {failures[-1].node}"
    return text


def _about_sinr(sinr_db: float | None) -> str:
    if sinr_db is None or not math.isfinite(sinr_db):
        return "with no signal"
    return f"at an SINR of {sinr_db:.1f} dB"


def _wrong_copies_forwarded(steps: list[Step]) -> dict[str, int]:
    """The nodes that forwarded a wrong copy, earliest first, each with the wrong bits of the last such copy."""
    errors_in_latest_copy: dict[str, int | None] = {}
    forwarded = {}
    for step in steps:
        if step.step == "decode":
            errors_in_latest_copy[step.node] = step.bit_errors
        elif step.step == "forward":
            errors = errors_in_latest_copy.get(step.node)
            if errors:
                forwarded[step.node] = errors
    return forwarded


def _senders_of(wrong_copies: dict[str, int]) -> str:
    return ", ".join(f"{node} ({_counted(errors, 'wrong bit')})" for node, errors in wrong_copies.items())


def _about_blamed_errors(blamed_errors: int, wrong_copies: dict[str, int]) -> str:
    """For a packet with wrong bits in symbols that a forwarding relay had wrong too."""
    text = f"{blamed_errors} of them where a forwarded copy was wrong too"
    if len(wrong_copies) > 1:  # the log does not say which relay's errors those were
        return f"{text}; wrong copies were sent by {_senders_of(wrong_copies)}"
    if wrong_copies:
        return f"{text}, from {_senders_of(wrong_copies)}"
    return text


def _about_unblamed_errors(journey: Journey, wrong_copies: dict[str, int]) -> str:
    """For a packet whose wrong bits are all in symbols that its forwarding relays had right."""
    others = _about_other_packets(journey.relay_errors.others_sent_wrong)
    if wrong_copies:
        return (
            f"wrong copies were sent by {_senders_of(wrong_copies)}, but none that reached d in its last frame was "
            f"wrong in the same places{others}"
        )
    if not journey.began_in_the_log:
        return f"no relay sent a wrong copy of it since the log began{others}"
    if journey.relay_errors.any_copy_was_wrong:
        return f"no relay sent a wrong copy of it{others}"
    return "no relay had a wrong copy of any packet in its frames, so they arose at d"


def _about_other_packets(others_sent_wrong: dict[str, list[int]]) -> str:
    """A clause on the wrong copies of other packets, or nothing if there were none.

    Such copies matter because they interfere at the destination, which takes them for right ones.
    """
    if not others_sent_wrong:
        return ""
    senders = []
    for relay, users in others_sent_wrong.items():
        if users:
            sources = listed(f"s{user}" for user in users)
            senders.append(f"{relay} (of {sources})")
        else:
            senders.append(relay)
    return f"; in that frame wrong copies of other packets were sent by {listed(senders)}"


def _about_delay(journey: Journey) -> str:
    """Say how long a finished packet took, and on what, with the longest share first."""
    total_s = journey.life["finished_s"] - journey.life["created_s"]
    seconds_spent = _seconds_spent(journey, total_s)
    shares = []
    for activity in sorted(seconds_spent, key=lambda activity: -seconds_spent[activity]):
        seconds = seconds_spent[activity]
        if seconds > _LEAST_SHARE_OF_DELAY * total_s:
            shares.append(f"{_in_ms(seconds)} {activity}")
    return f"It took {_in_ms(total_s)}: {', '.join(shares)}."


def _seconds_spent(journey: Journey, total_s: float) -> dict[str, float]:
    """Split a packet's `total_s` into its time on the air, its wait for each node, and the rest."""
    slots_s: dict[float, float] = {}  # by start, so that a slot counts once however many relays sent in it
    waits_s: dict[str, float] = defaultdict(float)
    for step in journey.steps:
        if step.duration_s is None:
            continue
        if step.step in TRANSMISSIONS:
            slots_s[step.time_s] = step.duration_s
        elif step.step == "wait":
            waits_s[f"waiting for {step.node} to send"] += step.duration_s

    seconds_spent = {f"on the air in {_counted(len(slots_s), 'slot')}": sum(slots_s.values()), **waits_s}
    rest = "awaiting the answer" if journey.began_in_the_log else "before the log began, or awaiting the answer"
    seconds_spent[rest] = total_s - sum(seconds_spent.values())
    return seconds_spent
