"""The paper's claims, each judged by a stated rule from the measured tables.

"Beats" needs 95% intervals that do not overlap. "Close to" needs a BER at most twice the other, at both ends of the
intervals. Where the intervals allow either answer, the verdict is "unclear".
"""

import itertools
from collections.abc import Iterable, Iterator

import pandas as pd

import netsim

CLOSE = 2
DIRECT_DB, RELAYED_DB = 8, 10
GL_PIC = "gl-pic(reexamine=3)"
Row = list[str]


def _at(table: pd.DataFrame, by: str, **fixed: object) -> pd.DataFrame:
    for key, value in fixed.items():
        table = table[table[key] == value]
    return table.drop_duplicates(by).set_index(by)


def _below(points: pd.DataFrame, first: object, second: object, factor: float = 1) -> bool | None:
    if points.loc[first, "ber_high"] < factor * points.loc[second, "ber_low"]:
        return True
    return False if points.loc[first, "ber_low"] > factor * points.loc[second, "ber_high"] else None


def _verdict(answers: Iterable[bool | None]) -> str:
    answers = list(answers)
    return "no" if False in answers else "unclear" if None in answers else "yes"


def _row(claim: str, where: str, points: pd.DataFrame, pairs: Iterable[tuple], factor: float = 1) -> Row:
    pairs = list(pairs)
    names = dict.fromkeys(itertools.chain(*pairs))
    measured = ", ".join(f"{name} {points.loc[name, 'ber']:.1e}" for name in names)
    return [claim, f"{where}: {measured}", _verdict(_below(points, *pair, factor) for pair in pairs)]


def _detector_claims(direct: pd.DataFrame, relayed: pd.DataFrame) -> Iterator[Row]:
    names = ("gl-sic", "gl-pic", "mmse", "ml")
    counts = {name: netsim.operation_count(name, window=18, users=10) for name in names}
    cheaper = max(counts["gl-sic"], counts["gl-pic"]) < min(counts["mmse"], counts["ml"])
    measured = ", ".join(f"{name} {count:,}" for name, count in counts.items())
    yield ["GL-SIC and GL-PIC cost less than MMSE and ML", f"Its own counts at M = 18: {measured}", _verdict([cheaper])]
    points, where = _at(direct, "detector", snr_db=DIRECT_DB), f"20 users, {DIRECT_DB} dB"
    rivals = [("gl-sic", rival) for rival in ("mb-mf-sic", "mmse", "mb-sic", "sic")]
    yield _row("GL-SIC beats MMSE, SIC, MB-SIC and MB-MF-SIC", where, points, rivals)
    yield _row("GL-SIC is close to ML", where, points, [("gl-sic", "ml")], CLOSE)
    yield _row("(Implied) GL-SIC's lists improve on ranking alone", where, points, [("gl-sic", "ranked-sic")])
    yield _row("GL-PIC beats PIC and SIC", where, points, [(GL_PIC, "pic"), (GL_PIC, "sic")])
    yield _row("GL-PIC gains from a larger n_q", where, points, [("gl-pic(reexamine=5)", "gl-pic(reexamine=1)")])
    yield _row("GL-PIC is close to ML", where, points, [(GL_PIC, "ml")], CLOSE)
    points, where = _at(relayed, "detector", snr_db=RELAYED_DB), f"Greedy, {RELAYED_DB} dB"
    order = ["gl-sic", "mb-mf-sic", "mb-sic", GL_PIC, "mmse", "sic", "pic"]
    claim = "With relays the order is GL-SIC, MB-MF-SIC, MB-SIC, GL-PIC, MMSE, SIC, PIC"
    yield _row(claim, where, points, itertools.combinations(order, 2))
    yield _row("With relays GL-SIC is close to a single user", where, points, [("gl-sic", "single user")], CLOSE)


def _selection_claims(power: str, by_snr: pd.DataFrame, by_users: pd.DataFrame, sets: pd.DataFrame) -> Iterator[Row]:
    points = _at(by_snr, "selector", snr_db=RELAYED_DB, detector="gl-sic", power=power)
    where = f"{power}, {RELAYED_DB} dB"
    yield _row("Greedy selection beats standard greedy", where, points, [("greedy", "standard-greedy")])
    yield _row("Greedy selection is close to exhaustive", where, points, [("greedy", "exhaustive")], CLOSE)
    sets = sets[sets["power"] == power].pivot(index="frame", columns="selector")
    scores, relays = sets["min_sinr_db"], sets["relays"]
    worse = (scores["greedy"] < scores["standard-greedy"] - 1e-6).mean()
    measured = f"{power}, 15 dB: it scores lower in {worse:.1%} of {len(sets):,} frames"
    yield ["Greedy never scores below standard greedy", measured, _verdict([not worse])]
    same, gap = (relays["greedy"] == relays["exhaustive"]).mean(), (scores["exhaustive"] - scores["greedy"]).mean()
    measured = f"{power}, 15 dB: in {same:.0%} of frames; its mean score is {gap:.1f} dB lower"
    yield ["Greedy finds the best set", measured, _verdict([same == 1])]
    points = _at(by_users, "users", selector="greedy", detector="gl-pic", power=power).rename("{} users".format)
    yield _row("The BER grows with the users", f"{power}, GL-PIC, 15 dB", points, [("10 users", "16 users")])


def claims(
    direct: pd.DataFrame,
    by_snr: pd.DataFrame,
    by_users: pd.DataFrame,
    relayed: pd.DataFrame,
    unaided: pd.DataFrame,
    sets: pd.DataFrame,
) -> list[Row]:
    rows = list(_detector_claims(direct, relayed))
    by_power = [_selection_claims(power, by_snr, by_users, sets) for power in by_snr["power"].unique()]
    rows += itertools.chain(*zip(*by_power, strict=True))
    greedy = _at(by_snr, "power", snr_db=RELAYED_DB, detector="gl-sic", selector="greedy")
    points = pd.concat([greedy, unaided.set_axis(["no relays"])])
    for power in greedy.index:
        claim = "(Implied) Relaying beats no relays at equal energy"
        rows.append(_row(claim, f"Greedy, {RELAYED_DB} dB", points, [(power, "no relays")]))
    return rows
