"""Every part that a scenario can name, by kind."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netsim.coding import convolutional, ldpc, turbo
from netsim.coding.base import Code, NoCode
from netsim.detectors import gl_sic, linear, ml, pic, sic, soft
from netsim.detectors.base import Detector
from netsim.errors import warn
from netsim.parts import Catalog
from netsim.phy import codes, fading
from netsim.plugins import own_parts
from netsim.plugins.own_code import OwnCode
from netsim.protocols import forwarding, max_link, opportunistic, routed, two_phase
from netsim.protocols.base import Protocol
from netsim.relaying import power, selectors
from netsim.scenario.changes import with_file_named
from netsim.scenario.files import code_files, tap_files, topology_files, traffic_files
from netsim.world import power_control, topology, traffic

DETECTORS: Catalog[Detector] = Catalog(
    "detector",
    [
        *(gl_sic.GlSic, pic.GlPic, ml.MaximumLikelihood),
        *(linear.Rake, linear.Decorrelator, linear.Mmse, linear.WidelyLinearMmse),
        *(sic.Sic, sic.RankedSic, sic.MultiBranchSic, sic.MultiFeedbackSic, sic.MmseSic, pic.Pic),
        *(soft.MmsePic, soft.ExpectationPropagation),
    ],
    own_parts.OwnDetector.of,
)
PROTOCOLS: Catalog[Protocol] = Catalog(
    "protocol",
    [two_phase.TwoPhase, max_link.MaxLink, opportunistic.Opportunistic, routed.Routed],
    own_parts.OwnProtocol.of,
)
SELECTORS: Catalog[selectors.Selector] = Catalog(
    "selector",
    [
        *(selectors.AllRelays, selectors.StandardGreedy, selectors.Greedy, selectors.Exhaustive),
        *(selectors.ForwardGreedy, selectors.DecodeAware, selectors.BestSingle, selectors.RandomRelays),
    ],
    own_parts.OwnSelector.of,
)
POWER_RULES: Catalog[power.Power] = Catalog(
    "power rule", [power.PerLinkPower, power.PerPhasePower], own_parts.OwnPower.of
)
POWER_CONTROLS: Catalog[power_control.PowerControl] = Catalog(
    "power control", [power_control.NoPowerControl, power_control.OpenLoop]
)
FORWARDING_RULES: Catalog[forwarding.Forwarding] = Catalog(
    "forwarding rule", [forwarding.Decode, forwarding.Selective, forwarding.Incremental, forwarding.Amplify]
)
CODES: Catalog[codes.Codes] = Catalog(
    "code family",
    [codes.RandomCodes, codes.GoldCodes, codes.WalshCodes, codes.GivenCodes, code_files.CsvCodes],
    own_parts.OwnCodes.of,
)
CHANNEL_CODES: Catalog[Code] = Catalog(
    "channel code", [NoCode, convolutional.Convolutional, turbo.Turbo, ldpc.Ldpc], OwnCode.of
)
FADING: Catalog[fading.Fading] = Catalog(
    "fading",
    [fading.UnitNormFading, fading.RayleighFading, fading.RicianFading, fading.NoFading, tap_files.CsvFading],
    own_parts.OwnFading.of,
)
TRAFFIC: Catalog[traffic.Traffic] = Catalog(
    "traffic", [traffic.Saturated, traffic.Poisson, traffic.Periodic, traffic_files.CsvTraffic], own_parts.OwnTraffic.of
)
TOPOLOGIES: Catalog[topology.Topology] = Catalog(
    "topology",
    [
        topology.FullTopology,
        topology.RandomTopology,
        topology.GraphTopology,
        *(topology_files.CsvTopology, topology_files.GraphmlTopology, topology_files.GmlTopology),
    ],
)

BY_KEY: dict[str, Catalog[Any]] = {
    "detector": DETECTORS,
    "protocol": PROTOCOLS,
    "selector": SELECTORS,
    "power": POWER_RULES,
    "power_control": POWER_CONTROLS,
    "forwarding": FORWARDING_RULES,
    "codes": CODES,
    "coding": CHANNEL_CODES,
    "channel.fading": FADING,
    "traffic": TRAFFIC,
    "topology": TOPOLOGIES,
}


def parse_codes(spec: Any) -> codes.Codes:
    """A bare table of chips stands for `given` codes."""
    if isinstance(spec, list | tuple):
        spec = {"name": "given", "chips": [row.tolist() if isinstance(row, np.ndarray) else row for row in spec]}
    return CODES.parse(with_file_named("codes", spec))


def parse_forwarding(spec: Any) -> forwarding.Forwarding:
    name = spec.get("name") if isinstance(spec, Mapping) else spec
    if callable(name) or (isinstance(name, str) and ":" in name):
        raise ValueError(
            "cannot be a function; a rule of your own is a protocol: give a generator function as `protocol`"
        )
    return FORWARDING_RULES.parse(spec)


def parse_fading(spec: Any) -> fading.Fading:
    return FADING.parse(with_file_named("channel.fading", spec))


def parse_traffic(spec: Any) -> traffic.Traffic:
    return TRAFFIC.parse(with_file_named("traffic", spec))


def parse_topology(spec: Any) -> topology.Topology:
    """A networkx graph may stand where a name does."""
    options = dict(spec) if isinstance(spec, Mapping) else {"name": spec}
    if hasattr(options.get("name"), "is_directed"):
        from netsim.world.graphs import GraphReading

        reading = GraphReading(options.pop("name"))
        for notice in reading.notices():
            warn(notice.text)
        return TOPOLOGIES.parse({**reading.keys, **options})
    return TOPOLOGIES.parse(with_file_named("topology", spec))
