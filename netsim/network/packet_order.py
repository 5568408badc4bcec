"""Arrays that run over a list of packets."""

import itertools
from collections.abc import Sequence

import numpy as np

from netsim.phy.planes import Floats, Mask
from netsim.protocols.packet import Packet


def packets_where(packets: Sequence[Packet], values: Mask | Floats) -> list[Packet]:
    """The packets whose value is true, or is not zero."""
    return list(itertools.compress(packets, values.tolist()))


def rearranged(values: np.ndarray, packets: Sequence[Packet], wanted: Sequence[Packet]) -> np.ndarray:
    """`values` has one or more rows for each of `packets`. This gives those of `wanted`, or zeros if it has none."""
    if packets == wanted:
        return values
    index_of = {packet: index for index, packet in enumerate(packets)}
    by_packet = values.reshape(len(packets), -1)
    result = np.zeros((len(wanted), by_packet.shape[1]), values.dtype)
    for place, packet in enumerate(wanted):
        if packet in index_of:
            result[place] = by_packet[index_of[packet]]
    return result.reshape(-1, *values.shape[1:])
