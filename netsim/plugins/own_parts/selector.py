"""A user's own rule for choosing relays."""

from typing import Any, ClassVar

import numpy as np

from netsim.errors import brief
from netsim.phy.planes import Mask
from netsim.plugins import answers
from netsim.plugins.plugin import COMMON_EXTRAS, Extras, Plugin
from netsim.relaying.score import Situation
from netsim.relaying.selectors import Selector, weigh_assignment


def _are_relay_numbers(array: np.ndarray, relays: int) -> bool:
    """Whether it is one relay's number, or a list of distinct ones."""
    if array.ndim > 1:
        return False
    if array.size == 0:  # NumPy makes floats of an empty list
        return True
    if array.dtype.kind not in "iu":  # signed and unsigned integers
        return False
    numbers = np.atleast_1d(array).tolist()
    are_distinct = len(set(numbers)) == len(numbers)
    return are_distinct and all(0 <= number < relays for number in numbers)


class OwnSelector(Plugin, Selector):
    """``f(direct, to_relays, from_relays, noise_var, **options)``, which chooses the relays of a frame.

    There are L relays and K active users. A signature has M chips for each antenna, of which the destination has A and
    a relay A_r. So `direct` is (A · M, K), `to_relays` is (L, A_r · M, K), and `from_relays` is (L, A · M, K).

    The function returns relay numbers, a boolean mask (L,), or a boolean mask (L, K) that chooses for each user apart.
    """

    argument_names: ClassVar = ("direct", "to_relays", "from_relays", "noise_var")
    offered_extras: ClassVar = ("usable", "score", "decoded", "battery", "queued", "acks", *COMMON_EXTRAS)
    extras_overriding_defaults: ClassVar = ("usable", "score", "decoded", "rng")

    @property
    def waits_for_phase_1(self) -> bool:
        """Who has decoded what is known only after phase 1, so asking for it moves the choice there."""
        return self.asks_for("decoded")

    def select(self, situation: Situation) -> Mask:
        """Which relay forwards which user, (L, K)."""

        def score(relays: Any) -> float:
            """The least SINR at the destination with these relays. Each call is a stage of the search in the log."""
            weigh_assignment(situation, self._assignment(relays, situation.usable))
            (only_score,) = situation.stages[-1].scores
            return float(only_score)

        extras: Extras = {
            "usable": situation.usable.copy,
            "score": lambda: score,
            "decoded": lambda: np.array(situation.decoded),
            "rng": situation.generator,
            **situation.facts,
        }
        answer = self.call(
            situation.direct.copy(),
            situation.to_relays.copy(),
            situation.from_relays.copy(),
            situation.noise_var,
            extras=extras,
        )
        return weigh_assignment(situation, self._assignment(answer, situation.usable))

    def _assignment(self, choice: Any, usable: Mask) -> Mask:
        """A choice in any of its forms as a mask (L, K), without the pairs of relay and user that are not usable."""
        relays, users = usable.shape
        if isinstance(choice, set | frozenset):
            choice = sorted(choice)
        array = answers.finite_numbers(choice, self.name, shape=None, kinds=answers.REAL_OR_BOOLEAN)
        if array.dtype == np.bool_ and array.shape in ((relays,), (relays, users)):
            is_chosen = array.reshape(relays, -1)
            return np.asarray(is_chosen & usable)
        if _are_relay_numbers(array, relays):
            is_chosen = np.isin(np.arange(relays), np.atleast_1d(array).tolist())
            return is_chosen[:, None] & usable
        raise self.error(
            f"gave {brief(array.tolist())} of shape {array.shape}; relays are distinct whole numbers from 0 to "
            f"{relays - 1}, or a boolean mask of shape ({relays},) or ({relays}, {users})"
        )
