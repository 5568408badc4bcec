"""Corrections that changed the counts of some scenarios, so that what was stored before them must not be reused.

A manifest lists those that its folder was made with. Nothing here imports a plug-in.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from netsim.coding.convolutional import Convolutional
from netsim.errors import Notice
from netsim.scenario.layout import lay_out
from netsim.scenario.model import Scenario
from netsim.study.file_corrections import has_misread_files

# These are names, since they are about the detectors that older releases had.
_MODEL_THEIR_INTERFERENCE = {"rake", "decorrelator", "mmse", "widely-linear-mmse", "mmse-pic", "ep"}
_SELDOM_WRONG = {"gl-sic", "ranked-sic", "ml"}


class Correction(NamedTuple):
    fault: str  # what an older release did
    touches: Callable[[Scenario], bool]


def _can_try_again(scenario: Scenario) -> bool:
    return scenario.max_attempts > 1 or "protocol" in scenario.plugins()


def _uses_llrs(scenario: Scenario) -> bool:
    return scenario.coding.decodes or scenario.combining_rule.keeps_llrs


def _has_a_weak_ldpc_code(scenario: Scenario) -> bool:
    """Only in these can a message bit be left without a belief while all checks hold."""
    if scenario.coding.name != "ldpc":
        return False
    k, n = scenario.code_sizes
    return k / n > 0.67 or k < 32


def _was_punctured_otherwise(scenario: Scenario) -> bool:
    return isinstance(scenario.coding, Convolutional) and scenario.coding.changed_its_bits(*scenario.code_sizes)


def _strongest_link_db(scenario: Scenario) -> float:
    """Its mean SNR over all antennas; infinite where the scenario alone does not tell."""
    topology = scenario.topology
    has_own_taps = scenario.channel.fading.is_recorded or "channel.fading" in scenario.plugins()
    has_own_energies = "protocol" in scenario.plugins() or scenario.power_control.name != "none"
    if topology.is_drawn or topology.moves or has_own_taps or has_own_energies:
        return math.inf
    layout = lay_out(scenario)
    gain_db = layout.gains_db(0.0)[layout.of_kinds(("sd", "sr", "rd"))].max(initial=-math.inf)
    return float(scenario.snr_db + gain_db + 10 * math.log10(max(scenario.antenna_counts)))


def _errors_may_outweigh_the_noise(scenario: Scenario) -> bool:
    """Those of a detector's own decisions, or of neighbouring symbols. It takes a high SNR, or a crowded channel."""
    detectors = {scenario.detector.name, (scenario.relay_detector or scenario.detector).name}
    is_alone = scenario.users == 1 and not scenario.relays
    deciding = set() if is_alone or not _uses_llrs(scenario) else detectors - _MODEL_THEIR_INTERFERENCE
    whitens_less = scenario.symbols_overlap and (_uses_llrs(scenario) or not scenario.receiver.passes)
    if not deciding and not whitens_less:
        return False
    crowding_db = 10 * math.log10(max(scenario.users / scenario.spreading_gain, 1))
    least_db = 15 if deciding <= _SELDOM_WRONG and not whitens_less else 8
    return _strongest_link_db(scenario) + crowding_db > least_db


def _makes_llrs_from_estimates(scenario: Scenario) -> bool:
    return _uses_llrs(scenario) and bool(scenario.pilots or scenario.channel.estimation_error)


def _reads_on_in_the_ring(scenario: Scenario) -> bool:
    return scenario.combining_rule.sends_new_parity and (scenario.relays > 0 or _can_try_again(scenario))


def _sources_may_share_taps(scenario: Scenario) -> bool:
    return scenario.shares_relay_taps and scenario.users > 1 and "protocol" in scenario.plugins()


CORRECTIONS = {
    "ldpc": Correction("could stop decoding such an LDPC code too early", _has_a_weak_ldpc_code),
    "puncturing": Correction("punctured or repeated this convolutional code badly", _was_punctured_otherwise),
    "estimates": Correction("left the error of estimated taps out of its LLRs", _makes_llrs_from_estimates),
    "floors": Correction("could lose more packets at a higher SNR in such a receiver", _errors_may_outweigh_the_noise),
    "redundancy": Correction("sent new parity to listeners that lacked the packet's start", _reads_on_in_the_ring),
    "shared taps": Correction("gave a source a second channel for other users' packets", _sources_may_share_taps),
    "files": Correction("misread the dates, or the users, in such a file", has_misread_files),
}


def touching(scenario: Scenario) -> list[str]:
    return [name for name, correction in CORRECTIONS.items() if correction.touches(scenario)]


def has_them_all(manifest: Mapping[str, Any]) -> bool:
    return set(manifest.get("corrections", ())) >= CORRECTIONS.keys()


def lacked_by(manifest: Mapping[str, Any], scenario: Scenario) -> list[str]:
    """Those that touch the scenario, and came after the folder was made."""
    made_with = manifest.get("corrections", ())
    return [name for name, correction in CORRECTIONS.items() if name not in made_with and correction.touches(scenario)]


def faults(lacked: Iterable[str]) -> str:
    return "an older release " + ", and ".join(CORRECTIONS[name].fault for name in lacked)


def about_lacking(lacked: list[str], remedy: str) -> Iterator[Notice]:
    if lacked:
        yield Notice("corrections", f"these stored counts may be wrong, since {faults(lacked)}. {remedy}")
