"""What a selector knows, and the score that it ranks relay sets by."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from netsim.compiled.jit import kernel
from netsim.phy.planes import Complex, Floats, Ints, Mask
from netsim.phy.signatures import fill_with_gram, gram, sinr_of


@kernel
def _score_sets(
    sets: Mask,
    usable: Mask,
    direct_gram: Complex,
    from_relays: Complex,
    shares: Floats,
    noise_var: float,
    counted: Mask,
) -> tuple[Floats, Ints]:
    """The stacked matrix's G is the sum of its two halves'."""
    relays, chips, users = from_relays.shape
    scores, worst, amplitudes = np.empty(len(sets)), np.empty(len(sets), np.int64), np.empty((2, users))
    relayed, total = np.empty((chips, users), np.complex128), np.empty((users, users), np.complex128)
    for index in range(len(sets)):
        for user in range(users):
            helpers = 0
            for chip in range(chips):
                relayed[chip, user] = 0
            for relay in range(relays):
                if sets[index, relay] and usable[relay, user]:
                    helpers += 1
                    for chip in range(chips):
                        relayed[chip, user] += from_relays[relay, chip, user]
            amplitudes[0, user], amplitudes[1, user] = np.sqrt(shares[0, helpers]), np.sqrt(shares[1, helpers])
        fill_with_gram(total, relayed)
        scores[index], worst[index] = np.inf, 0
        for user in range(users):
            for other in range(users):
                source, each = amplitudes[0, user] * amplitudes[0, other], amplitudes[1, user] * amplitudes[1, other]
                total[user, other] = source * direct_gram[user, other] + each * total[user, other]
            sinr = sinr_of(user, total, noise_var)
            if counted[user] and sinr < scores[index]:
                scores[index], worst[index] = sinr, user
    return scores, worst


class Stage(NamedTuple):
    sets: Mask  # (S, L)
    scores: Floats  # (S,), as plain ratios
    worst: Ints  # (S,), the column of the user that sets each score


@dataclass
class Situation:
    """One frame as the controller believes it to be. Signatures have unit transmit energy; K counts active users."""

    direct: Complex  # (M, K)
    to_relays: Complex  # (L, M, K)
    from_relays: Complex  # (L, M, K)
    usable: Mask  # (L, K): the relay is up and has both of its links for this user
    reachable: Mask  # (K,): no choice helps the others, so they do not set the score
    shares: Floats  # Power.table
    noise_var: float
    generator: Callable[[], np.random.Generator]
    facts: Mapping[str, Callable[[], Any]] = field(default_factory=dict)  # what else a plug-in may ask for
    decoded: Mask | None = None  # (L, K), once phase 1 is over
    stages: list[Stage] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._direct_gram = gram(self.direct)

    @property
    def candidates(self) -> Mask:
        return np.asarray(self.usable.any(axis=1))

    def weigh(self, sets: Mask, usable: Mask | None = None) -> Floats:
        """The least matched-filter SINR at the destination for each set (S, L). One call is one stage in the log."""
        usable = self.usable if usable is None else usable
        scores, worst = _score_sets(
            sets, usable, self._direct_gram, self.from_relays, self.shares, self.noise_var, self.reachable
        )
        self.stages.append(Stage(sets, scores, worst))
        return scores
