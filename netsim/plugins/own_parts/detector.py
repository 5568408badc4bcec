"""A user's own multiuser detector."""

import functools
from typing import Any, ClassVar

import numpy as np

from netsim.detectors.base import Decision, Detector, Observation, Soft, no_prior
from netsim.detectors.demapping import LARGEST_LLR, likeliest_levels
from netsim.phy.planes import Complex, Ints, Planes, from_planes, llrs_from_planes, llrs_to_planes, to_planes
from netsim.plugins import answers, rng_addresses, run_context
from netsim.plugins.plugin import COMMON_EXTRAS, Extras, Plugin

# How far an answer may lie from a constellation point. It allows for the rounding of single precision.
_POINT_TOLERANCE = 1e-5


def _user_count(observation: Observation) -> int:
    """K, the number of columns of H."""
    return observation.signatures.shape[1]


def _user_numbers(observation: Observation) -> Ints:
    """The user that each column of H belongs to, (K,)."""
    if observation.users is None:
        return np.arange(_user_count(observation))
    return observation.users.copy()


def _prior_or_zeros(observation: Observation, prior: Planes | None) -> Planes:
    if prior is None:
        return no_prior(observation)
    return prior


class OwnDetector(Plugin, Detector):
    """``f(y, H, noise_var, **options)``, which estimates the symbols b in y = H b + noise.

    With D received chips for each symbol, K users and P symbols in a packet, y is (D, P) and H is (D, K). The function
    returns constellation points (K, P). If it has a parameter `soft` and that is true, it returns LLRs (K, P · bits)
    instead, where bits is the number of bits in a symbol.
    """

    argument_names: ClassVar = ("y", "H", "noise_var")
    offered_extras: ClassVar = ("points", "node", "soft", "prior", *COMMON_EXTRAS)
    extras_overriding_defaults: ClassVar = ("points",)

    @functools.cached_property
    def _gives_llrs(self) -> bool:
        """Whether the function has a parameter `soft` for netsim to set, even one with the default False."""
        return self.asks_for("soft") or self.has_unset_parameter("soft")

    @property
    def takes_priors(self) -> bool:  # type: ignore[override]
        """Whether it can use what the decoders have learned. That needs both `prior` and `soft`."""
        return self.asks_for("prior") and self._gives_llrs

    @property
    def slices_matched_filters(self) -> bool:  # type: ignore[override]
        """netsim cannot know how the function decides. Where netsim has to make the LLRs, yes is the safe guess."""
        return not self._gives_llrs

    def decide(self, observation: Observation) -> Decision:
        """The function's hard decisions, as planes."""
        chips = from_planes(observation.chips, observation.count)
        symbols = self.decide_arrays(chips, observation)
        return Decision(to_planes(symbols, observation.constellation.axes, 1.0))

    def decide_arrays(self, chips: Complex, observation: Observation) -> Complex:
        """The function's hard decisions (K, P) on the chips y (D, P), which it may overwrite."""
        constellation = observation.constellation
        answer = self._call_on(chips, observation, soft=False)
        shape = (_user_count(observation), observation.count)
        symbols = answers.finite_numbers(answer, self.name, shape=shape, kinds=answers.REAL_OR_COMPLEX)
        nearest_points = constellation.points[constellation.nearest(symbols)]
        is_not_a_point = np.abs(nearest_points - symbols) > _POINT_TOLERANCE
        if is_not_a_point.any():
            user, symbol = np.argwhere(is_not_a_point)[0]
            raise self.error(
                f"returned {symbols[user, symbol]:.4g} in row {user} for symbol {symbol}, "
                f"which is not a {constellation.name} constellation point"
            )
        return np.ascontiguousarray(nearest_points)

    def soft(self, observation: Observation, prior: Planes | None = None) -> Soft:
        """The function's LLRs and the symbols that they favour. If it gives no LLRs, they come from its decisions."""
        if not self._gives_llrs:
            return super().soft(observation)
        bits_per_symbol = observation.constellation.bits
        chips = from_planes(observation.chips, observation.count)
        answer = self._call_on(chips, observation, soft=True, prior=prior)
        shape = (_user_count(observation), observation.count * bits_per_symbol)
        llrs = answers.llrs(answer, self.name, shape=shape, largest=LARGEST_LLR)
        llr_planes = llrs_to_planes(llrs, bits_per_symbol)
        inner_level, outer_level, _boundary = observation.constellation.grid
        symbols = likeliest_levels(llr_planes, _prior_or_zeros(observation, prior), (inner_level, outer_level))
        return Soft(llr_planes, symbols)

    def _call_on(self, chips: Complex, observation: Observation, *, soft: bool, prior: Planes | None = None) -> Any:
        """The function's unchecked answer, for LLRs if `soft` and otherwise for decisions."""
        constellation = observation.constellation
        count = observation.count
        extras: Extras = {
            "points": constellation.points.copy,
            "node": lambda: observation.node,
            "soft": lambda: soft,
            "prior": lambda: llrs_from_planes(_prior_or_zeros(observation, prior), constellation.bits, count),
            "users": lambda: _user_numbers(observation),
            "rng": lambda: run_context.current().rng(rng_addresses.of_a_detector(observation.node)),
        }
        # A parameter `soft=False` has a default of its own, so it does not count as asking for that extra.
        always_passed = {"soft": True} if soft else None
        signatures = observation.signatures.copy()
        return self.call(chips, signatures, observation.noise_var, extras=extras, always_passed=always_passed)
