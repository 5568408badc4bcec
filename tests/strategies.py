"""Small random scenarios that mix every feature."""

from hypothesis import strategies as st

import netsim

PHASE_S = 0.064  # 16 symbols of 4 chips at 1,000 chips a second


@st.composite
def scenarios(draw):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    relays, forwarding = draw(st.integers(0, 3)), pick("decode", "selective", "incremental", "amplify")
    selectors = ["all", "greedy", "standard-greedy", "exhaustive", "forward-greedy", "best-single", "random"]
    selector = pick(*selectors, *["decode-aware"] * 2 * (forwarding != "amplify"))
    outages = []
    for _ in range(draw(st.integers(0, 3)) if relays else 0):
        start = draw(st.integers(0, 24)) * PHASE_S / 2
        end = pick(None, start + 0.003, start + PHASE_S, start + 0.4)
        outages.append({"node": f"r{draw(st.integers(0, relays - 1))}", "start_s": start, "end_s": end})
    return netsim.Scenario(
        seed=draw(st.integers(0, 999)),
        frames=draw(st.integers(1, 10)),
        warmup_frames=pick(0, 0, 3),
        users=draw(st.integers(1, 4)),
        relays=relays,
        snr_db=pick(0, 8, 25),
        spreading_gain=4,
        packet_symbols=16,
        chip_rate_hz=1000,
        modulation=pick("bpsk", "qpsk", "16qam"),
        detector=pick("gl-sic", "gl-pic", "mmse", {"name": "gl-sic", "branches": 3}),
        selector=selector,
        power="per-phase" if selector == "decode-aware" else pick("per-link", "per-phase"),
        forwarding=forwarding,
        traffic=pick(
            "saturated",
            {"name": "poisson", "rate_hz": 3},
            {"name": "poisson", "rate_hz": 40},
            {"name": "periodic", "rate_hz": 1 / PHASE_S},
        ),
        queue_packets=pick(1, 3),
        max_attempts=pick(1, 3),
        outages=outages,
        battery_energy=pick(None, None, 0, 16, 30),
        topology=pick("full", {"name": "random", "range_m": 100, "shadowing_db": 4, "speed_mps": pick(0, 100)}),
        channel={
            "fading": pick("unit-norm", "rayleigh", "rician"),
            "doppler_hz": pick(None, 2),
            "estimation_error": pick(0, 0.05),
            "relay_link": pick("per-user", "shared"),
        },
        delays={key: pick(0, 0, 0.01, 2 * PHASE_S) for key in ("report_s", "processing_s", "ack_s")},
    )


@st.composite
def any_features(draw):
    """Keys to lay over one of `scenarios`. Some pairs are refused."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    return {
        "protocol": pick("two-phase", "two-phase", "max-link", "opportunistic", "routed", any_legal_protocol),
        "forwarding": pick("decode", "decode", "selective", "selective", "incremental", "amplify"),
        "packet_symbols": pick(47, 64),
        "coding": pick("none", "none", "convolutional", "turbo", "ldpc"),
        "check": pick("ideal", "crc8"),
        "combining": pick("none", "none", "chase", "redundancy"),
        "detector": pick("gl-sic", "gl-pic", "mmse", "ep", "ml"),
        "codes": pick("random", [[1, 1j, -1, 1], [1, 1, 1j, -1j], [1j, 1, 1, 1], [1, -1, 1, -1]]),
        "pilots": pick(0, 0, 1, 6),
        "antennas": pick(1, 2),
        "relay_antennas": pick(1, 1, 2),
        "power_control": pick("none", "open-loop"),
        "receiver": {"rounds": pick(1, 3), "passes": pick(0, 2)},
        "channel": {
            "waveform": pick("direct-sequence", "direct-sequence", "multicarrier"),
            "overlap": pick(False, True),
            "max_delay_chips": pick(0, 0, 7),
        },
    }


def any_legal_protocol(net):
    """Random nodes send random packets that they have, keep them, take them over and have them decided."""
    nodes, live = [*net.sources, *net.relays, "d"], {}

    def some(items, share):
        return [item for item in items if net.rng.random() < share]

    while True:
        live |= dict.fromkeys((yield net.next_frame()))
        has = {(node, p): None for node in nodes for p in net.held[node]}
        for _ in range(net.rng.integers(4)):
            listeners = some(nodes[len(net.sources) :], 0.6) + some(net.sources, 0.15)
            sends = {key: net.rng.random() for key in some(has, 0.6) if key[0] not in listeners}
            net.log("asked", energy=sum(sends.values()))
            net.measure("asked", len(sends))
            heard = yield net.slot(sends, listeners)
            for node, p in [(node, p) for node in listeners for _, p in sends]:
                if not heard.has[node, p]:
                    continue
                has[node, p] = None
                if net.rng.random() < 0.3 or heard.passed[node, p]:
                    net.keep(node, p)
                if net.rng.random() < 0.1 and node != p.source:
                    net.hand_over(p, node)
                    has = {key: None for key in has if key[1] is not p or p in net.held[key[0]]}
            yield net.decide(some(live, 0.3))
            live = {p: None for p in live if any(p in net.held[node] for node in nodes)}
            has = {key: None for key in has if key[1] in live}
