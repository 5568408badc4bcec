"""How a detector decided one symbol. Orders, estimates and winners are the kernels' own, not worked out again."""

import itertools
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from netsim.detectors.base import Detector, Observation, columns_of, list_size
from netsim.detectors.cancellation import ORDER, SOFT, SYMBOLS
from netsim.detectors.gl_sic import GlSic, SicPass, SicTrace
from netsim.detectors.pic import GlPic, PicTrace
from netsim.errors import RunError
from netsim.explain.notebook import section
from netsim.phy.planes import BLOCK, Complex, Ints, Mask, Planes, from_planes


@dataclass(frozen=True)
class Pass:
    title: str
    steps: pd.DataFrame  # user, soft, grey, decided; in GL-SIC also stage, and in the order of deciding
    candidates: pd.DataFrame  # symbols (one for each user), metric, winner


@dataclass(frozen=True)
class Explanation:
    detector: str
    symbol: int
    users: Ints
    truth: Complex
    decision: Complex
    truth_metric: float
    decision_metric: float
    passes: list[Pass] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def _repr_html_(self) -> str:
        result = {
            "user": self.users,
            "decided": self.decision,
            "sent": self.truth,
            "wrong": self.decision != self.truth,
        }
        metrics = f"metric {self.decision_metric:.4f} as decided, {self.truth_metric:.4f} as sent"
        parts = [section(f"Symbol {self.symbol} by {self.detector}: {metrics}", pd.DataFrame(result))]
        parts += [section(each.title, each.steps) + section("Lists", each.candidates) for each in self.passes]
        return "".join([*parts, *map(section, self.notes)])


class _Column:
    """One received symbol, and the tables that are made about it."""

    def __init__(self, seen: Observation, column: int, users: Ints) -> None:
        self.seen, self.users = seen, users
        self.y = from_planes(seen.chips, seen.count)[:, column]

    def metric(self, symbols: Complex) -> float:
        return float(np.linalg.norm(self.y - self.seen.signatures @ symbols) ** 2)

    def points(self, planes: Planes) -> Complex:
        """(axes · K, lists) -> (lists, K)."""
        return self.seen.constellation.to_complex(np.ascontiguousarray(planes), planes.shape[1]).T

    def estimates(self, planes: Planes) -> Complex:
        return planes[:, 0].astype(complex) if self.seen.constellation.axes == 1 else from_planes(planes, 1)[:, 0]

    def candidates(self, lists: Complex, winner: Complex) -> pd.DataFrame:
        taken = np.arange(len(lists)) == (lists == winner).all(axis=1).argmax()
        return pd.DataFrame({"symbols": list(lists), "metric": list(map(self.metric, lists)), "winner": taken})

    def steps(self, soft: Complex, grey: Mask | bool, decided: Complex) -> pd.DataFrame:
        return pd.DataFrame({"user": self.users, "soft": soft, "grey": grey, "decided": decided})


def _sic_pass(title: str, record: SicPass, group: int, column: _Column) -> Pass:
    users = len(column.users)
    order, winner = record.winner[ORDER, :users, 0].astype(int), column.points(record.winner[SYMBOLS])[0]
    stage, grey = np.arange(users) // group, record.doubt >= 0
    if grey.any():  # after the split nobody is checked again
        grey &= stage == stage[grey.argmax()]
    steps = {"stage": stage, "user": column.users[order], "soft": column.estimates(record.winner[SOFT]), "grey": grey}
    lists = record.branches if grey.any() else record.plain
    candidates = column.candidates(column.points(lists[SYMBOLS]), winner)
    return Pass(title, pd.DataFrame({**steps, "decided": winner[order]}), candidates)


def _sic_passes(detector: GlSic, trace: SicTrace, decision: Complex, column: _Column) -> list[Pass]:
    users = len(column.users)
    titles = ["Strongest output first", *(f"The winner's order, rotated by {n}" for n in range(1, users))]
    titles.append("The winner's order, reversed")
    group = list_size(detector.group, users, column.seen.constellation)
    passes = [_sic_pass(*pair, group, column) for pair in zip(titles, trace.passes, strict=False)]
    if trace.best is not None:
        lists = [column.points(trace.best[SYMBOLS])[0], decision]
        title = "The best of all passes, before and after trying each user's value from the others"
        passes.append(Pass(title, pd.DataFrame(), column.candidates(np.array(lists), decision)))
    return passes


def _pic_passes(trace: PicTrace, column: _Column) -> list[Pass]:
    assert trace.examined is not None and trace.doubt is not None
    rounds = [(column.estimates(soft), column.points(symbols)[0]) for soft, symbols in trace.rounds]
    (soft, sliced), (_, winner), examined = rounds[0], rounds[1], trace.examined[trace.examined >= 0]
    combinations = list(itertools.product(column.seen.constellation.points, repeat=len(examined)))
    lists = np.tile(sliced, (len(combinations), 1))
    lists[:, examined] = combinations
    steps = column.steps(soft, trace.doubt >= 0, winner).assign(reexamined=np.isin(np.arange(len(soft)), examined))
    passes = [
        Pass("Matched filters, then all lists for the re-examined users", steps, column.candidates(lists, winner))
    ]
    for number, (soft, decided) in enumerate(rounds[2:], 1):
        steps = column.steps(soft, False, decided).drop(columns="grey")
        passes.append(Pass(f"Cancellation round {number}", steps, column.candidates(decided[None], decided)))
    return passes


def explain(
    detector: Detector, seen: Observation, symbol: int, users: Ints, truth: Complex, decision: Complex, kept: Mask
) -> Explanation:
    """`decision` is what the run decided; `kept` marks users whose decision stood from phase 1."""
    block, lane = columns_of(seen, symbol - symbol % BLOCK, BLOCK), symbol % BLOCK
    column, notes = _Column(block, lane, users), []
    if isinstance(detector, GlSic | GlPic):
        (symbols, _), trace = detector.trace(block, lane)
        traced = column.points(symbols[:, [lane]])[0]
        if (traced != decision)[~kept].any():
            raise RunError(f"{detector.name} decided symbol {symbol} differently when traced; this is a bug in netsim")
        if isinstance(trace, PicTrace):
            passes = _pic_passes(trace, column)
        else:
            assert isinstance(detector, GlSic)
            passes = _sic_passes(detector, trace, traced, column)
    else:
        soft = seen.signatures.conj().T @ column.y / seen.correlations.diagonal().real
        steps = column.steps(soft.real.astype(complex) if seen.constellation.axes == 1 else soft, False, decision)
        passes = [Pass("Matched filters", steps.drop(columns="grey"), column.candidates(decision[None], decision))]
        notes.append(f"Only gl-sic and gl-pic record their steps; {detector.name} is shown by its input and result.")
    if kept.any():
        notes.append(f"Users {', '.join(map(str, users[kept]))} had passed the check already, and keep that decision.")
    metrics = column.metric(truth), column.metric(decision)
    return Explanation(str(detector), symbol, users, truth, decision, *metrics, passes, notes)
