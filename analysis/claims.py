"""The paper's claims, each judged by a stated rule at every point of its figure.

"Beats" needs 95% intervals that do not overlap. "Close to" needs BERs within a factor of 2 of each other, either way,
at both ends of the intervals. Where the intervals allow either answer, the point is "unclear".
"""

import itertools
from collections.abc import Callable, Iterable, Iterator

import pandas as pd

import netsim

CLOSE = 2
GL_PIC = "gl-pic(reexamine=3)"
Row = list[str]
Rule = Callable[[pd.Series, pd.Series], bool | None]


def _only(table: pd.DataFrame, **fixed: object) -> pd.DataFrame:
    for key, value in fixed.items():
        table = table[table[key] == value]
    return table


def _all(answers: Iterable[bool | None]) -> bool | None:
    answers = list(answers)
    return False if False in answers else None if None in answers else True


def beats(first: pd.Series, second: pd.Series, factor: float = 1) -> bool | None:
    if first["ber_high"] < factor * second["ber_low"]:
        return True
    return False if first["ber_low"] > factor * second["ber_high"] else None


def is_close(first: pd.Series, second: pd.Series) -> bool | None:
    return _all([beats(first, second, CLOSE), beats(second, first, CLOSE)])


def _where(answers: dict[float, bool | None]) -> str:
    """Such as "yes at 0 to 8 dB; no at 10 dB"."""
    stretches = []
    for answer, group in itertools.groupby(answers, answers.get):
        first, *rest = group
        word = {True: "yes", False: "no", None: "unclear"}[answer]
        stretches.append(f"{word} at {first:g}{f' to {rest[-1]:g}' if rest else ''} dB")
    return "; ".join(stretches)


def _ber(point: pd.Series) -> str:
    return f"{point['ber']:.1e}" if point["ber"] else f"under {point['ber_high']:.1e}"


def _row(claim: str, table: pd.DataFrame, by: str, pairs: Iterable[tuple], rule: Rule = beats) -> Row:
    """The figures shown are from the highest SNR at which the claim fails, or else at which it holds."""
    pairs, points = list(pairs), table.drop_duplicates([by, "snr_db"]).set_index(["snr_db", by])
    answers = {
        snr: _all(rule(points.loc[snr, first], points.loc[snr, second]) for first, second in pairs)
        for snr in sorted(table["snr_db"].unique())
    }
    shown = max(answers, key=lambda snr: ({False: 2, True: 1, None: 0}[answers[snr]], snr))
    measured = ", ".join(f"{name} {_ber(points.loc[shown, name])}" for name in dict.fromkeys(itertools.chain(*pairs)))
    return [claim, _where(answers), f"{shown:g} dB: {measured}"]


def _detector_claims(direct: pd.DataFrame, relayed: pd.DataFrame) -> Iterator[Row]:
    counts = {name: netsim.operation_count(name, window=18, users=10) for name in ("gl-sic", "gl-pic", "mmse", "ml")}
    cheaper = max(counts["gl-sic"], counts["gl-pic"]) < min(counts["mmse"], counts["ml"])
    measured = ", ".join(f"{name} {count:,}" for name, count in counts.items())
    yield [
        "GL-SIC and GL-PIC cost less than MMSE and ML",
        "yes" if cheaper else "no",
        f"Its counts, M = 18: {measured}",
    ]
    rivals = [("gl-sic", rival) for rival in ("mb-mf-sic", "mmse", "mb-sic", "sic")]
    order = ["gl-sic", "mb-mf-sic", "mb-sic", GL_PIC, "mmse", "sic", "pic"]
    for claim, table, pairs, rule in (
        ("GL-SIC beats MMSE, SIC, MB-SIC and MB-MF-SIC", direct, rivals, beats),
        ("GL-SIC is close to ML", direct, [("gl-sic", "ml")], is_close),
        ("(Implied) GL-SIC's lists improve on ranking alone", direct, [("gl-sic", "ranked-sic")], beats),
        ("GL-PIC beats PIC and SIC", direct, [(GL_PIC, "pic"), (GL_PIC, "sic")], beats),
        ("GL-PIC gains from a larger n_q", direct, [("gl-pic(reexamine=5)", "gl-pic(reexamine=1)")], beats),
        ("GL-PIC is close to ML", direct, [(GL_PIC, "ml")], is_close),
        (
            "With relays the order is GL-SIC, MB-MF-SIC, MB-SIC, GL-PIC, MMSE, SIC, PIC",
            relayed,
            itertools.combinations(order, 2),
            beats,
        ),
        ("With relays GL-SIC is close to a single user", relayed, [("gl-sic", "single user")], is_close),
    ):
        yield _row(claim, table, "detector", pairs, rule)


def _selection_claims(power: str, by_snr: pd.DataFrame, by_users: pd.DataFrame, sets: pd.DataFrame) -> Iterator[Row]:
    table = _only(by_snr, detector="gl-sic", power=power)
    yield _row(f"Greedy selection beats standard greedy ({power})", table, "selector", [("greedy", "standard-greedy")])
    yield _row(
        f"Greedy selection is close to exhaustive ({power})", table, "selector", [("greedy", "exhaustive")], is_close
    )
    sets = sets[sets["power"] == power].pivot(index="frame", columns="selector")
    scores, relays = sets["min_sinr_db"], sets["relays"]
    worse = (scores["greedy"] < scores["standard-greedy"] - 1e-6).mean()
    measured = f"15 dB: it scores lower in {worse:.1%} of {len(sets):,} frames"
    yield [f"Greedy never scores below standard greedy ({power})", "no" if worse else "yes", measured]
    same, gap = (relays["greedy"] == relays["exhaustive"]).mean(), (scores["exhaustive"] - scores["greedy"]).mean()
    measured = f"15 dB: in {same:.0%} of frames; its mean score is {gap:.1f} dB lower"
    yield [f"Greedy finds the best set ({power})", "yes" if same == 1 else "no", measured]
    table = _only(by_users, selector="greedy", detector="gl-pic", power=power)
    table = table.assign(snr_db=15, users=table["users"].map("{} users".format))
    yield _row(f"The BER grows with the users ({power}, GL-PIC)", table, "users", itertools.pairwise(table["users"]))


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
    table = pd.concat([_only(by_snr, detector="gl-sic", selector="greedy"), unaided.assign(power="no relays")])
    for power in by_snr["power"].unique():
        rows.append(
            _row(
                f"(Implied) Relaying beats no relays at equal energy ({power})", table, "power", [(power, "no relays")]
            )
        )
    return rows
