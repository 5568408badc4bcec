"""The packets whose fate differs between two runs that saw the same channels and noise."""

from operator import attrgetter

import pandas as pd

from netsim.errors import InputError
from netsim.explain.run import Run

_SHARED = (
    *("seed", "replication", "warmup_frames", "users", "spreading_gain", "packet_symbols", "codes", "chip_rate_hz"),
    *("traffic", "topology"),
    *(f"channel.{key}" for key in ("fading", "profile_db", "profile", "doppler_hz", "relay_link", "waveform")),
)


def _check_paired(a: Run, b: Run) -> None:
    for key in _SHARED:
        first, second = (attrgetter(key)(run.scenario) for run in (a, b))
        if first != second and str(first) != str(second):
            raise InputError(
                f"these runs are not paired: {key} is {first} in one and {second} in the other, "
                "so they did not see the same packets, channels and noise"
            )


def differing_fates(a: Run, b: Run) -> tuple[pd.DataFrame, int, int]:
    """The packets, with `_a` and `_b` columns; how many finished in both runs; and how many in only one.

    A packet is its user's n-th, or the one that arrived at the same time, since the runs may number them differently.
    """
    _check_paired(a, b)
    keys = ["user"] if a.scenario.traffic.saturated else ["user", "created_s"]
    sides = [run.packets.assign(turn=run.packets.groupby(keys).cumcount()).query("fate != 'pending'") for run in (a, b)]
    both = sides[0].merge(sides[1], on=[*keys, "turn"], suffixes=("_a", "_b"))
    return both[both["fate_a"] != both["fate_b"]], len(both), sum(map(len, sides)) - 2 * len(both)
