"""Counts that add. A summary is computed from these alone, whether they come from one run or from many."""

import math
import operator
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, NamedTuple

_LATENCY_BINS_PER_E = 200  # a bin is 0.5% wide
_USUAL_WAIT_FRAMES = 20  # while buffers fill
SIXTHS = 6  # a run is cut into this many stretches, which also make up its halves and its thirds
ENOUGH_REPLICATIONS = 4  # to show how far a long memory spreads a metric; fewer are cut into stretches

# The counts that are each metric's numerator and denominator.
RATIOS = {
    "ber": ("bit_errors", "bits"),
    "packet_error_rate": ("failed_attempts", "attempts"),
    "loss_rate": ("lost", "finished"),
    "throughput_bps": ("delivered_bits", "chips"),
    "mean_latency_s": ("latency_chips", "delivered"),
    "mean_relays": ("relays_chosen", "busy_frames"),
    "relays_per_packet": ("helpers", "attempts"),
    "energy_per_bit": ("energy", "bits"),
    "energy_per_delivered_bit": ("energy", "delivered_bits"),
}


class Ratio(NamedTuple):
    numerator: float
    denominator: float

    @property
    def value(self) -> float:
        return self.numerator / self.denominator if self.denominator else math.nan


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
    most_user_bits: int = 0  # the most that one user sent in one stretch, and so the most that its bad luck can ruin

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


@dataclass(frozen=True)
class Values:
    """What is known of the single values of a user's measure."""

    lowest: float
    highest: float
    are_flags: bool  # each was 0 or 1
    are_booleans: bool = False  # each was given as True or False, so the measure can take no other value

    def __add__(self, other: "Values") -> "Values":
        lowest = min(self.lowest, other.lowest)
        highest = max(self.highest, other.highest)
        return Values(lowest, highest, self.are_flags and other.are_flags, self.are_booleans and other.are_booleans)


@dataclass
class Backlog:
    """One user's unfinished packets, looked at after every frame."""

    early: float = 0  # their mean number in the first third of the run
    late: float = 0  # and in the last third
    idle_frames: int = 0  # those after which there were none

    def __add__(self, other: "Backlog") -> "Backlog":
        return Backlog(self.early + other.early, self.late + other.late, self.idle_frames + other.idle_frames)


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
    sent: int = 0  # packets that were on the air for the first time
    sent_earlier: int = 0  # those that were under way when the warm-up ended
    delivered: int = 0
    corrupted: int = 0
    undetected: int = 0
    dropped: int = 0
    delivered_bits: int = 0
    latency_chips: int = 0  # from creation to the end, summed over delivered packets
    failed_chips: int = 0  # the same, summed over lost ones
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

    @property
    def piled_up(self) -> int:
        """How many more packets were under way, between their first sending and their end, than when counting began."""
        return self.sent - (self.finished - self.dropped)

    def unheard_attempts(self, payload_bits: int) -> int:
        """Those of which d had nothing, so that they have no bits in the BER."""
        return self.attempts - self.bits // max(payload_bits, 1)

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


def frames_that_are_too_long_a_wait(frames_of_the_run: int) -> float:
    """A user who waits so long at the end of a run counts as unserved."""
    return max(frames_of_the_run / 2, _USUAL_WAIT_FRAMES)


def latency_bin(chips: int) -> str:
    return str(int(_LATENCY_BINS_PER_E * math.log1p(chips)))


def _add_by_name(first: dict[str, Any], second: dict[str, Any], add: Callable[[Any, Any], Any]) -> dict[str, Any]:
    in_both = {name: add(first[name], second[name]) for name in first.keys() & second.keys()}
    return first | second | in_both


def _add_lists(first: list[Any], second: list[Any]) -> list[Any]:
    return [one + other for one, other in zip(first, second, strict=True)]


def _add_rows(first: list[list[Any]], second: list[list[Any]]) -> list[list[Any]]:
    return [_add_lists(one, other) for one, other in zip(first, second, strict=True)]


@dataclass
class Tally(Counts, Spread):
    latencies: dict[str, list[int]] = field(default_factory=dict)  # by bin: packets, and the sum of their latencies
    values: dict[str, Values] = field(default_factory=dict)  # by measure
    # These are kept only where frames can depend on each other.
    sixths: dict[str, list[list[float]]] = field(default_factory=dict)  # by metric: each sixth's ratio
    backlogs: dict[str, Backlog] = field(default_factory=dict)  # by source
    longest_queue: int = 0
    pending_chips: int = 0  # how long the packets that were pending at the end had waited, in all
    unserved: dict[str, int] = field(default_factory=dict)  # by source: replications that stopped serving it
    # These are about counts that were stored in format 1 or 2.
    older_frames: int = 0
    perhaps_sent: int = 0  # packets of which they do not tell whether they were sent; `sent` has the others

    def __add__(self, other: "Tally") -> "Tally":
        theirs = vars(other)
        sums = {name: value + theirs[name] for name, value in vars(self).items() if not isinstance(value, dict)}
        sums["longest_queue"] = max(self.longest_queue, other.longest_queue)
        return Tally(
            **sums,
            measures=_add_by_name(self.measures, other.measures, operator.add),
            latencies=_add_by_name(self.latencies, other.latencies, _add_lists),
            values=_add_by_name(self.values, other.values, operator.add),
            sixths=_add_by_name(self.sixths, other.sixths, _add_rows),
            backlogs=_add_by_name(self.backlogs, other.backlogs, operator.add),
            unserved=_add_by_name(self.unserved, other.unserved, operator.add),
        )

    def copy(self) -> "Tally":
        """One that can be counted on without changing this one."""
        tally = self + Tally()
        tally.measures = {name: replace(moments) for name, moments in self.measures.items()}
        return tally

    @property
    def is_whole(self) -> bool:
        """False if some of its frames were stored in format 1, which has the spread of the BER only."""
        return self.throughput.n == self.chips

    def ratios(self) -> dict[str, Ratio]:
        """By metric, with times in chips. The user's own measures are among them."""
        ours = {metric: Ratio(getattr(self, above), getattr(self, below)) for metric, (above, below) in RATIOS.items()}
        return ours | {name: Ratio(moments.x, moments.n) for name, moments in self.measures.items()}

    def stretch(self, metric: str, start: int, stop: int) -> Ratio:
        """Over the sixths from `start` up to `stop`."""
        sixths = self.sixths.get(metric, [])[start:stop]
        return Ratio(sum(numerator for numerator, _ in sixths), sum(denominator for _, denominator in sixths))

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
        for table, kind in {"measures": Moments, "values": Values, "backlogs": Backlog}.items():
            parts[table] = {name: kind(**entry) for name, entry in data.get(table, {}).items()}
        if "sent" not in data:
            parts["older_frames"] = data["frames"]
        return cls(**{**data, **parts})
