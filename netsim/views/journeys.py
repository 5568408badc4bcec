"""Journeys as terminal text: one packet's, and those that two runs disagree on."""

from netsim.explain.journey import Journey, journeys
from netsim.explain.run import Run
from netsim.explain.verdict import verdict
from netsim.explain.what_if import differing_fates
from netsim.scenario.model import Scenario
from netsim.views.terminal import print_table, say

PACKETS_TOLD = 20


def print_journey(journey: Journey, scenario: Scenario) -> None:
    rows = []
    for step in journey.steps:
        detail = f"to {step.peer or 'nobody'}" if step.peer is not None else ""
        if step.step in ("delivered", "corrupted", "undetected", "retry"):
            detail = ""
        if step.duration_s is not None:
            detail = f"{detail} for {1e3 * step.duration_s:.4g} ms".lstrip()
        if step.energy is not None:
            detail += f", energy {step.energy:.3g}"
        if step.step == "decode":
            before = f" ({step.raw_bit_errors} before decoding)" * scenario.coding.decodes
            check = "passed" if step.passed else "failed"
            detail = f"SINR {step.sinr_db:.1f} dB, {step.bit_errors} wrong{before}, {check}"
        rows.append(
            [f"{1e3 * step.time_s:.3f}", "" if step.frame is None else str(step.frame), step.node, step.step, detail]
        )
    print_table(["time (ms)", "frame", "node", "step", ""], rows, left=(2, 3, 4))
    say(f"\n{verdict(journey, scenario)}", "bold")


def print_what_if(a: Run, b: Run, everything: bool) -> None:
    differing, shared, unmatched = differing_fates(a, b)
    only_a, only_b = (int((differing[f"fate_{side}"] == "delivered").sum()) for side in "ab")
    say(f"Of {shared:,} packets that finished in both runs, {len(differing):,} differ in fate.", "bold")
    say(f"{only_a:,} were delivered only by A ({a.folder}), and {only_b:,} only by B ({b.folder}).")
    if unmatched:
        say(f"{unmatched:,} more finished in one run only, and are left out.")
    told = differing if everything else differing.head(PACKETS_TOLD)
    sides = []
    for run, side in ((a, "a"), (b, "b")):
        lives = run.packets.set_index("packet", drop=False).loc[told[f"packet_{side}"]].to_dict("records")
        sides.append([verdict(each, run.scenario) for each in journeys(run._store, run.scenario, lives)])
    for first, second in zip(*sides, strict=True):
        say(f"\nA: {first}\nB: {second}")
    if len(told) < len(differing):
        say(f"\n{len(differing) - len(told):,} more are left out; --all tells them too.")
