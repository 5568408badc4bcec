"""Counts that add. A summary is computed from these alone, whether they come from one run or from many."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any


@dataclass
class Clusters:
    """Sums over independent stretches of a run (frames or batches), from which an interval follows."""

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
            self.with_errors += errors > 0
            self.errors += errors
            self.bits += bits
            self.errors_squared += errors * errors
            self.errors_by_bits += errors * bits
            self.bits_squared += bits * bits
            self.most_errors = max(self.most_errors, errors)
            self.most_user_bits = max(self.most_user_bits, user_bits)

    def __add__(self, other: "Clusters") -> "Clusters":
        mine, theirs = vars(self), vars(other)
        return Clusters(**{k: max(v, theirs[k]) if k.startswith("most_") else v + theirs[k] for k, v in mine.items()})


@dataclass
class Tally:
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
    dropped: int = 0
    delivered_bits: int = 0
    latency_chips: int = 0
    relays_chosen: int = 0
    energy: float = 0.0
    capped_symbols: int = 0
    floor_errors: int = 0  # wrong bits that GL-SIC's stages caused, at the destination or at a relay
    remembering: int = 0  # replications in which a plug-in changed its own state
    clusters: Clusters = field(default_factory=Clusters)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(**{f.name: getattr(self, f.name) + getattr(other, f.name) for f in fields(self)})

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Tally":
        return cls(**{**data, "clusters": Clusters(**data["clusters"])})
