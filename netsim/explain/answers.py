"""Ready answers from a log. Sums are taken a chunk at a time, so a long run costs no more memory than a short one."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pandas as pd

from netsim.nodes import DESTINATION, relay_names, relay_set_members, source_names
from netsim.scenario.model import Scenario

Chunks = Callable[[str], Iterator[pd.DataFrame]]
FATES = ("delivered", "corrupted", "dropped", "pending", "undetected")


def sum_by(
    chunks: Iterable[pd.DataFrame], key: str, index: Iterable[Any], columns: Callable[[pd.DataFrame], dict[str, Any]]
) -> pd.DataFrame:
    """Sums of `columns(chunk)` for each value of `key` in `index`."""
    keys, total = pd.Index(list(index), name=key), None
    for chunk in chunks:
        sums = pd.DataFrame(columns(chunk), index=chunk.index).groupby(chunk[key]).sum().reindex(keys, fill_value=0)
        total = sums if total is None else total + sums
    return total


def _ratio(part: pd.Series, whole: Any) -> pd.Series:
    return (part.astype(float) / whole).where(pd.Series(whole, index=part.index) > 0)


def _energy(chunks: Chunks, nodes: list[str]) -> Any:
    return sum_by(chunks("energy"), "node", nodes, lambda rows: {"energy": rows["energy"]})["energy"].to_numpy(float)


def per_relay(chunks: Chunks, scenario: Scenario) -> pd.DataFrame:
    names, bits = relay_names(scenario.relays), scenario.packet_bits
    chosen, busy = dict.fromkeys(names, 0), 0
    for frames in chunks("frames"):
        busy += int((frames["active_users"] > 0).sum())
        for relays, count in frames["relays"].value_counts().items():
            for relay in relay_set_members(relays):
                chosen[relay] += count

    def counts(rows: pd.DataFrame) -> dict[str, Any]:
        errors, taken = rows["bit_errors"], rows["chosen"] | rows["kept"]
        return {
            "decoded": 1,
            "errors": errors,
            "chosen": taken,
            "errors_chosen": errors * taken,
        }

    def spending(rows: pd.DataFrame) -> dict[str, Any]:
        return {column: rows[column] for column in ("forwarded", "wrong_bits_forwarded")}

    sent = sum_by(chunks("buffers"), "node", names, spending)
    sums = sum_by(chunks("decodes"), "node", names, counts)
    frames_chosen = pd.Series(chosen, index=sums.index, dtype="int64")
    table = {
        "frames_chosen": frames_chosen,
        "share_chosen": _ratio(frames_chosen, busy),
        "ber": _ratio(sums["errors"], sums["decoded"] * bits),
        "ber_when_chosen": _ratio(sums["errors_chosen"], sums["chosen"] * bits),
        "ber_when_not_chosen": _ratio(
            sums["errors"] - sums["errors_chosen"], (sums["decoded"] - sums["chosen"]) * bits
        ),
        "packets_forwarded": sent["forwarded"],
        "wrong_bits_forwarded": sent["wrong_bits_forwarded"],
        "energy": _energy(chunks, names),
    }
    return pd.DataFrame(table).rename_axis("relay").reset_index()


def _at_destination(chunks: Chunks, scenario: Scenario) -> pd.DataFrame:
    columns = ("bit_errors", "blamed_errors", "relay_symbol_errors", "survived_errors")
    decisions = (rows[rows["node"] == DESTINATION] for rows in chunks("decodes"))
    return sum_by(
        decisions, "user", range(scenario.users), lambda rows: {"attempts": 1, **{c: rows[c] for c in columns}}
    )


def per_user(chunks: Chunks, scenario: Scenario, duration_s: float) -> pd.DataFrame:
    def counts(rows: pd.DataFrame) -> dict[str, Any]:
        latency = (rows["finished_s"] - rows["created_s"]).where(rows["fate"] == "delivered", 0.0)
        return {**{fate: rows["fate"] == fate for fate in FATES}, "latency_s": latency}

    decided, lives = _at_destination(chunks, scenario), sum_by(chunks("packets"), "user", range(scenario.users), counts)
    bits = decided["attempts"] * scenario.packet_bits
    table = {
        "bits": bits,
        "bit_errors": decided["bit_errors"],
        "ber": _ratio(decided["bit_errors"], bits),
        **{fate: lives[fate] for fate in FATES},
        "mean_latency_s": _ratio(lives["latency_s"], lives["delivered"]),
        "throughput_bps": _ratio(lives["delivered"] * scenario.packet_bits, duration_s),
        "energy": _energy(chunks, source_names(scenario.users)),
    }
    return pd.DataFrame(table).reset_index()


def jain_index(shares: pd.Series) -> float:
    squares = float((shares**2).sum())
    return float(shares.sum()) ** 2 / (len(shares) * squares) if squares else math.nan


def blame(chunks: Chunks, scenario: Scenario) -> pd.DataFrame:
    sums = _at_destination(chunks, scenario).drop(columns="attempts")
    sums.insert(2, "other_errors", sums["bit_errors"] - sums["blamed_errors"])
    return sums.reset_index()


def _of_the_last_attempts(packets: pd.DataFrame, decodes: pd.DataFrame) -> pd.DataFrame:
    """Each node's last decision. One from before the last attempt counts only if the node kept that copy."""
    last_frame = decodes["packet"].map(packets.set_index("packet")["last_frame"].astype(float))
    is_stale = (decodes["frame"] < last_frame) & ~decodes["kept"]
    return decodes[~is_stale].drop_duplicates(["packet", "node"], keep="last")


def per_packet(packets: pd.DataFrame, decodes: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    last = _of_the_last_attempts(packets, decodes)
    at_destination = last[last["node"] == DESTINATION].set_index("packet")
    counts = ["blamed_errors", "relay_symbol_errors", "survived_errors"]
    at_relays = last[last["node"] != DESTINATION].pivot(index="packet", columns="node", values="bit_errors")
    at_relays = at_relays.reindex(columns=relay_names(scenario.relays)).astype("Int64").add_suffix("_bit_errors")
    table = packets.assign(
        latency_s=(packets["finished_s"] - packets["created_s"]).where(packets["fate"] == "delivered")
    )
    table = table.join(at_destination[["sinr_db", "forwarders"]], on="packet")
    return table.join(at_destination[counts].astype("Int64"), on="packet").join(at_relays, on="packet")
