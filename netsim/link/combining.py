"""Combining rules: what a sender repeats, and what a receiver keeps, when a packet is sent more than once."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Combining:
    name: str
    # The receiver keeps a failed packet's LLRs, and adds those of its next attempt to them.
    keeps_llrs: bool
    # A later slot may carry the next stretch of the code word instead of the same bits. That needs a channel code.
    sends_new_parity: bool


COMBINING_RULES = {
    rule.name: rule
    for rule in (
        Combining("none", keeps_llrs=False, sends_new_parity=False),
        Combining("chase", keeps_llrs=True, sends_new_parity=False),
        Combining("redundancy", keeps_llrs=True, sends_new_parity=True),
    )
}
