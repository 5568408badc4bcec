"""A whole run at a glance, in a size that does not grow with its length."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netsim.explain.answers import sum_by
from netsim.explain.run import Run
from netsim.nodes import DESTINATION, relay_names, relay_set_members
from netsim.phy.planes import Floats

MOST_BINS = 600


@dataclass(frozen=True)
class Bins:
    """Runs of `width` frames; one frame each in a short run."""

    first_frame: int
    width: int
    count: int

    @classmethod
    def of(cls, run: Run) -> "Bins":
        frames = run.summary["frames"]
        width = max(-(-frames // MOST_BINS), 1)
        return cls(run.scenario.warmup_frames, width, -(-frames // width))

    def index(self, frames: pd.Series) -> pd.Series:
        return (frames - self.first_frame) // self.width

    @property
    def centres(self) -> Floats:
        return self.first_frame + self.width * np.arange(self.count, dtype=float) + (self.width - 1) / 2

    @property
    def caption(self) -> str:
        return "frame" if self.width == 1 else f"frame (means over {self.width:,} frames)"


def over_time(run: Run, bins: Bins) -> pd.DataFrame:
    """Per bin, means of: the destination's wrong bits a frame, the latency, the packets queued."""

    def sums(rows: pd.DataFrame) -> dict[str, Any]:
        latency = (rows["mean_latency_s"] * rows["delivered"]).fillna(0)
        return {"frames": 1, "latency": latency, **{key: rows[key] for key in ("bit_errors", "delivered", "queued")}}

    chunks = (rows.assign(bin=bins.index(rows["frame"])) for rows in run.chunks("frames"))
    total = sum_by(chunks, "bin", range(bins.count), sums)
    return pd.DataFrame(
        {
            "bit_errors": total["bit_errors"] / total["frames"],
            "latency_s": total["latency"] / total["delivered"].where(total["delivered"] > 0),
            "queued": total["queued"] / total["frames"],
        }
    )


def relay_map(run: Run, bins: Bins) -> tuple[Floats, Floats]:
    """Two (L, bins) arrays: the share of frames chosen, and the relay's own wrong bits a frame (NaN if silent)."""
    index = {name: row for row, name in enumerate(relay_names(run.scenario.relays))}
    chosen, errors, decoded = np.zeros((3, len(index), bins.count))
    frames = np.zeros(bins.count)
    for rows in run.chunks("frames"):
        for column, relays in zip(bins.index(rows["frame"]), rows["relays"], strict=True):
            frames[column] += 1
            chosen[[index[relay] for relay in relay_set_members(relays)], column] += 1
    for rows in run.chunks("decodes"):
        each = rows[rows["node"].isin(list(index))].groupby(["node", "frame"], as_index=False)["bit_errors"].sum()
        where = each["node"].map(index).to_numpy(int), bins.index(each["frame"]).to_numpy(int)
        np.add.at(errors, where, each["bit_errors"].to_numpy(float))
        np.add.at(decoded, where, 1)
    return chosen / frames, errors / np.where(decoded > 0, decoded, np.nan)


def links_in_use(links: pd.DataFrame, decodes: pd.DataFrame) -> pd.DataFrame:
    """The rows of `links` that went on to the destination; merely being overheard does not count."""
    onward = decodes[decodes["forwarded"] | decodes["kept"]].rename(columns={"node": "rx"})
    keys = ["frame", "phase", "rx", "packet"]
    return pd.concat([links[links["rx"] == DESTINATION], links.merge(onward[keys], on=keys)])


def link_use(run: Run) -> Counter[tuple[str, str]]:
    use: Counter[tuple[str, str]] = Counter()
    for links, decodes in zip(run.chunks("links"), run.chunks("decodes"), strict=True):
        use.update(links_in_use(links, decodes).groupby(["tx", "rx"]).size().to_dict())
    return use


def drawing_positions(run: Run) -> tuple[dict[str, tuple[float, float]], bool]:
    """Where to draw each node, and whether those are real positions in metres rather than three columns."""
    graph = run.topology
    positions = dict(graph.nodes(data="pos"))
    if None not in positions.values():
        return positions, True
    for x, kind in enumerate(("source", "relay", "destination")):
        column = [node for node, its_kind in graph.nodes(data="kind") if its_kind == kind]
        positions |= {node: (float(x), 1 - (row + 0.5) / len(column)) for row, node in enumerate(column)}
    return positions, False


def worst_frames(run: Run, count: int) -> pd.DataFrame:
    """The frames with the most wrong bits at the destination, worst first; none without errors."""
    worst = pd.concat([rows[rows["bit_errors"] > 0].nlargest(count, "bit_errors") for rows in run.chunks("frames")])
    return worst.sort_values(["bit_errors", "frame"], ascending=[False, True]).head(count).reset_index(drop=True)
