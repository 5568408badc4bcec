"""More is never worse: SNR, an antenna, a round, an attempt, a lower code rate, or combining."""

import pytest
from helpers import may_warn_of_a_drawn_scenario
from hypothesis import assume, given
from laws.drawing import all_but, among, generators, pick, scenarios
from laws.exceptions import is_excused
from laws.judging import SATURATED, assert_not_worse, changed, examples

pytestmark = may_warn_of_a_drawn_scenario

CODED = {"coding": among(*all_but("coding", "none"))}


def more_snr(scenario, rng):
    return {"snr_db": scenario.snr_db + pick(rng, [3, 10, 30])}


def no_noise(scenario, rng):
    """Where something else than noise causes the errors, they have to level off."""
    return {"snr_db": pick(rng, [50, 80, 200])}


def no_noise_in_a_crowd(scenario, rng):
    """The same where it is hardest: a code, and many users whose taps are estimated or whose symbols overlap."""
    return no_noise(scenario, rng)


def another_antenna(scenario, rng):
    key = pick(rng, ["antennas", "relay_antennas"]) if scenario.relays else "antennas"
    return {key: getattr(scenario, key) + 1}


def another_round(scenario, rng):
    return {"receiver.rounds": scenario.receiver.rounds + 1}


def another_attempt(scenario, rng):
    return {"max_attempts": scenario.max_attempts + 1}


def a_lower_rate(scenario, rng):
    return {"payload_bits": max(int(scenario.packet_bits * pick(rng, [0.5, 0.7, 0.85])), 1)}


def chase(scenario, rng):
    return {"combining": "chase"}


def redundancy(scenario, rng):
    return {"combining": "redundancy"}


# Each change, with what a scenario needs for it to mean anything.
CHANGES = {
    more_snr: {},
    no_noise: {"snr_db": among(15, 20, 25, 30)},
    no_noise_in_a_crowd: {
        **CODED,
        "snr_db": among(10, 15, 20),
        "users": among(4, 6, 9),
        "relays": among(0, 0, 1),
        "spreading_gain": among(4, 8),
        "channel.estimation_error": among(0.0, 0.03, 0.1, 0.3),
    },
    another_antenna: {},
    another_round: {**CODED, "receiver.rounds": among(1, 1, 2, 3)},
    another_attempt: {},
    a_lower_rate: CODED,
    chase: {"combining": "none", "max_attempts": among(2, 3)},
    redundancy: {**CODED, "combining": "none"},
}


@pytest.mark.hypothesis
@pytest.mark.parametrize("change", CHANGES, ids=lambda change: change.__name__)
def test_more_never_loses_more_packets(change):
    @examples(16 if change is redundancy else 8)
    @given(scenarios({**SATURATED, **CHANGES[change]}), generators())
    def holds(scenario, rng):
        changes = change(scenario, rng)
        better = changed(scenario, changes)
        assume(not is_excused(change.__name__, scenario))
        assert_not_worse(better, scenario)

    holds()
