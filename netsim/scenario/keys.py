"""The scenario's keys as type checkers, editors and `help` see them."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypedDict

from pydantic import BaseModel

from netsim.parts import Part, Settings

Spec = (
    str | Mapping[str, Any] | Callable[..., Any] | Part
)  # a name, a table of a name and options, or your own function
FileSpec = Spec | os.PathLike[str]
Section = Mapping[str, Any] | Settings


class Keys(TypedDict, total=False):
    name: str
    seed: int
    replication: int
    frames: int
    warmup_frames: int
    users: int
    relays: int
    snr_db: float
    spreading_gain: int
    packet_symbols: int
    modulation: str
    codes: Any  # also a table of chips
    coding: Any  # also an object with encode and decode
    payload_bits: int | None
    check: str
    combining: str
    detector: Spec
    relay_detector: Spec | None
    protocol: Spec
    selector: Spec
    power: Spec
    power_control: Spec
    pilots: int
    antennas: int
    relay_antennas: int
    forwarding: Spec
    chip_rate_hz: float
    traffic: FileSpec
    queue_packets: int
    max_attempts: int
    outages: Sequence[Section]
    battery_energy: float | Sequence[float] | None
    topology: Any  # also a networkx graph
    channel: Section
    receiver: Section
    delays: Section
    sweep: Section | None


def described(model: type[BaseModel], above: str = "") -> Iterator[tuple[str, str, str]]:
    """(dotted key, default, meaning), as the manual's table has them."""
    for key, field in model.model_fields.items():
        make: Any = field.default_factory
        if isinstance(make, type) and issubclass(make, Settings) and not issubclass(make, Part):
            yield from described(make, f"{key}.")
            continue
        default = make.name if make else list(field.default) if isinstance(field.default, tuple) else field.default
        yield (
            above + key,
            f"{default:g}" if isinstance(default, float) else str(default).lower(),
            field.description or "",
        )
