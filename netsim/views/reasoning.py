"""A replayed node's errors, and a detector's reasoning, as terminal text."""

import math
from collections.abc import Iterable

import numpy as np

from netsim.explain.reasoning import Explanation, Pass
from netsim.explain.replay import NodeReplay
from netsim.phy.constellations import Constellation
from netsim.views.terminal import print_table, say

_MOST_SYMBOLS, _MOST_LISTS = 12, 64


def _point(value: complex, constellation: Constellation) -> str:
    """In units of the smallest level, so that 16-QAM reads +1-3j."""
    level = value / constellation.sizes[0]
    return f"{level.real:+.0f}" if constellation.axes == 1 else f"{level.real:+.0f}{level.imag:+.0f}j"


def _soft(value: complex, constellation: Constellation) -> str:
    return f"{value.real:+.3f}" if constellation.axes == 1 else f"{value.real:+.3f}{value.imag:+.3f}j"


def print_wrong_symbols(node: str, frame: int, view: NodeReplay) -> None:
    say(f"Frame {frame} at {node}: {view.bit_errors.sum()} wrong bits", "bold")
    for number, done in enumerate(view.rounds if len(view.rounds) > 1 or len(view.wrong) else (), 1):
        left = ", ".join(
            f"s{user} {errors}" for user, errors in zip(done.users, done.bit_errors, strict=True) if errors
        )
        outcome = f"wrong bits: {left}" if left else "none wrong"
        say(f"Round {number} decoded {len(done.users)} packets, and left {outcome}.")
    rows = []
    for user, symbols in view.wrong.groupby("user")["symbol"]:
        more = f", and {len(symbols) - _MOST_SYMBOLS} more" if len(symbols) > _MOST_SYMBOLS else ""
        rows.append([str(user), ", ".join(map(str, symbols[:_MOST_SYMBOLS])) + more])
    if rows:
        print_table(["user", "wrong symbols"], rows, left=(1,))
        say("Add --symbol to see how one of them was decided.")


def _print_pass(step: Pass, explanation: Explanation, constellation: Constellation) -> None:
    def spelt(symbols: Iterable[complex]) -> list[str]:
        return [_point(value, constellation) for value in symbols]

    say(f"\n{step.title}", "bold")
    if len(step.steps):
        truth = dict(zip(explanation.users, explanation.truth, strict=True))
        table = step.steps.assign(sent=[truth[user] for user in step.steps["user"]])
        columns = {name: table[name].astype(str).tolist() for name in ("stage", "user") if name in table}
        columns["soft"] = [_soft(value, constellation) for value in table["soft"]]
        columns |= {name: ["yes" * flag for flag in table[name]] for name in ("grey", "reexamined") if name in table}
        columns |= {"decided": spelt(table["decided"]), "sent": spelt(table["sent"])}
        columns[""] = np.where(table["decided"] != table["sent"], "wrong", "").tolist()
        print_table(list(columns), zip(*columns.values(), strict=True), left=())
    if len(step.candidates) > 1:
        best = step.candidates.sort_values(["winner", "metric"], ascending=[False, True]).head(_MOST_LISTS).sort_index()
        say(
            f"\n{len(step.candidates)} lists"
            + (f"; the best {len(best)}:" if len(best) < len(step.candidates) else ":")
        )
        rows = [[str(i), *spelt(r.symbols), f"{r.metric:.4f}", "winner" * r.winner] for i, r in best.iterrows()]
        print_table(["list", *(f"s{user}" for user in explanation.users), "metric", ""], rows, left=())


def print_explanation(node: str, frame: int, explanation: Explanation, constellation: Constellation) -> None:
    say(f"Frame {frame}, symbol {explanation.symbol}, at {node} by {explanation.detector}", "bold")
    if constellation.axes == 2:
        say(f"Points are in units of {constellation.sizes[0]:.4f}; soft estimates are not scaled.")
    for step in explanation.passes:
        _print_pass(step, explanation, constellation)
    say("\nResult", "bold")
    lists = (
        ("decided", explanation.decision, explanation.decision_metric),
        ("sent", explanation.truth, explanation.truth_metric),
    )
    rows = [[name, *(_point(v, constellation) for v in symbols), f"{metric:.4f}"] for name, symbols, metric in lists]
    print_table(["", *(f"s{user}" for user in explanation.users), "metric"], rows)
    wrong = ", ".join(f"s{user}" for user in explanation.users[explanation.decision != explanation.truth])
    if not wrong:
        say("Every user is right.")
    elif math.isclose(explanation.decision_metric, explanation.truth_metric, rel_tol=1e-6):
        say(f"Wrong for {wrong}. The decided list and the sent one fit what was received equally well.")
    elif explanation.decision_metric < explanation.truth_metric:
        say(
            f"Wrong for {wrong}. The decided list fits what was received better than the sent one: ML would err too, "
            "though perhaps for other users."
        )
    else:
        say(f"Wrong for {wrong}. The sent list has the lower metric: the detector's search missed it.")
    for note in explanation.notes:
        say(note)
