"""The packets that matter, by what the log shows of them. It cannot show what a relay changed."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from netsim.explain.run import Run
from netsim.nodes import DESTINATION

KINDS = ("slowest", "lost", "relayed", "wrong_copy")


def marked_packets(run: Run) -> Iterator[pd.DataFrame]:
    """The packets table a part at a time, with `latency_s`, `forwarders` and three flags.

    `lost` is any fate but delivered and pending. `relayed` is delivered, and forwarded in its last attempt.
    `wrong_copy` is lost, with wrong bits where a forwarded copy was wrong too.
    """
    attempts = run.chunks("decodes")
    for packets in run.chunks("packets"):
        forwarders = pd.Series("", packets.index)
        blamed = pd.Series(False, packets.index)
        decodes = next(attempts, None)
        if decodes is not None:  # the last piece holds the pending packets, and has no attempts
            keys = pd.MultiIndex.from_arrays([packets["packet"], packets["last_frame"].fillna(-1).astype("int64")])
            decided = decodes[decodes["node"] == DESTINATION].drop_duplicates(["packet", "frame"], keep="last")
            last = decided.set_index(["packet", "frame"]).reindex(keys).set_axis(packets.index)
            forwarders = last["forwarders"].fillna("")
            blamed = last["blamed_errors"] > 0
        delivered = packets["fate"] == "delivered"
        lost = ~packets["fate"].isin(["delivered", "pending"])
        yield packets.assign(
            latency_s=(packets["finished_s"] - packets["created_s"]).where(delivered),
            forwarders=forwarders,
            lost=lost,
            relayed=delivered & (forwarders != ""),
            wrong_copy=lost & blamed,
        )


def notable_packets(run: Run, each: int, frames: list[int], most: int) -> tuple[pd.DataFrame, Counter[str]]:
    """`each` of every kind, then up to `most` packets that ended in `frames`; and how many of each kind there are."""
    kept: dict[str, pd.DataFrame] = {}
    counts: Counter[str] = Counter()
    place = {frame: index for index, frame in enumerate(frames)}
    for rows in marked_packets(run):
        counts.update({"all": len(rows), **{kind: int(rows[kind].sum()) for kind in KINDS[1:]}})
        rows = rows.assign(place=rows["last_frame"].astype(float).map(place))
        new = {
            "slowest": rows.dropna(subset="latency_s"),
            **{kind: rows[rows[kind]] for kind in KINDS[1:]},
            "others": rows[rows["place"].notna() | rows["last_frame"].isna()],
        }
        for kind, found in new.items():
            both = (
                pd.concat([kept[kind], found])
                if len(kept.get(kind, ())) and len(found)
                else found
                if len(found)
                else kept.get(kind, found)
            )
            by = {"slowest": "latency_s", "others": "place"}.get(kind, "bit_errors")
            kept[kind] = both.sort_values(by, ascending=kind == "others", kind="stable").head(
                most if kind == "others" else each
            )
    table = pd.concat([rows for rows in kept.values() if len(rows)] or [kept["others"]]).drop_duplicates("packet")
    return table.assign(slowest=table["packet"].isin(kept["slowest"]["packet"])).sort_values("packet"), counts
