"""The contract of each kind of plug-in. A plug-in gets copies of every array, and its answer is checked."""

import functools
import inspect
import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from netsim.detectors.base import Decision, Detector, Observation, Soft, no_prior
from netsim.detectors.demapping import LARGEST_LLR, likeliest_levels
from netsim.errors import brief
from netsim.phy.codes import Codes, unit_codes
from netsim.phy.fading import Fading, Moment
from netsim.phy.planes import Complex, Floats, Mask, Planes, from_planes, llrs_from_planes, llrs_to_planes, to_planes
from netsim.phy.streams import Purpose, Streams
from netsim.plugins import occasion
from netsim.plugins.plugin import Plugin
from netsim.protocols.base import Protocol, Steps
from netsim.protocols.forwarding import Forwarding
from netsim.relaying.power import Power
from netsim.relaying.score import Situation
from netsim.relaying.selectors import Selector, weigh_assignment
from netsim.world.traffic import MAX_ARRIVALS_PER_FRAME, Traffic

_ANY = ("frame", "time_s", "users", "rng", "log", "measure")


class OwnDetector(Plugin, Detector):
    """``f(y, H, noise_var, **options) -> (K, P)`` points; or LLRs (K, P · bits), if it has `soft` and that is true."""

    arguments: ClassVar = ("y", "H", "noise_var")
    offered: ClassVar = ("points", "node", "soft", "prior", *_ANY)
    always_given: ClassVar = ("points",)

    @property
    def takes_priors(self) -> bool:  # type: ignore[override]
        return self.asks_for("prior") and self._gives_llrs

    @property
    def slices_matched_filters(self) -> bool:  # type: ignore[override]
        """That is the safe guess where netsim makes its LLRs."""
        return not self._gives_llrs

    @functools.cached_property
    def _gives_llrs(self) -> bool:
        return self.asks_for("soft") or self.has_option("soft")

    def _ask(self, chips: Complex, seen: Observation, soft: bool, prior: Planes | None = None) -> Any:
        bits, users = seen.constellation.bits, seen.signatures.shape[1]
        return self.call(
            chips,
            seen.signatures.copy(),
            seen.noise_var,
            also={"soft": True} if soft else {},
            soft=lambda: soft,
            prior=lambda: llrs_from_planes(no_prior(seen) if prior is None else prior, bits, seen.count),
            points=seen.constellation.points.copy,
            node=lambda: seen.node,
            users=lambda: np.arange(users) if seen.users is None else seen.users.copy(),
            rng=lambda: occasion.current().rng(1024 * (1 + "srd".index(seen.node[0])) + int(seen.node[1:] or 0)),
        )

    def soft(self, seen: Observation, prior: Planes | None = None) -> Soft:
        if not self._gives_llrs:
            return super().soft(seen)
        bits, answer = seen.constellation.bits, self._ask(from_planes(seen.chips, seen.count), seen, True, prior)
        planes = llrs_to_planes(self.llrs(answer, (seen.signatures.shape[1], seen.count * bits), LARGEST_LLR), bits)
        return Soft(
            planes, likeliest_levels(planes, no_prior(seen) if prior is None else prior, seen.constellation.grid[:2])
        )

    def decide(self, seen: Observation) -> Decision:
        chips = from_planes(seen.chips, seen.count)
        return Decision(to_planes(self.decide_arrays(chips, seen), seen.constellation.axes, 1.0))

    def decide_arrays(self, chips: Complex, seen: Observation) -> Complex:
        constellation, answer = seen.constellation, self._ask(chips, seen, False)
        symbols = self.numbers(answer, (seen.signatures.shape[1], seen.count))
        points = constellation.points[constellation.nearest(symbols)]
        stray = np.abs(points - symbols) > 1e-5
        if stray.any():
            user, symbol = np.argwhere(stray)[0]
            raise self.fault(
                f"returned {symbols[user, symbol]:.4g} in row {user} for symbol {symbol}, "
                f"which is not a {constellation.name} constellation point"
            )
        return np.ascontiguousarray(points)


class OwnSelector(Plugin, Selector):
    """``f(direct, to_relays, from_relays, noise_var, **options)`` -> relay numbers, or a mask (L,) or (L, K).

    Asking for `decoded` makes it wait for phase 1.
    """

    arguments: ClassVar = ("direct", "to_relays", "from_relays", "noise_var")
    offered: ClassVar = ("usable", "score", "decoded", "battery", "queued", "acks", *_ANY)
    always_given: ClassVar = ("usable", "score", "decoded", "rng")

    @property
    def waits_for_phase_1(self) -> bool:
        return self.asks_for("decoded")

    def select(self, situation: Situation) -> Mask:
        def score(relays: Any) -> float:
            weigh_assignment(situation, self._assignment(relays, situation))
            return float(situation.stages[-1].scores[0])

        answer = self.call(
            situation.direct.copy(),
            situation.to_relays.copy(),
            situation.from_relays.copy(),
            situation.noise_var,
            usable=situation.usable.copy,
            score=lambda: score,
            rng=situation.generator,
            decoded=lambda: np.array(situation.decoded),
            also=None,
            **situation.facts,
        )
        return weigh_assignment(situation, self._assignment(answer, situation))

    def _assignment(self, answer: Any, situation: Situation) -> Mask:
        relays, users = situation.usable.shape
        array = self.numbers(sorted(answer) if isinstance(answer, set | frozenset) else answer, None, "biuf")
        if array.dtype == np.bool_ and array.shape in ((relays,), (relays, users)):
            return np.asarray(array.reshape(relays, -1) & situation.usable)
        if array.ndim <= 1 and (array.dtype.kind in "iu" or array.size == 0):
            numbers = np.atleast_1d(array).tolist()
            if len(set(numbers)) == len(numbers) and all(0 <= number < relays for number in numbers):
                return np.isin(np.arange(relays), numbers)[:, None] & situation.usable
        raise self.fault(
            f"gave {brief(array.tolist())} of shape {array.shape}; relays are distinct whole numbers from 0 to "
            f"{relays - 1}, or a boolean mask of shape ({relays},) or ({relays}, {users})"
        )


class OwnPower(Plugin, Power):
    """``f(m, **options)`` -> (the source's energy, each of its m ≥ 1 relays' energy)."""

    arguments: ClassVar = ("m",)
    offered: ClassVar = _ANY
    address: ClassVar = 1

    @property
    def varies(self) -> bool:
        return bool(self._asked)

    def shares(self, relays: int) -> tuple[float, float]:
        source, each = self.numbers(self.call(relays), (2,), "iuf").tolist()
        if min(source, each) <= 0 or source + relays * each > 1 + 1e-9:
            raise self.fault(f"gave the source {source:g} and {relays} relays {each:g} each; the budget is 1 in all")
        return source, each


class OwnFading(Plugin, Fading):
    """``f(scatter, powers, **options)`` -> taps, from unit Gaussians (links, Lp, K) and the profile (Lp,)."""

    arguments: ClassVar = ("scatter", "powers")
    offered: ClassVar = ("links", *_ANY)
    address: ClassVar = 2

    def taps(self, scatter: Complex, powers: Floats, moment: Moment) -> Complex:
        taps = self.numbers(self.call(scatter.copy(), powers.copy(), links=moment.links.copy), scatter.shape)
        return np.array(taps, np.complex128, order="C")


class OwnCodes(Plugin, Codes):
    """``f(users, spreading_gain, rng, **options)`` -> (K, N) chips, called for every frame."""

    arguments: ClassVar = ("users", "spreading_gain", "rng")
    offered: ClassVar = ("frame", "time_s", "log", "measure")

    def draw(self, users: int, gain: int, streams: Streams, frame: int) -> Floats:
        rows = self.numbers(self.call(users, gain, streams.generator(Purpose.CODES, 0, frame)), (users, gain))
        if not rows.any(axis=1).all():
            raise self.fault("returned a code that is all zeros")
        return unit_codes(rows.astype(complex if rows.dtype.kind == "c" else float))


class OwnTraffic(Plugin, Traffic):
    """``f(user, rng, **options)`` -> that user's arrival times in seconds, in order; it may be endless."""

    arguments: ClassVar = ("user", "rng")
    offered: ClassVar = ("users", "log", "measure")

    def arrivals(self, user: int, generator: np.random.Generator) -> Iterator[float]:
        last, together = 0.0, 0
        with self.blamed():
            for time_s in map(float, self.call(user, generator)):
                if not math.isfinite(time_s) or time_s < last:
                    raise self.fault(f"gave user {user} the time {time_s:g} after {last:g}; times never fall")
                last, together = time_s, together + 1 if time_s == last else 0
                if together > 100 * MAX_ARRIVALS_PER_FRAME:
                    raise self.fault(f"keeps giving user {user} the time {time_s:g}")
                yield time_s


class OwnProtocol(Plugin, Protocol):
    """``f(net, **options)``, a generator function."""

    arguments: ClassVar = ("net",)
    offered: ClassVar = ("users", "rng", "log", "measure")
    reads: ClassVar = ("selector", "power", "forwarding")
    can_have_two_phases: ClassVar = True
    links: ClassVar = ("sd", "sr", "rd", "rr", "ss")
    usual_slots: ClassVar = 2
    varies_its_slots: ClassVar = True

    def most_at_relays(self, users: int, relays: int) -> None:
        return None

    def run(self, net: Any, rule: Forwarding) -> Steps:
        """A user's protocol knows the forwarding rule by its name, as `net.forwarding`."""
        steps = self.call(net, rng=lambda: net.rng)
        if not inspect.isgenerator(steps):
            raise self.fault(
                "is not a generator function; a protocol yields net.next_frame(), net.slot(…) and net.decide(…)"
            )
        with self.blamed():
            yield from steps
