"""Counts that add. A summary is computed from these alone, whether they come from one run or from many."""

import math
from dataclasses import asdict, dataclass, field, fields
from typing import Any

_LATENCY_BINS_PER_E = 200  # a bin is 0.5% wide


@dataclass
class Clusters:
    """Sums over independent stretches of a run (frames or batches), from which a rate's interval follows.

    The names are those of the BER. For other rates, read failures for `errors` and trials for `bits`.
    """

    count: int = 0
    with_errors: int = 0
    errors: int = 0
    bits: int = 0
    errors_squared: int = 0
    errors_by_bits: int = 0
    bits_squared: int = 0
    most_errors: int = 0
    most_user_bits: int = 0  # the most that one user sent in one stretch

    def include(self, errors: int, bits: int, user_bits: int) -> None:
        if bits:
            self.count += 1
            self.bits += bits
            self.bits_squared += bits * bits
            self.most_user_bits = max(self.most_user_bits, user_bits)
            if errors:
                self.with_errors += 1
                self.errors += errors
                self.errors_squared += errors * errors
                self.errors_by_bits += errors * bits
                self.most_errors = max(self.most_errors, errors)

    def __add__(self, other: "Clusters") -> "Clusters":
        mine, theirs = vars(self), vars(other)
        return Clusters(**{k: max(v, theirs[k]) if k.startswith("most_") else v + theirs[k] for k, v in mine.items()})


@dataclass
class Moments:
    """The same for a mean: each stretch has a total x over a weight n. A field named xxn is the sum of x · x · n."""

    count: int = 0
    x: float = 0
    n: float = 0
    xx: float = 0
    xn: float = 0
    nn: float = 0
    xxx: float = 0
    xxn: float = 0
    xnn: float = 0
    nnn: float = 0

    def include(self, x: float, n: float) -> None:
        if n:
            xx, nn = x * x, n * n
            self.count, self.x, self.n = self.count + 1, self.x + x, self.n + n
            self.xx, self.xn, self.nn = self.xx + xx, self.xn + x * n, self.nn + nn
            self.xxx, self.xxn, self.xnn, self.nnn = (
                self.xxx + xx * x,
                self.xxn + xx * n,
                self.xnn + x * nn,
                self.nnn + nn * n,
            )

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(*(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass
class Counts:
    frames: int = 0
    busy_frames: int = 0
    chips: int = 0  # time that has passed
    bits: int = 0
    bit_errors: int = 0
    attempts: int = 0
    failed_attempts: int = 0
    created: int = 0
    delivered: int = 0
    corrupted: int = 0
    undetected: int = 0
    dropped: int = 0
    delivered_bits: int = 0
    latency_chips: int = 0
    relays_chosen: int = 0
    helpers: int = 0  # relays chosen, summed over packets
    energy: float = 0.0
    capped_symbols: int = 0
    floor_errors: int = 0  # wrong bits that GL-SIC's stages caused, at the destination or at a relay
    selections: int = 0  # calls of net.select
    remembering: int = 0  # replications in which a plug-in changed its own state

    @property
    def lost(self) -> int:
        return self.corrupted + self.undetected + self.dropped

    @property
    def finished(self) -> int:
        return self.delivered + self.lost

    def add_counts(self, other: "Counts") -> None:
        mine, theirs = vars(self), vars(other)
        for name in _COUNTS:
            mine[name] += theirs[name]


_COUNTS = tuple(each.name for each in fields(Counts))


@dataclass
class Spread:
    """How each metric varied between independent stretches."""

    clusters: Clusters = field(default_factory=Clusters)  # of wrong bits
    failures: Clusters = field(default_factory=Clusters)
    losses: Clusters = field(default_factory=Clusters)
    throughput: Moments = field(default_factory=Moments)
    latency: Moments = field(default_factory=Moments)
    measures: dict[str, Moments] = field(default_factory=dict)

    def include(self, stretch: Counts, measured: dict[str, tuple[float, float]], packet_bits: int) -> None:
        user_packets = stretch.busy_frames
        self.clusters.include(stretch.bit_errors, stretch.bits, user_packets * packet_bits)
        self.failures.include(stretch.failed_attempts, stretch.attempts, user_packets)
        self.losses.include(stretch.lost, stretch.finished, user_packets)
        self.throughput.include(stretch.delivered_bits, stretch.chips)
        self.latency.include(stretch.latency_chips, stretch.delivered)
        for name, (total, count) in measured.items():
            self.measures.setdefault(name, Moments()).include(total, count)


def latency_bin(chips: int) -> str:
    return str(int(_LATENCY_BINS_PER_E * math.log1p(chips)))


@dataclass
class Tally(Counts, Spread):
    latencies: dict[str, list[int]] = field(default_factory=dict)  # by bin: packets, and the sum of their latencies

    def __add__(self, other: "Tally") -> "Tally":
        mine, theirs = vars(self), vars(other)
        total = Tally(**{name: value + theirs[name] for name, value in mine.items() if not isinstance(value, dict)})
        for name in {**self.measures, **other.measures}:
            total.measures[name] = self.measures.get(name, Moments()) + other.measures.get(name, Moments())
        for name in {**self.latencies, **other.latencies}:
            (count, chips), (more, longer) = self.latencies.get(name, (0, 0)), other.latencies.get(name, (0, 0))
            total.latencies[name] = [count + more, chips + longer]
        return total

    @property
    def is_whole(self) -> bool:
        """False if some of its frames were stored in format 1, which has the spread of the BER only."""
        return self.throughput.n == self.chips

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Tally":
        kinds = {
            "clusters": Clusters,
            "failures": Clusters,
            "losses": Clusters,
            "throughput": Moments,
            "latency": Moments,
        }
        parts = {name: kind(**data[name]) for name, kind in kinds.items() if name in data}
        parts["measures"] = {name: Moments(**sums) for name, sums in data.get("measures", {}).items()}
        return cls(**{**data, **parts})
