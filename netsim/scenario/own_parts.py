"""The contract of each kind of plug-in. A plug-in gets copies of every array, and its answer is checked."""

import inspect
import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from netsim.detectors.base import Decision, Detector, Observation
from netsim.errors import brief
from netsim.phy.codes import Codes, unit_codes
from netsim.phy.fading import Fading, Links
from netsim.phy.planes import Complex, Floats, Mask, from_planes, to_planes
from netsim.phy.streams import Purpose, Streams
from netsim.protocols.base import Protocol, Steps
from netsim.relaying.power import Power
from netsim.relaying.score import Situation
from netsim.relaying.selectors import Selector, weigh_assignment
from netsim.scenario import occasion
from netsim.scenario.plugin import Plugin
from netsim.world.traffic import MAX_ARRIVALS_PER_FRAME, Traffic

_ANY = ("frame", "time_s", "users", "rng", "log", "measure")


def _numbers(plugin: Plugin, answer: Any, shape: tuple[int, ...] | None, kinds: str = "iufc") -> Any:
    try:
        array = np.asarray(answer)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in kinds:
        raise plugin.fault(f"returned {brief(answer)}, not an array of {'' if 'c' in kinds else 'real '}numbers")
    if shape is not None and array.shape != shape:
        raise plugin.fault(f"returned an array of shape {array.shape}, not {shape}")
    if not np.isfinite(array).all():
        raise plugin.fault("returned values that are not finite")
    return array


class OwnDetector(Plugin, Detector):
    """``f(y, H, noise_var, **options) -> (K, P)`` points."""

    arguments: ClassVar = ("y", "H", "noise_var")
    offered: ClassVar = ("points", "node", *_ANY)
    always_given: ClassVar = ("points",)

    def decide(self, seen: Observation) -> Decision:
        chips = from_planes(seen.chips, seen.count)
        return Decision(to_planes(self.decide_arrays(chips, seen), seen.constellation.axes, 1.0))

    def decide_arrays(self, chips: Complex, seen: Observation) -> Complex:
        constellation = seen.constellation
        answer = self.call(
            chips,
            seen.signatures.copy(),
            seen.noise_var,
            points=constellation.points.copy,
            node=lambda: seen.node,
            users=lambda: np.arange(seen.signatures.shape[1]) if seen.users is None else seen.users.copy(),
            rng=lambda: occasion.current().rng(1024 * (1 + "srd".index(seen.node[0])) + int(seen.node[1:] or 0)),
        )
        symbols = _numbers(self, answer, (seen.signatures.shape[1], seen.count))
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
            **situation.facts,
        )
        return weigh_assignment(situation, self._assignment(answer, situation))

    def _assignment(self, answer: Any, situation: Situation) -> Mask:
        relays, users = situation.usable.shape
        array = _numbers(self, sorted(answer) if isinstance(answer, set | frozenset) else answer, None, "biuf")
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
        source, each = _numbers(self, self.call(relays), (2,), "iuf").tolist()
        if min(source, each) <= 0 or source + relays * each > 1 + 1e-9:
            raise self.fault(f"gave the source {source:g} and {relays} relays {each:g} each; the budget is 1 in all")
        return source, each


class OwnFading(Plugin, Fading):
    """``f(scatter, powers, **options)`` -> taps, from unit Gaussians (links, Lp, K) and the profile (Lp,)."""

    arguments: ClassVar = ("scatter", "powers")
    offered: ClassVar = ("links", *_ANY)
    address: ClassVar = 2

    def taps(self, scatter: Complex, powers: Floats, line_of_sight: Complex | None, links: Links) -> Complex:
        taps = _numbers(self, self.call(scatter.copy(), powers.copy(), links=links.copy), scatter.shape)
        return np.array(taps, np.complex128, order="C")


class OwnCodes(Plugin, Codes):
    """``f(users, spreading_gain, rng, **options)`` -> (K, N) real chips, called for every frame."""

    arguments: ClassVar = ("users", "spreading_gain", "rng")
    offered: ClassVar = ("frame", "time_s", "log", "measure")

    def draw(self, users: int, gain: int, streams: Streams, frame: int) -> Floats:
        rows = _numbers(self, self.call(users, gain, streams.generator(Purpose.CODES, 0, frame)), (users, gain), "iuf")
        if not rows.any(axis=1).all():
            raise self.fault("returned a code that is all zeros")
        return unit_codes(rows.astype(float))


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
    keys: ClassVar = ("selector", "power", "forwarding")
    forwarding_rules: ClassVar = ("decode", "selective", "incremental", "amplify")
    links: ClassVar = ("sd", "sr", "rd", "rr", "ss")
    usual_slots: ClassVar = 2

    def run(self, net: Any) -> Steps:
        steps = self.call(net, rng=lambda: net.rng)
        if not inspect.isgenerator(steps):
            raise self.fault(
                "is not a generator function; a protocol yields net.next_frame(), net.slot(…) and net.decide(…)"
            )
        with self.blamed():
            yield from steps
