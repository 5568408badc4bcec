"""What a selector knows, and the score by which it ranks sets of relays.

Suppose that a set of relays forwards every packet without errors. The destination stacks both phases, so user k has
the signature

    h_k = [ a_k d_k ]
          [ b_k Σ_l r_lk ],

where d_k is its direct signature, r_lk is its signature from relay l, and l runs over the relays of the set that are
usable for this user. The power rule gives the energies a_k² and b_k² for that number of relays. With G = HᴴH, the
set's score is the SINR of the worst user behind a matched filter:

    score = min_q  G_qq² / (Σ_{k≠q} |G_qk|² + σ² G_qq).

The strength of the links from the sources to the relays does not enter it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from netsim.compiled.jit import kernel
from netsim.phy.planes import Complex, Floats, Ints, Mask
from netsim.phy.signatures import fill_with_gram, gram, sinr_of

# The rows of `Power.table`.
_SOURCE_SHARE = 0
_RELAY_SHARE = 1


@kernel
def _score_sets(
    sets: Mask,
    usable: Mask,
    direct_gram: Complex,
    from_relays: Complex,
    shares: Floats,
    noise_var: float,
    reachable: Mask,
) -> tuple[Floats, Ints]:
    """The score of each of the sets (S, L), and the user that has it. `Situation` explains the other arguments.

    H is never built, because its G is the sum of those of its two halves, and `direct_gram` is the same for all sets:

        G_qk = a_q a_k · d_qᴴ d_k + b_q b_k · (Σ_l r_lq)ᴴ (Σ_l r_lk).
    """
    relays, samples, users = from_relays.shape
    scores = np.empty(len(sets))
    worst_users = np.empty(len(sets), np.int64)
    source_amplitudes = np.empty(users)
    relay_amplitudes = np.empty(users)
    relayed = np.empty((samples, users), np.complex128)
    correlations = np.empty((users, users), np.complex128)

    for index in range(len(sets)):
        # Sum each user's signatures from this set's relays, and look up the amplitudes for that many relays.
        for user in range(users):
            forwarders = 0
            for sample in range(samples):
                relayed[sample, user] = 0
            for relay in range(relays):
                if sets[index, relay] and usable[relay, user]:
                    forwarders += 1
                    for sample in range(samples):
                        relayed[sample, user] += from_relays[relay, sample, user]
            source_amplitudes[user] = np.sqrt(shares[_SOURCE_SHARE, forwarders])
            relay_amplitudes[user] = np.sqrt(shares[_RELAY_SHARE, forwarders])

        # The correlations of phase 2 become G one row at a time, which is all that one user's SINR needs.
        fill_with_gram(correlations, relayed)
        scores[index] = np.inf
        worst_users[index] = 0
        for user in range(users):
            for other in range(users):
                phase_1 = source_amplitudes[user] * source_amplitudes[other] * direct_gram[user, other]
                phase_2 = relay_amplitudes[user] * relay_amplitudes[other] * correlations[user, other]
                correlations[user, other] = phase_1 + phase_2
            sinr = sinr_of(user, correlations, noise_var)
            if reachable[user] and sinr < scores[index]:
                scores[index] = sinr
                worst_users[index] = user
    return scores, worst_users


class Stage(NamedTuple):
    """One step of a selector's search, in which it weighed S sets of relays.

    Attributes
    ----------
    sets : (S, L)
        Which relays are in each set.
    scores : (S,)
        Each set's score, as a plain ratio.
    worst : (S,)
        The user that has this SINR, as its column among the K users of the frame.
    """

    sets: Mask
    scores: Floats
    worst: Ints


@dataclass
class Situation:
    """One frame as the controller believes it to be.

    All signatures are for a transmit energy of 1. They have M samples for each of the listener's antennas, of which
    the destination has A and a relay A_r.

    Attributes
    ----------
    direct : (A · M, K)
        The signatures from the sources to the destination.
    to_relays : (L, A_r · M, K)
        The signatures from the sources to each relay.
    from_relays : (L, A · M, K)
        The signatures from each relay to the destination.
    usable : (L, K)
        Whether the relay is up, and has both of its links for this user.
    reachable : (K,)
        Whether the user has any way to the destination. No choice helps the others, so they do not set the score.
    shares : (2, L + 1)
        The source's energy and each relay's, by the number of relays, as `Power.table` gives them.
    noise_var : float
        The noise variance σ² of a sample.
    generator : callable
        Makes the random generator for this selection.
    facts : mapping of str to callable
        What else a user's own selector may ask for, by name. Each is worked out only if it is asked for.
    decoded : (L, K) or None
        Whether the relay's copy passed its check. It is given only to a selector that waits for phase 1.
    stages : list of Stage
        Everything that has been weighed so far, for the log.
    """

    direct: Complex
    to_relays: Complex
    from_relays: Complex
    usable: Mask
    reachable: Mask
    shares: Floats
    noise_var: float
    generator: Callable[[], np.random.Generator]
    facts: Mapping[str, Callable[[], Any]] = field(default_factory=dict)
    decoded: Mask | None = None
    stages: list[Stage] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._direct_gram = gram(self.direct)

    @property
    def candidates(self) -> Mask:
        """The relays that are usable for at least one user, (L,)."""
        return np.asarray(self.usable.any(axis=1))

    def weigh(self, sets: Mask, usable: Mask | None = None) -> Floats:
        """Return the scores (S,) of the sets (S, L), and record them as one stage of the search.

        A relay of a set forwards every user that it is usable for, unless `usable` (L, K) says which.
        """
        if usable is None:
            usable = self.usable
        scores, worst = _score_sets(
            sets, usable, self._direct_gram, self.from_relays, self.shares, self.noise_var, self.reachable
        )
        self.stages.append(Stage(sets, scores, worst))
        return scores
