"""How the first wrong symbols of the worst packets were decided, from replays."""

import contextlib
import io
import textwrap
from typing import Any

from rich.text import Text

from netsim.errors import InputError
from netsim.explain.journey import Step
from netsim.explain.replay import Replay, replay
from netsim.explain.run import Run
from netsim.scenario.dependence import frames_stand_alone
from netsim.views.reasoning import print_explanation

_WORST_PACKETS, _MOST_FRAMES, _MOST_SYMBOLS, _MOST_CHARACTERS = 5, 10, 50, 300_000
_MOST_WORK = 2e8  # symbols decided in all replays: a few seconds
_COST_OF_KEEPING = 20  # a replayed frame, in frames that are only run through


def _work(run: Run, frame: int) -> float:
    scenario = run.scenario
    frames = _COST_OF_KEEPING + (0 if frames_stand_alone(scenario) else frame)
    return frames * (scenario.relays + 1) * max(scenario.users * scenario.packet_symbols, 10_000)


def _as_text(run: Run, again: Replay, node: str, phase: int, symbol: int) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        print_explanation(node, again.frame, again.explain(node, symbol, phase), run.scenario.constellation)
    lines = Text.from_ansi(printed.getvalue()).plain.splitlines()
    return "\n".join(textwrap.fill(line, 80) if line.endswith(".") else line for line in lines)  # tables stay whole


def explanations(run: Run, packets: dict[int, Any]) -> dict[str, str]:
    """By "frame node phase symbol". A run with a plug-in has none, since a replay would run that code."""
    wanted: dict[int, list[tuple[str, int, int]]] = {}
    for packet in sorted(packets.values(), key=lambda each: -(each["errors"] or 0))[:_WORST_PACKETS]:
        for step in (dict(zip(Step._fields, each, strict=False)) for each in reversed(packet["steps"])):
            if (symbol := step.get("first_wrong_symbol")) is not None:
                wanted.setdefault(step["frame"], []).append((step["node"], step["phase"], symbol))
    found: dict[str, str] = {}
    work, room = _MOST_WORK, _MOST_CHARACTERS
    for frame in [] if run.scenario.plugins() else list(wanted)[:_MOST_FRAMES]:
        if _work(run, frame) > work or len(found) == _MOST_SYMBOLS:
            continue
        work -= _work(run, frame)
        with contextlib.suppress(InputError):  # such as too little memory here; the command then says so
            again = replay(run, frame, progress=lambda *_: None)
            if again.differences:
                return {}
            for node, phase, symbol in wanted[frame][: _MOST_SYMBOLS - len(found)]:
                text = _as_text(run, again, node, phase, symbol)
                if (room := room - len(text)) < 0:
                    return found
                found[f"{frame} {node} {phase} {symbol}"] = text
    return found
