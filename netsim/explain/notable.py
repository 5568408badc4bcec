"""The packets that matter: the slowest, the lost, and those that a relay saved or ruined."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from netsim.explain.run import Run
from netsim.nodes import DESTINATION
from netsim.phy.theory import awgn_ber
from netsim.scenario.model import Scenario

KINDS = ("slowest", "lost", "saved", "ruined")


def least_direct_db(scenario: Scenario) -> float:
    """Under this SNR one link alone, even free of interference, is not expected to carry a packet."""
    if scenario.coding.decodes:  # Shannon's limit
        return float(10 * np.log10(2 ** (scenario.packet_bits / scenario.packet_symbols) - 1))
    snrs_db = np.arange(-20, 40, 0.05)
    return float(snrs_db[np.argmax(awgn_ber(snrs_db, scenario.modulation) * scenario.packet_bits < 1)])


def marked_packets(run: Run) -> Iterator[pd.DataFrame]:
    """The packets table a part at a time, with `latency_s`, `forwarders`, `lost`, `saved` and `ruined`."""
    least_db, attempts = least_direct_db(run.scenario), zip(run.chunks("links"), run.chunks("decodes"), strict=True)
    for packets in run.chunks("packets"):
        forwarders = pd.Series("", packets.index)
        blamed = strong = pd.Series(False, packets.index)
        if tables := next(attempts, None):  # the last piece holds the pending packets, and has no attempts
            links, decodes = tables
            keys = pd.MultiIndex.from_arrays([packets["packet"], packets["last_frame"].fillna(-1).astype("int64")])
            decided = decodes[decodes["node"] == DESTINATION].drop_duplicates(["packet", "frame"], keep="last")
            last = decided.set_index(["packet", "frame"]).reindex(keys).set_axis(packets.index)
            direct = links[
                (links["rx"] == DESTINATION) & links["tx"].str.startswith("s") & (links["snr_db"] >= least_db)
            ]
            strong = pd.Series(keys.isin(pd.MultiIndex.from_frame(direct[["packet", "frame"]])), packets.index)
            forwarders, blamed = last["forwarders"].fillna(""), last["blamed_errors"] > 0
        delivered, lost = packets["fate"] == "delivered", ~packets["fate"].isin(["delivered", "pending"])
        yield packets.assign(
            latency_s=(packets["finished_s"] - packets["created_s"]).where(delivered),
            forwarders=forwarders,
            lost=lost,
            saved=delivered & (forwarders != "") & ~strong,
            ruined=lost & blamed,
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
