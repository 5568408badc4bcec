"""The network's state at the first frame of each bin, for a map that plays."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netsim.explain.overview import Bins, links_in_use
from netsim.explain.run import Run
from netsim.nodes import relay_names
from netsim.scenario.layout import lay_out


class Moment(NamedTuple):
    frame: int
    start_s: float
    positions: Any  # (nodes, 2), or None where nothing moves
    links: list[str]  # "tx rx"
    waiting: list[int]  # each source's packets that were under way in the frame
    buffers: list[int]  # each relay's, after the frame
    batteries: list[float]  # infinite where there is none, and NaN where the log has not said yet
    states: list[str]  # each relay's: "", "down" or "flat"


def _under_way(run: Run, frames: pd.DataFrame) -> np.ndarray:
    changes = np.zeros((len(frames) + 1, run.scenario.users), int)
    for rows in run.chunks("packets"):
        rows = rows[rows["fate"] != "dropped"]
        first = frames["end_s"].searchsorted(rows["created_s"], side="right")
        after = frames["start_s"].searchsorted(rows["finished_s"].fillna(np.inf))
        np.add.at(changes, (first, rows["user"].to_numpy(int)), 1)
        np.add.at(changes, (np.maximum(after, first), rows["user"].to_numpy(int)), -1)
    return changes.cumsum(axis=0)[:-1]


def mishaps(run: Run) -> list[tuple[int, str, str]]:
    """(frame, relay, event) for each time that one went down or its battery ran out."""
    found = (rows[rows["event"].isin(["down", "battery_empty"])] for rows in run.chunks("events"))
    return [tuple(row) for rows in found for row in rows[["frame", "node", "event"]].to_numpy().tolist()]


def moments(run: Run, bins: Bins, trouble: list[tuple[int, str, str]]) -> list[Moment]:
    """`trouble` is what `mishaps` gives."""
    scenario, relays, layout = run.scenario, relay_names(run.scenario.relays), lay_out(run.scenario)

    def sampled(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[(rows["frame"] - bins.first_frame) % bins.width == 0]

    frames = pd.concat(map(sampled, run.chunks("frames")))
    links: dict[int, list[str]] = {}
    for rows, decodes in zip(run.chunks("links"), run.chunks("decodes"), strict=True):
        used = links_in_use(sampled(rows), sampled(decodes))[["frame", "tx", "rx"]].drop_duplicates()
        for frame, tx, rx in used.to_numpy().tolist():
            links.setdefault(frame, []).append(f"{tx} {rx}")
    buffers = pd.concat(map(sampled, run.chunks("buffers"))).pivot(index="frame", columns="node", values="packets")
    buffers = buffers.reindex(index=frames["frame"], columns=relays).fillna(0).astype(int)
    batteries = np.full((len(frames) + 1, len(relays)), np.nan)
    for rows in run.chunks("energy") if scenario.battery_energy is not None else ():
        rows = rows[rows["node"].isin(relays)]
        rows = rows.assign(at=frames["frame"].searchsorted(rows["frame"])).drop_duplicates(["at", "node"], keep="last")
        batteries[rows["at"].to_numpy(int), rows["node"].map(relays.index).to_numpy(int)] = rows["battery"]
    charge = pd.DataFrame(batteries).ffill()
    if not scenario.warmup_frames:  # a relay that has not sent yet has all that it started with
        charge = charge.fillna(dict(enumerate(scenario.batteries)))
    flat = {node: frame for frame, node, event in reversed(trouble) if event == "battery_empty"}

    def state(relay: str, frame: int, start_s: float, end_s: float) -> str:
        down = any(
            o.node == relay and o.start_s < end_s and (o.end_s is None or o.end_s > start_s) for o in scenario.outages
        )
        return "flat" if flat.get(relay, np.inf) <= frame else "down" * down

    waiting = _under_way(run, frames)
    return [
        Moment(
            frame,
            start_s,
            np.round(layout.movement(start_s), 1) if layout.movement else None,
            links.get(frame, []),
            waiting[at].tolist(),
            buffers.iloc[at].tolist(),
            charge.iloc[at].round(2).tolist(),
            [state(relay, frame, start_s, end_s) for relay in relays],
        )
        for at, (frame, start_s, end_s) in enumerate(frames[["frame", "start_s", "end_s"]].itertuples(index=False))
    ]
