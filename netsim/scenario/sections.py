"""The tables inside a scenario: the channel, the receivers, the protocol's delays and an outage."""

from typing import Annotated, Self

from pydantic import Field, PlainValidator, model_validator

from netsim.parts import BadKeyError, Settings, find_name, one_of
from netsim.phy.fading import ITU_PROFILES, MAX_PATHS, Fading, NoFading, UnitNormFading, itu_powers, profile_powers
from netsim.phy.planes import Floats
from netsim.phy.waveforms import WAVEFORMS
from netsim.scenario.catalogs import parse_fading
from netsim.world.topology import Node

MAX_SECONDS = 1e6
_PAPER_PROFILE_DB = (0.0, -3.0, -6.0)


def _profile(name: object) -> str | None:
    if name is None:
        return None
    short = isinstance(name, str) and not name.strip().lower().startswith("itu")
    return find_name(f"itu-{name}" if short else name, ITU_PROFILES, "profile")


class Channel(Settings):
    fading: Annotated[Fading, PlainValidator(parse_fading)] = Field(
        default_factory=UnitNormFading, description="how taps are drawn"
    )
    profile_db: tuple[float, ...] = Field(
        _PAPER_PROFILE_DB, min_length=1, max_length=MAX_PATHS, description="mean power of each chip-spaced path"
    )
    profile: Annotated[str | None, PlainValidator(_profile)] = Field(
        None, description=f"in place of profile_db: {', '.join(f'`{name}`' for name in ITU_PROFILES)}"
    )
    relay_link: Annotated[str, one_of("relay link", "per-user", "shared")] = Field(
        "per-user", description="`per-user` taps from relay to destination, or one `shared` set (amplify always shares)"
    )
    doppler_hz: float | None = Field(
        None, ge=0, le=1e6, description="Clarke's model; unless given, frames fade independently; 0 freezes the taps"
    )
    estimation_error: float = Field(
        0.0, ge=0, le=100, description="variance of the error in each estimated tap, over that tap's mean power"
    )
    waveform: Annotated[str, one_of("waveform", *WAVEFORMS)] = Field("direct-sequence", description="or `multicarrier`")
    overlap: bool = Field(False, description="symbols run into each other, as one stream of chips")
    max_delay_chips: int = Field(0, ge=0, le=4096, description="each link is late by up to this; it implies overlap")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fading.own_paths() and (
            self.doppler_hz is not None or self.profile or self.profile_db != _PAPER_PROFILE_DB
        ):
            raise BadKeyError("fading", "takes its taps from a file, so leave out doppler_hz and the profile")
        if self.profile and self.profile_db != _PAPER_PROFILE_DB:
            raise BadKeyError("profile", "is given together with profile_db; keep one of them")
        if self.doppler_hz and isinstance(self.fading, NoFading):
            raise BadKeyError("doppler_hz", 'has nothing to move under fading = "none"; choose another fading')
        return self

    def powers(self, chip_rate_hz: float) -> Floats:
        """The mean power of each path; they sum to 1."""
        if paths := self.fading.own_paths():
            return profile_powers((0.0,) * paths)
        return itu_powers(self.profile, chip_rate_hz) if self.profile else profile_powers(self.profile_db)


class Receivers(Settings):
    rounds: int = Field(3, ge=1, le=100, description="of detection and decoding, when there is a code")
    passes: int = Field(2, ge=0, le=100, description="of cancelling neighbouring symbols, when they overlap")


class Delays(Settings):
    report_s: float = Field(
        0.0, ge=0, le=MAX_SECONDS, description="from measuring the channel to the controller knowing"
    )
    processing_s: float = Field(0.0, ge=0, le=MAX_SECONDS, description="a relay's work between the phases")
    ack_s: float = Field(0.0, ge=0, le=MAX_SECONDS, description="from the destination's decision to the source knowing")


class Outage(Settings):
    node: Node = Field(description="a relay")
    start_s: float = Field(0.0, ge=0, le=MAX_SECONDS, description="when it goes down")
    end_s: float | None = Field(None, ge=0, le=MAX_SECONDS, description="when it is back; unless given, never")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.end_s is not None and self.end_s <= self.start_s:
            raise BadKeyError("end_s", f"should be later than start_s = {self.start_s:g} (got {self.end_s:g})")
        return self
