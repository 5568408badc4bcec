"""How the first wrong symbols of the worst packets were decided. The page has these ready, from replays."""

import contextlib
import io
import textwrap
from typing import NamedTuple

from rich.text import Text

from netsim.errors import InputError
from netsim.explain.journey import Journey
from netsim.explain.reasoning import Explanation
from netsim.explain.replay import replay
from netsim.explain.run import Run
from netsim.phy.constellations import Constellation
from netsim.scenario.dependence import frames_stand_alone
from netsim.scenario.model import Scenario
from netsim.views.reasoning import print_explanation

# These limits keep the page small.
_WORST_PACKETS = 5
_MOST_SYMBOLS = 50
_MOST_CHARACTERS = 300_000

# These keep it quick to make. Work is counted in symbols decided.
_MOST_FRAMES = 10
_MOST_WORK = 2e8  # in all replays together, which then take a few seconds
_LEAST_WORK_AT_A_RECEIVER = 10_000  # in one frame, since even a tiny frame has its overhead
_COST_OF_A_REPLAYED_FRAME = 20  # in frames that are only run through on the way to it

_LINE_WIDTH = 80


class _WrongSymbol(NamedTuple):
    """The first wrong symbol of one copy of a packet."""

    node: str
    phase: int  # the slot of the frame after which the node decided
    symbol: int  # its index in the packet


def explain_wrong_symbols(run: Run, journeys: list[Journey]) -> dict[str, str]:
    """What ``netsim show --symbol`` prints for some wrong symbols, by the key "frame node phase symbol".

    A run with a plug-in gets none, since a replay would run that code. Nor does one that replays differently.
    """
    if run.scenario.plugins():
        return {}

    symbols_by_frame = _wrong_symbols_of_worst_packets(journeys)
    texts: dict[str, str] = {}
    work_left = _MOST_WORK
    characters_left = _MOST_CHARACTERS
    for frame in list(symbols_by_frame)[:_MOST_FRAMES]:
        symbols_left = _MOST_SYMBOLS - len(texts)
        work = _work_of_replaying(run.scenario, frame)
        if work > work_left or symbols_left == 0:
            continue
        work_left -= work

        # A replay can be refused, as for lack of memory. The page then offers the command, which gives the reason.
        with contextlib.suppress(InputError):
            replayed = replay(run, frame, progress=_show_no_progress)
            if replayed.differences:
                return {}
            for node, phase, symbol in symbols_by_frame[frame][:symbols_left]:
                explanation = replayed.explain(node, symbol, phase)
                text = _as_text(explanation, node, frame, run.scenario.constellation)
                characters_left -= len(text)
                if characters_left < 0:
                    return texts
                texts[f"{frame} {node} {phase} {symbol}"] = text
    return texts


def _show_no_progress(*_: int) -> None:
    """This takes the place of the progress bar that a replay would show."""


def _wrong_symbols_of_worst_packets(journeys: list[Journey]) -> dict[int, list[_WrongSymbol]]:
    """The symbols by frame. The worst packet comes first, and within a packet its last copy."""
    worst_first = sorted(journeys, key=lambda journey: journey.life["bit_errors"] or 0, reverse=True)
    symbols_by_frame: dict[int, list[_WrongSymbol]] = {}
    for journey in worst_first[:_WORST_PACKETS]:
        for step in reversed(journey.steps):
            if step.first_wrong_symbol is None:
                continue
            assert step.frame is not None and step.phase is not None  # every decision has both
            wrong_symbol = _WrongSymbol(node=step.node, phase=step.phase, symbol=step.first_wrong_symbol)
            symbols_by_frame.setdefault(step.frame, []).append(wrong_symbol)
    return symbols_by_frame


def _work_of_replaying(scenario: Scenario, frame: int) -> float:
    """A rough count of the symbols that a replay of this frame has to decide."""
    frames = _COST_OF_A_REPLAYED_FRAME
    if not frames_stand_alone(scenario):
        frames += frame  # all earlier frames have to run first
    receivers = scenario.relays + 1
    work_at_a_receiver = max(scenario.users * scenario.packet_symbols, _LEAST_WORK_AT_A_RECEIVER)
    return frames * receivers * work_at_a_receiver


def _as_text(explanation: Explanation, node: str, frame: int, constellation: Constellation) -> str:
    """The terminal's text for an explanation, without its styles. Sentences are wrapped, and tables stay whole."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        print_explanation(node, frame, explanation, constellation)
    lines = []
    for line in Text.from_ansi(printed.getvalue()).plain.splitlines():
        is_sentence = line.endswith(".")
        lines.append(textwrap.fill(line, _LINE_WIDTH) if is_sentence else line)
    return "\n".join(lines)
