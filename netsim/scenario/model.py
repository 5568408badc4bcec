"""`Scenario`: everything that decides a run's numbers, validated before any work starts."""

import contextlib
import html
import inspect
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self, Unpack

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from netsim.coding.base import Code, NoCode
from netsim.detectors.base import Detector
from netsim.detectors.gl_sic import GlSic
from netsim.errors import offer
from netsim.link.checks import CHECKS, Check
from netsim.link.combining import COMBINING_RULES, Combining
from netsim.link.equaliser import Equaliser
from netsim.link.format import Format
from netsim.link.receiver import Receiver
from netsim.nodes import relay_names
from netsim.parts import BadKeyError, Settings, one_of
from netsim.phy.antennas import MOST_ANTENNAS, antenna_counts
from netsim.phy.codes import Codes, RandomCodes
from netsim.phy.constellations import CONSTELLATIONS, Constellation
from netsim.phy.fading import MAX_PATHS
from netsim.phy.waveforms import WAVEFORMS, DirectSequence
from netsim.plugins.plugin import Plugin
from netsim.protocols.base import Protocol
from netsim.protocols.forwarding import Decode, Forwarding
from netsim.protocols.two_phase import TwoPhase
from netsim.relaying.power import PerLinkPower, Power
from netsim.relaying.selectors import Greedy, Selector
from netsim.scenario import catalogs
from netsim.scenario.changes import DEFAULT_PARTS, apply_changes
from netsim.scenario.files.dates import share_an_origin
from netsim.scenario.files.writing import to_toml
from netsim.scenario.grid import MAX_FRAMES, Sweep
from netsim.scenario.keys import Keys, described
from netsim.scenario.pairs import check_pairs
from netsim.scenario.sections import Channel, Delays, Outage, Receivers
from netsim.stats.metrics import SUMMARY
from netsim.world.power_control import NoPowerControl, PowerControl
from netsim.world.topology import FullTopology, Topology
from netsim.world.traffic import Saturated, Traffic

MAX_REPORTS_IN_FLIGHT = 10_000


def _optional_detector(spec: Any) -> Detector | None:
    return None if spec is None else catalogs.DETECTORS.parse(spec)


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


@contextlib.contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise BadKeyError(key, str(error)) from None


class Scenario(Settings):
    """An experiment. The defaults are the paper's cooperative set-up.

    >>> Scenario(users=4, detector={"name": "gl-pic", "reexamine": 2}).replace({"detector.iterations": 1}).detector
    GlPic(threshold=0.25, grey='band', iterations=1, reexamine=2)
    """

    name: str = Field("default", max_length=200, description="a label for reports and folder names")
    seed: int = Field(1, ge=0, lt=2**63, description="with `replication`, it decides every random draw")
    replication: int = Field(0, ge=0, lt=2**96, description="which independent repeat of the experiment this is")
    frames: int = Field(300, ge=1, le=MAX_FRAMES, description="rounds to simulate and count")
    warmup_frames: int = Field(0, ge=0, le=MAX_FRAMES, description="rounds before those, neither logged nor counted")
    users: int = Field(10, ge=1, le=512, description="sources (K)")
    relays: int = Field(6, ge=0, le=128, description="relays (L); 0 is the direct link")
    snr_db: float = Field(
        15.0, ge=-100, le=200, description="Es/N0 of a symbol's whole budget, over a link of 0 dB gain"
    )
    spreading_gain: int = Field(16, ge=1, le=4096, description="chips in a symbol (N)")
    packet_symbols: int = Field(1000, ge=1, le=1_000_000, description="symbols in a packet (P)")
    modulation: Annotated[str, one_of("modulation", *CONSTELLATIONS)] = Field(
        "bpsk", description="`bpsk`, `qpsk` or `16qam`"
    )
    codes: Annotated[Codes, PlainValidator(catalogs.parse_codes)] = Field(
        default_factory=RandomCodes, description="the spreading codes"
    )
    coding: Annotated[Code, PlainValidator(catalogs.CHANNEL_CODES.parse)] = Field(
        default_factory=NoCode, description="the channel code"
    )
    payload_bits: int | None = Field(
        None, ge=1, description="in a packet; unless given, the most that fit at the code's rate"
    )
    check: Annotated[str, one_of("check", *CHECKS)] = Field("ideal", description="`ideal`, `crc8`, `crc16` or `crc24`")
    combining: Annotated[str, one_of("way of combining", *COMBINING_RULES)] = Field(
        "none", description="what a receiver does with several tries: `none`, `chase` or `redundancy`"
    )
    detector: Annotated[Detector, PlainValidator(catalogs.DETECTORS.parse)] = Field(
        default_factory=GlSic, description="the destination's detector"
    )
    relay_detector: Annotated[Detector | None, PlainValidator(_optional_detector)] = Field(
        None, description="the relays' detector; unless given, the destination's"
    )
    protocol: Annotated[Protocol, PlainValidator(catalogs.PROTOCOLS.parse)] = Field(
        default_factory=TwoPhase, description="who sends what, and when"
    )
    selector: Annotated[Selector, PlainValidator(catalogs.SELECTORS.parse)] = Field(
        default_factory=Greedy, description="how the controller picks relays"
    )
    power: Annotated[Power, PlainValidator(catalogs.POWER_RULES.parse)] = Field(
        default_factory=PerLinkPower, description="how a symbol's energy is shared"
    )
    power_control: Annotated[PowerControl, PlainValidator(catalogs.POWER_CONTROLS.parse)] = Field(
        default_factory=NoPowerControl, description="how sources make up for their path loss"
    )
    pilots: int = Field(
        0, ge=0, le=100_000, description="known symbols before each packet; with 0, receivers are handed the channel"
    )
    antennas: int = Field(1, ge=1, le=MOST_ANTENNAS, description="at the destination")
    relay_antennas: int = Field(1, ge=1, le=MOST_ANTENNAS, description="that each relay receives with")
    forwarding: Annotated[Forwarding, PlainValidator(catalogs.parse_forwarding)] = Field(
        default_factory=Decode, description="what a chosen relay sends"
    )
    chip_rate_hz: float = Field(3.84e6, ge=1, le=1e12, description="turns chips into seconds")
    traffic: Annotated[Traffic, PlainValidator(catalogs.parse_traffic)] = Field(
        default_factory=Saturated, description="when packets arrive"
    )
    queue_packets: int = Field(100, ge=1, le=10**9, description="room at each source, the packet being sent included")
    max_attempts: int = Field(1, ge=1, le=10**9, description="transmissions of a packet before it is given up")
    outages: tuple[Outage, ...] = Field((), description='`[{ node = "r2", start_s = 0.5, end_s = 0.8 }, …]`')
    battery_energy: Annotated[tuple[Annotated[float, Field(ge=0)], ...] | None, BeforeValidator(_as_list)] = Field(
        None, description="what a relay can send, in symbol budgets: one number, or one a relay; unless given, no limit"
    )
    topology: Annotated[Topology, PlainValidator(catalogs.parse_topology)] = Field(
        default_factory=FullTopology, description="where the nodes are, and which links exist"
    )
    channel: Channel = Field(default_factory=Channel)
    receiver: Receivers = Field(default_factory=Receivers)
    delays: Delays = Field(default_factory=Delays)
    sweep: Sweep | None = Field(None, description="a grid and its stop rule")

    if TYPE_CHECKING:

        def __init__(self, /, **keys: Unpack[Keys]) -> None: ...

    @classmethod
    def _offer_key(cls, key: str) -> str:
        sections: dict[str, type[Settings]] = {"channel": Channel, "delays": Delays, "receiver": Receivers}
        inner = {name: f"{title}.{name}" for title, section in sections.items() for name in section.model_fields}
        if key.removesuffix("_db").replace("_", "") in ("ebn0", "ebno"):
            return (
                "Eb/N0 is a result, since it follows from the energy that is really sent. Set snr_db, which is Es/N0: "
                "where each packet spends its budget once, that is Eb/N0 + 10 log10(payload bits / packet_symbols). "
                'A sweep over snr_db has the column ebn0_db, and netsim.plot.curves(table, "ebn0_db") plots against it'
            )
        if key.removesuffix("_db").replace("_", "") in ("esn0", "esno"):
            return "Es/N0 is called snr_db"
        if key in SUMMARY:
            return (
                "it is a result, and cannot be set; netsim.find tells at which value of a key a metric meets a target"
            )
        if key in inner.values():
            return "write it inside its table, or use Scenario.replace for dotted keys"
        return f"did you mean {inner[key]!r}?" if key in inner else offer(key, cls.model_fields)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, detector in (("detector", self.detector), ("relay_detector", self.relay_detector)):
            with _blaming(key):
                if detector is not None:
                    detector.check(self.users, self.constellation)
        with _blaming("codes"):
            self.codes.check(self.users, self.spreading_gain)
        with _blaming("selector"):
            self.selector.check(self.relays)
        with _blaming("traffic"):
            self.traffic.check(self.users, self.frame_s)
        with _blaming("topology"):
            self.topology.check(self.users, self.relays)
        share_an_origin(self.traffic, self.topology)
        if not isinstance(self.selector, Plugin):  # asking a plug-in would import it
            self.check_selector_timing()
        self._check_relays()
        self._check_payload()
        check_pairs(
            protocol=self.protocol,
            forwarding=self.forwarding,
            combining=self.combining_rule,
            has_a_code=self.coding.decodes,
            symbols_overlap=self.symbols_overlap,
            pilots=self.pilots,
            relay_antennas=self.relay_antennas,
        )
        if self.channel.profile and len(self.channel.powers(self.chip_rate_hz)) > MAX_PATHS:
            raise BadKeyError("channel.profile", f"spans more than {MAX_PATHS} chips; lower chip_rate_hz")
        if self.delays.report_s > MAX_REPORTS_IN_FLIGHT * self.frame_s:
            raise BadKeyError("delays.report_s", f"should be at most {MAX_REPORTS_IN_FLIGHT:,} frame times")
        return self

    def _check_payload(self) -> None:
        sent = self.packet_symbols * self.constellation.bits
        with _blaming("coding" if self.coding.decodes else "check"):
            if self.packet_bits < 1:
                raise ValueError(
                    f"leaves no room for a payload in a packet of {sent:,} bits; raise packet_symbols or the rate"
                )
        try:
            self.coding.check(self.packet_bits + self.check_rule.width, sent)
        except ValueError as error:
            crc = f" (the payload and {self.check})" * bool(self.check_rule.width)
            raise BadKeyError("payload_bits" if self.payload_bits else "coding.rate", f"{error}{crc}") from None

    def _check_relays(self) -> None:
        for index, outage in enumerate(self.outages):
            if outage.node not in relay_names(self.relays):
                raise BadKeyError(f"outages[{index}].node", f"{outage.node} is not one of the {self.relays} relays")
        if self.battery_energy is not None and len(self.battery_energy) not in (1, self.relays):
            raise BadKeyError("battery_energy", f"should be one number, or one for each of the {self.relays} relays")

    def check_selector_timing(self) -> None:
        if "selector" not in self.protocol.reads:
            return
        if self.selector.waits_for_phase_1 and not self.power.source_share_is_fixed:
            raise BadKeyError(
                "selector",
                f"{self.selector.name} chooses after phase 1, but under {self.power.name} the sources' energy depends "
                'on the choice; set power = "per-phase"',
            )
        if self.selector.waits_for_phase_1 and self.forwarding.amplifies:
            raise BadKeyError(
                "selector",
                f"{self.selector.name} picks relays by what they decoded, but under {self.forwarding.name} a relay "
                "resends all users undecoded; change the selector or the forwarding",
            )

    @property
    def noise_var(self) -> float:
        """σ², per complex chip sample."""
        return float(10 ** (-self.snr_db / 10))

    @property
    def constellation(self) -> Constellation:
        return CONSTELLATIONS[self.modulation]

    @property
    def packet_bits(self) -> int:
        """The payload of one packet."""
        return (
            self.payload_bits
            or self.coding.most_bits(self.packet_symbols * self.constellation.bits) - self.check_rule.width
        )

    @property
    def code_sizes(self) -> tuple[int, int]:
        """The channel code's k, which is the payload and its CRC, and its n."""
        return self.packet_bits + self.check_rule.width, self.packet_symbols * self.constellation.bits

    @property
    def check_rule(self) -> Check:
        """The error check that the key `check` names."""
        return CHECKS[self.check]

    @property
    def combining_rule(self) -> Combining:
        """The rule that the key `combining` names."""
        return COMBINING_RULES[self.combining]

    def packet_format(self) -> Format:
        return Format(
            self.constellation, self.packet_symbols, self.coding, self.check_rule, self.packet_bits, self.seed
        )

    @property
    def phase_chips(self) -> int:
        return self.packet_symbols * self.spreading_gain

    @property
    def slot_chips(self) -> int:
        """A packet's time on the air: its pilots and symbols, and the last one's tail where they overlap."""
        waveform = self.waveform()
        return (self.pilots + self.packet_symbols) * waveform.period + (
            waveform.window - waveform.period
        ) * self.symbols_overlap

    @property
    def paths(self) -> int:
        """The length of a link's taps, its delay included."""
        return len(self.channel.powers(self.chip_rate_hz)) + self.channel.max_delay_chips

    def waveform(self) -> DirectSequence:
        return WAVEFORMS[self.channel.waveform](self.spreading_gain, self.paths)

    @property
    def symbols_overlap(self) -> bool:
        asked = self.channel.overlap or self.channel.max_delay_chips > 0
        return asked and self.channel.waveform == "direct-sequence" and self.paths > 1

    @property
    def antenna_counts(self) -> list[int]:
        return antenna_counts(self.users, self.relays, self.relay_antennas, self.antennas)

    def receiver_at(self, node: str, form: Format, *, keeps_chips: bool) -> Receiver:
        detector, settings = (node != "d" and self.relay_detector) or self.detector, self.receiver
        equaliser = (
            Equaliser(self.spreading_gain, self.waveform().window, settings.passes) if self.symbols_overlap else None
        )
        return Receiver(
            node,
            detector,
            self.noise_var,
            form,
            settings.rounds,
            self.combining_rule.keeps_llrs,
            equaliser,
            keeps_chips,
        )

    @property
    def frame_chips(self) -> int:
        """The length of the protocol's usual frame."""
        relaying = self.chips(self.delays.processing_s) + (self.protocol.usual_slots - 1) * self.slot_chips
        return self.slot_chips + relaying * bool(self.relays) + self.chips(self.delays.ack_s)

    @property
    def has_reports(self) -> bool:
        return self.relays > 0 or self.protocol.always_sounds

    @property
    def batteries(self) -> list[float]:
        """What each relay starts with."""
        given = self.battery_energy or (math.inf,)
        return [given[relay % len(given)] for relay in range(self.relays)]

    @property
    def shares_relay_taps(self) -> bool:
        return self.channel.relay_link == "shared" or self.forwarding.amplifies

    @property
    def frame_s(self) -> float:
        return self.frame_chips / self.chip_rate_hz

    def chips(self, seconds: float) -> int:
        """Rounded up, so that nothing happens early; but not for a mere rounding error in `seconds`."""
        chips = min(seconds * self.chip_rate_hz, 2.0**62)
        return round(chips) if abs(chips - round(chips)) <= 1e-13 * chips else int(chips) + 1

    def plugins(self) -> dict[str, Plugin]:
        """The user's own parts, by key."""
        parts = {key: self.channel.fading if key == "channel.fading" else getattr(self, key) for key in DEFAULT_PARTS}
        return {key: part for key, part in sorted(parts.items()) if isinstance(part, Plugin)}

    def replace(self, changes: Mapping[str, Any] | None = None, /, **keys: Unpack[Keys]) -> "Scenario":
        """A copy with some keys changed. Keys in `changes` may be dotted, as for ``--set``."""
        current = {key: getattr(self, key) for key in Scenario.model_fields}
        current["channel"] = dict(self.channel)
        return Scenario(**apply_changes(current, {**(changes or {}), **keys}))

    def to_toml(self) -> str:
        """Every key, as a scenario file."""
        return to_toml(self.to_dict())

    def _changed(self) -> dict[str, Any]:
        return dict(self.to_dict(defaults=False))

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{key}={value!r}' for key, value in self._changed().items())})"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        changed, rows = self._changed(), []
        for key, value in self:
            if value is not None and value != ():
                text = html.escape(str(value)[:300])
                rows.append(f"<tr><th>{key}</th><td>{f'<b>{text}</b>' if key in changed else text}</td></tr>")
        return f"<table><caption>Scenario (bold differs from the default)</caption>{''.join(rows)}</table>"


Scenario.__doc__ = (
    f"{Scenario.__doc__}\n    Keys, with their defaults. A dotted key goes into a dict, or to `replace` as it is.\n\n"
    + "".join(f"    {f'{key} = {default}':38}{meaning}\n" for key, default, meaning in described(Scenario))
)
# Notebooks complete arguments from signatures, not from types.
_KEYS = [inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=...) for key in Scenario.model_fields]
_POSITIONAL = [*inspect.signature(Scenario.replace).parameters.values()][:2]
Scenario.replace.__signature__ = inspect.Signature([*_POSITIONAL, *_KEYS])  # type: ignore[attr-defined]
